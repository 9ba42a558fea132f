"""How trained things are stored: a zip of one JSON header and plain arrays, never a pickle."""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from lattices import LatticeError
from lattices.files import note_input
from lattices.formats.arrays import ZIP_ERRORS, read_array
from recog._util.files import InputFile, PathLike
from recog._util.snapshots import Snapshot
from recog.errors import RecogError

VERSION = 3  # What is written. Every earlier version is read.

# Values are arrays, nested contents, or anything that JSON holds.
Contents = dict[str, Any]

_HEADER = "header.json"
_FIRST_ENTRY = re.compile(rb"PK\x03\x04.{4}(.).{21}" + _HEADER.encode(), re.DOTALL)  # Its method.
_LARGEST_HEADER = 500_000_000


def pack(kind: str, contents: Contents, *, compress: bool = True) -> bytes:
    """The same contents always give the same bytes. Uncompressed arrays load faster."""
    arrays: dict[str, bytes] = {}

    def set_aside(array: Any) -> dict[str, str]:
        if array.dtype.kind in "iu" and array.size:
            ends = np.min_scalar_type(array.min()), np.min_scalar_type(array.max())
            array = array.astype(min(np.result_type(*ends), array.dtype, key=lambda t: t.itemsize))
        stream = io.BytesIO()
        np.save(stream, array, allow_pickle=False)
        arrays[name := f"{len(arrays)}.npy"] = stream.getvalue()
        return {"$array": name}

    header = {"kind": kind, "version": VERSION, "contents": contents}
    text = json.dumps(header, default=set_aside, ensure_ascii=False, separators=(",", ":"))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in {_HEADER: text.encode(), **arrays}.items():
            method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
            archive.writestr(zipfile.ZipInfo(name), data, method, compresslevel=3)
    return packed.getvalue()


def kind_of(file: InputFile) -> str | None:
    """What an archive of ours holds, from its first bytes. None for any other file."""
    if not (entry := _FIRST_ENTRY.match(file.head)):
        return None
    opening = file.head[entry.end() :]
    if ord(entry[1]) == zipfile.ZIP_DEFLATED:
        with suppress(zlib.error):
            opening = zlib.decompressobj(-zlib.MAX_WBITS).decompress(opening, 100)
    kind = re.match(rb'\{"kind": ?"([\w -]+)"', opening)
    return kind and kind[1].decode()


def check_header(header: Any, kind: str, path: PathLike) -> None:
    if not isinstance(header, Mapping) or header.get("kind") != kind:
        raise RecogError(f"{path}: this is not a recog {kind}. Check the name.")
    if header.get("version") not in range(1, VERSION + 1):
        raise RecogError(
            f"{path}: this {kind} has format version {header.get('version')}, and this recog "
            f"reads up to {VERSION}. It is from a newer release: upgrade recog."
        )


@contextmanager
def unpacking(file: PathLike | Snapshot, kind: str) -> Iterator[Contents]:
    """Give a file's contents. If they then prove not to fit together, the file is blamed.

    Whole numbers come back as int32.
    """
    path = file.name if isinstance(file, Snapshot) else file
    if not isinstance(file, Snapshot):
        note_input(file)
    try:
        with zipfile.ZipFile(file.stream if isinstance(file, Snapshot) else file) as archive:

            def fetch(item: dict[str, Any]) -> Any:
                if item.keys() != {"$array"} or not isinstance(item["$array"], str):
                    return item
                with archive.open(item["$array"]) as member:
                    array = read_array(member, str(path), archive.getinfo(member.name).file_size)
                    member.read(1)  # Reaching the end checks the CRC.
                return array.astype(np.int32, copy=False) if array.dtype.kind in "iu" else array

            with archive.open(_HEADER) as member:
                text = member.read(_LARGEST_HEADER)
            opening = text[: text.find(b',"contents"')] + b"}" if b',"contents"' in text else text
            check_header(json.loads(opening), kind, path)
            contents = json.loads(text, object_hook=fetch)["contents"]
        yield contents
    except RecogError:
        raise
    except FileNotFoundError:
        raise RecogError(f"{path}: no such {kind}. Check the name.") from None
    except (*ZIP_ERRORS, LatticeError, LookupError, TypeError, AttributeError) as error:
        raise RecogError(
            f"{path}: this {kind} is corrupt, or is none ({error}). Copy or train it again."
        ) from None


def require(condition: Any, what: str) -> None:
    """Kernels check no bounds, so whatever is loaded is checked first."""
    if not condition:
        raise ValueError(f"{what} do not fit together")


def within(values: Any, size: int) -> bool:
    """Whether an array holds only indices into something of this size."""
    return values.dtype.kind == "i" and (
        not values.size or 0 <= values.min() <= values.max() < size
    )
