"""A cache on disk for arrays that take long to make. If it fails, they are made again.

A file is a JSON header and raw arrays, which are mapped into memory and never unpickled.
"""

import hashlib
import json
import mmap
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from lattices.kernel_cache import FOLDER
from recog._util.lines import Lines
from recog._util.outputs import draft_of
from recog.errors import log

Value = TypeVar("Value")

_WORTH_SECONDS = 0.05
_MOST_FILES, _MOST_BYTES = 64, 4_000_000_000
_ALIGNMENT = 64
_UNUSABLE = OSError, ValueError, LookupError, TypeError
_ABANDONED_SECONDS = 3600  # A draft that has not grown for so long was left by a killed process.


def cache_folder() -> Path:
    if chosen := os.environ.get("RECOG_CACHE"):
        return Path(chosen).expanduser()
    home = Path(os.environ.get("XDG_CACHE_HOME", ""))  # Its specification ignores a relative path.
    return (home if home.is_absolute() else Path.home() / ".cache") / "recog"


@cache
def package_digest() -> str:
    """A hash of the code and the data tables, any of which may shape what is cached."""
    digest, root = hashlib.sha256(), Path(__file__).parents[2]
    for package in "lattices", "recog":
        for folder, inner, names in os.walk(root / package):
            inner[:] = sorted(set(inner) - {"__pycache__", FOLDER})
            for name in sorted(names):
                if name.endswith((".py", ".tsv", ".rules")):
                    digest.update(Path(folder, name).read_bytes())
    return digest.hexdigest()


def cached(key: Sequence[object] | None, make: Callable[[], Value], *types: type) -> Value:
    """Return what `make` gave for this key and this code before, or else call it.

    No key means no caching. The value may nest arrays, plain values, and named tuples of the
    given `types`. If `Lines` is one of those, a long list of strings comes back as that.
    """
    if key is None:
        return make()
    try:
        name = hashlib.sha256(repr([package_digest(), *key]).encode()).hexdigest()[:24]
        path = cache_folder() / f"{name}.arrays"
    except (OSError, RuntimeError):  # The code is unreadable, or there is no home folder.
        return make()
    with suppress(*_UNUSABLE):
        return _load(path, types)
    with _alone_with(path):
        with suppress(*_UNUSABLE):  # Another process may have made it meanwhile.
            return _load(path, types)
        start, value = time.perf_counter(), make()
        if time.perf_counter() - start > _WORTH_SECONDS:
            try:
                _save(path, value)
                _evict(path)
            except (OSError, UnicodeError) as error:
                log.debug(f"nothing was cached: {error}")
        return value


@contextmanager
def _alone_with(path: Path) -> Iterator[None]:
    """Wait for any process that is making a file. Without locks, each makes it for itself."""
    lock = path.with_name(f".{path.name}.lock")
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(lock.open("w")), fcntl.LOCK_EX)
            stack.callback(lock.unlink, missing_ok=True)
        yield


def _checksum(data: Any) -> int:
    return int(np.frombuffer(data, np.uint64).sum(dtype=np.uint64))


def _save(path: Path, value: Any) -> None:
    blocks: dict[int, tuple[int, np.ndarray]] = {}
    size = 0

    def describe(item: Any) -> Any:
        nonlocal size
        if isinstance(item, np.ndarray):
            if id(item) not in blocks:
                blocks[id(item)] = size, item
                size += item.nbytes + -item.nbytes % _ALIGNMENT
            kind = item.dtype.descr if item.dtype.names else item.dtype.str
            return {"array": blocks[id(item)][0], "shape": item.shape, "dtype": kind}
        if hasattr(item, "_fields"):
            return {"tuple": type(item).__name__, "fields": [describe(part) for part in item]}
        if isinstance(item, list) and len(item) > 1000 and isinstance(item[0], str):
            return {"lines": [*map(describe, Lines.arrays(item))]}
        return item

    header = json.dumps(describe(value)).encode()
    total = 0
    arrays = [np.frombuffer(header + b"\n", np.uint8), *(array for _, array in blocks.values())]
    with draft_of(path) as draft:
        with draft.open("wb") as stream:
            for array in arrays:
                data = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
                whole, rest = np.split(data, [len(data) - len(data) % _ALIGNMENT])
                for part in whole.data, rest.tobytes() + bytes(-len(rest) % _ALIGNMENT):
                    total += _checksum(part)
                    stream.write(part)
            stream.write((-total % 2**64).to_bytes(8, "little"))
        draft.replace(path)


def _load(path: Path, types: Sequence[type]) -> Any:
    with path.open("rb") as file:
        header = file.readline()
        # A private mapping is writable, so its arrays have the types that kernels were made for.
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    if _checksum(data):
        raise ValueError("the file is damaged")
    first, by_name = len(header) + -len(header) % _ALIGNMENT, {t.__name__: t for t in types}

    def restore(item: dict[str, Any]) -> Any:
        if "array" in item:
            kind = item["dtype"]
            kind = np.dtype(kind if isinstance(kind, str) else [tuple(field) for field in kind])
            return np.ndarray(item["shape"], kind, data, first + item["array"])
        if "tuple" in item:
            return by_name[item["tuple"]](*item["fields"])
        if "lines" in item:
            return Lines(*item["lines"]) if Lines in types else [*Lines(*item["lines"])]
        return item

    with suppress(OSError):
        os.utime(path)
    return json.loads(header, object_hook=restore)


def _evict(newest: Path) -> None:
    """Keep the files that were used last, and no abandoned draft."""
    for draft in newest.parent.glob(".*.arrays.*"):
        if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
            draft.unlink()
    total = 0
    files = sorted(newest.parent.glob("*.arrays"), key=lambda file: -file.stat().st_mtime)
    for rank, file in enumerate(files):
        total += file.stat().st_size
        if file != newest and (rank >= _MOST_FILES or total > _MOST_BYTES):
            file.unlink()
