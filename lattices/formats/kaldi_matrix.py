"""Kaldi matrices in ark and scp files. The only module that imports kaldiio.

kaldiio runs a name with `|` as a command and unpickles an entry tagged PKL. So it never gets a
name from here, only the bytes of one entry whose tag and size have been checked.
"""

import io
import logging
import re
import struct
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from lattices import limits
from lattices.errors import LatticeError
from lattices.files import InputFile
from lattices.formats.binary import BinaryReader
from lattices.formats.options import Entries, ReadOptions
from lattices.kernels import Floats

_Matrices = Iterator[tuple[str, Floats | LatticeError]]

# For each tag: the header's layout, bytes a cell, and further bytes a column.
_LAYOUTS = {
    b"FM ": ("<xixi", 4, 0),
    b"DM ": ("<xixi", 8, 0),
    b"CM ": ("<8xii", 1, 8),
    b"CM2": ("<9xii", 2, 0),
    b"CM3": ("<9xii", 1, 0),
}
_ROWS_OVER = 3  # Kaldi lets a range of rows, worked out from times, pass the end by this many.
_SCP_VALUE = re.compile(r"(.+?)(?::(\d{1,18}))?(?:\[(\d*:\d*)?(?:,(\d*:\d*))?\])?")


def read(file: InputFile, options: ReadOptions) -> Entries:
    for key, matrix in read_matrices(file, is_scp=options.format == "kaldi-scp"):
        if isinstance(matrix, LatticeError):
            yield matrix
        else:
            yield options.matrix_entry(matrix, key, f"{file.name}, entry {key}")


def read_matrices(file: InputFile, *, is_scp: bool) -> _Matrices:
    if is_scp:
        for line in file.lines():
            key = line.split()[0]
            try:
                yield key, _scp_matrix(line[len(key) :].strip(), file)
            except LatticeError as error:
                yield key, error
    elif b" \0B" in file.head or b"PKL" in file.head:
        reader = BinaryReader(file)
        while (name := reader.key()) is not None:
            yield name, _binary_matrix(reader)
    else:
        lines = file.lines()
        for line in lines:
            key = line.split()[0]
            yield key, _text_matrix(line[len(key) :], lines, file)


def write_matrices(stream: IO[bytes], matrices: Iterable[tuple[str, Floats]]) -> None:
    import kaldiio

    for key, matrix in matrices:
        kaldiio.save_ark(stream, {"_".join(key.split()): np.asarray(matrix, np.float32)})


def _binary_matrix(reader: BinaryReader) -> Floats:
    from kaldiio.matio import read_matrix_or_vector

    opening = reader.take(5)
    if opening[:2] != b"\0B" or opening[2:] not in _LAYOUTS:
        raise reader.error(
            f"the entry starts with {opening!r}, so it is no matrix and is not loaded. "
            "Write the archive again with copy-matrix"
        )
    layout, cell_bytes, column_bytes = _LAYOUTS[opening[2:]]
    header = reader.take(struct.calcsize(layout))
    rows, columns = struct.unpack(layout, header)
    for size in rows, columns, rows * columns:
        limits.check(size, limits.MATRIX_CELLS, "matrix cells", reader.place)
    body = reader.take(columns * (rows * cell_bytes + column_bytes))
    try:
        with np.errstate(all="ignore"):
            return np.asarray(read_matrix_or_vector(io.BytesIO(opening + header + body)))
    except (AssertionError, ValueError, struct.error):
        raise reader.error("the matrix is damaged. Write the archive again") from None


def _text_matrix(first: str, lines: Iterator[str], file: InputFile) -> Floats:
    line = first.strip()
    if not line.startswith("["):
        raise file.error("expected `key [` and the rows of a matrix. Correct the entry.")
    line, rows = line[1:], list[Floats]()
    while True:
        if fields := line.removesuffix("]").split():
            try:
                with np.errstate(over="ignore"):  # Infinities are reported with their frame.
                    rows.append(np.array(fields, np.float32))
            except ValueError:
                raise file.error("a matrix row holds more than numbers. Correct it.") from None
            if len(fields) != len(rows[0]):
                raise file.error(f"this row lacks the first row's {len(rows[0])} numbers.")
            limits.check(len(rows) * len(fields), limits.MATRIX_CELLS, "matrix cells", file.place)
        if line.endswith("]"):
            return np.array(rows)
        if not (line := next(lines, "")):
            raise file.error("the matrix has no closing `]`. The file is truncated.")


def scp_value(value: str, listing: InputFile) -> re.Match[str]:
    """A file's name, then perhaps an offset and ranges."""
    parts = _SCP_VALUE.fullmatch(value)
    if parts is None or "|" in (parts[1].strip()[:1], parts[1].strip()[-1:]) or parts[1] == "-":
        raise listing.error(
            f"{value[:80]!r} is a command or no file name, and commands are never run. "
            "Run it yourself, and list the file that it writes."
        )
    return parts


def _scp_matrix(value: str, listing: InputFile) -> Floats:
    parts = scp_value(value, listing)
    try:
        matrix = _matrix_at(parts[1], int(parts[2] or 0))
    except LatticeError as error:
        raise listing.error(str(error)) from None
    for axis, span in enumerate(parts.group(3, 4)):
        if span and span != ":":
            first, last = (listing.integer(end, "the range's end") for end in span.split(":"))
            if axis == 0 and first < len(matrix) <= last < len(matrix) + _ROWS_OVER:
                logging.getLogger("lattices").warning(
                    f"{listing.place}: the range is cut at the last row"
                )
                last = len(matrix) - 1
            if matrix.ndim != 2 or not first <= last < matrix.shape[axis]:
                raise listing.error(
                    f"the range {span} includes both ends and so does not fit a matrix of the "
                    f"shape {matrix.shape}. Correct it."
                )
            matrix = matrix.take(range(first, last + 1), axis)
    return matrix


def _matrix_at(path: str, offset: int) -> Floats:
    with InputFile(path, offset=offset) as file:
        if file.head.lstrip().startswith(b"["):
            lines = file.lines()
            return _text_matrix(next(lines), lines, file)
        return _binary_matrix(BinaryReader(file))
