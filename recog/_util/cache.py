"""A cache on disk for arrays that take long to make. If it fails, they are made again.

A file is a JSON header and raw arrays, which are mapped into memory and never unpickled.
"""

import hashlib
import json
import mmap
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from lattices.kernels import source_digest
from recog._util.files import PathLike, writing
from recog.errors import RecogError, log

Value = TypeVar("Value")

_WORTH_SECONDS = 0.2
_MOST_FILES, _MOST_BYTES = 24, 4_000_000_000
_ALIGNMENT = 64


def cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("RECOG_CACHE") or Path(home, "recog"))


def code_stamp(module_file: str) -> str:
    """What changes whenever a module does, or any of ours that it imports."""
    return source_digest(Path(module_file), Path(__file__).parents[2])


def file_stamp(path: PathLike) -> list[object] | None:
    """What changes whenever a file does; None for a pipe or a missing file."""
    if not Path(path).is_file():
        return None
    status = Path(path).stat()
    return [str(Path(path).resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def cached(key: Sequence[object] | None, make: Callable[[], Value], *types: type) -> Value:
    """Return what `make` gave for this key before, or else call it. No key means no caching.

    The value may nest arrays, lists, plain values, and named tuples of the given `types`.
    """
    if key is None:
        return make()
    path = None
    try:
        path = cache_folder() / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.arrays"
        return _load(path, {kind.__name__: kind for kind in types})
    except (OSError, ValueError, LookupError, TypeError, RuntimeError):
        start = time.perf_counter()
    value = make()
    if path and time.perf_counter() - start > _WORTH_SECONDS:
        try:
            _save(path, value)
            _evict(path)
        except (OSError, RecogError, UnicodeError) as error:
            log.debug(f"nothing was cached: {error}")
    return value


def _checksum(data: Any) -> int:
    return int(np.frombuffer(data, np.uint64).sum(dtype=np.uint64))


def _save(path: Path, value: Any) -> None:
    blocks: dict[int, tuple[int, np.ndarray]] = {}
    size = 0

    def describe(item: Any) -> Any:
        nonlocal size
        if isinstance(item, np.ndarray):
            if id(item) not in blocks:
                blocks[id(item)], size = (
                    (size, item),
                    size + item.nbytes + -item.nbytes % _ALIGNMENT,
                )
            kind = item.dtype.descr if item.dtype.names else item.dtype.str
            return {"array": blocks[id(item)][0], "shape": item.shape, "dtype": kind}
        if hasattr(item, "_fields"):
            return {"tuple": type(item).__name__, "fields": [describe(own) for own in item]}
        if isinstance(item, list) and len(item) > 1000 and isinstance(item[0], str):
            return {"lines": describe(np.frombuffer("\n".join(item).encode(), np.uint8))}
        return item

    header = json.dumps(describe(value)).encode()
    total = 0
    with writing(path) as stream:
        for block in [
            np.frombuffer(header + b"\n", np.uint8),
            *(own for _, own in blocks.values()),
        ]:
            data = block.tobytes() + bytes(-block.nbytes % _ALIGNMENT)
            total += _checksum(data)
            stream.write(data)
        stream.write((-total % 2**64).to_bytes(8, "little"))


def _load(path: Path, types: dict[str, type]) -> Any:
    with path.open("rb") as file:
        header = file.readline()
        # A private mapping is writable, so its arrays have the types that kernels were made for.
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    if _checksum(data):
        raise ValueError("the file is damaged")
    first = len(header) + -len(header) % _ALIGNMENT

    def restore(item: dict[str, Any]) -> Any:
        if "array" in item:
            kind = item["dtype"]
            kind = np.dtype(kind if isinstance(kind, str) else [tuple(own) for own in kind])
            return np.ndarray(item["shape"], kind, data, first + item["array"])
        if "tuple" in item:
            return types[item["tuple"]](*item["fields"])
        return item["lines"].tobytes().decode().split("\n") if "lines" in item else item

    with suppress(OSError):
        os.utime(path)
    return json.loads(header, object_hook=restore)


def _evict(newest: Path) -> None:
    """Keep the files that were used last."""
    total = 0
    files = sorted(newest.parent.glob("*.arrays"), key=lambda file: -file.stat().st_mtime)
    for rank, file in enumerate(files):
        total += file.stat().st_size
        if file != newest and (rank >= _MOST_FILES or total > _MOST_BYTES):
            file.unlink()
