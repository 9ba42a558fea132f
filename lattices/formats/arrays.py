"""Matrices in NumPy's `.npy` and `.npz`, or as JSON lists."""

import json
import math
import shutil
import tempfile
import tokenize
import zipfile
import zlib
from contextlib import ExitStack
from typing import IO

import numpy as np
from numpy.lib import format as npy

from lattices import limits
from lattices.errors import LatticeError
from lattices.files import InputFile
from lattices.formats.options import Entries, ReadOptions
from lattices.kernels import Floats
from lattices.matrices import batch_first, frames_first

ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def read_array(stream: IO[bytes], place: str, most_cells: int | None = None) -> Floats:
    """One array of numbers, whose size is checked before any memory is taken for it."""
    try:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(stream)
        if dtype.kind not in "fiub":
            raise LatticeError(f"{place}: holds {dtype}, not numbers. Save a plain array.")
        most = limits.MATRIX_CELLS if most_cells is None else most_cells
        cells = limits.check(math.prod(shape), most, "matrix cells", place)
        values = np.empty(cells, dtype)
        if stream.readinto(values.view(np.uint8)) < values.nbytes:  # type: ignore[attr-defined]
            raise EOFError("it ends early")
        return values.reshape(shape, order="F" if by_column else "C")
    except LatticeError:
        raise
    except (*ZIP_ERRORS, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise LatticeError(
            f"{place}: the array is truncated or damaged ({error}). Save it again."
        ) from None


def _entries(matrix: Floats, id: str, place: str, options: ReadOptions) -> Entries:
    if matrix.ndim == 3:
        matrix = frames_first(matrix, options.columns(matrix.shape, place))
    if matrix.ndim == 3 and min(matrix.shape) > 1:
        for number, item in enumerate(batch_first(matrix)):
            yield options.matrix_entry(item, f"{id}-{number}", f"{place}, item {number}")
    else:
        yield options.matrix_entry(matrix, id, place)


def read_npy(file: InputFile, options: ReadOptions) -> Entries:
    yield from _entries(read_array(file.stream, file.name), file.stem, file.name, options)


def read_npz(file: InputFile, options: ReadOptions) -> Entries:
    with ExitStack() as stack:
        if file.path and file.path.is_file() and not file.is_compressed:
            stream: IO[bytes] = stack.enter_context(file.path.open("rb"))
        else:  # A zip's index is at its end, which a pipe cannot seek.
            stream = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(file.stream, stream)
        try:
            archive = stack.enter_context(zipfile.ZipFile(stream))
        except ZIP_ERRORS as error:
            raise file.error(f"truncated or damaged ({error}). Save it again.") from None
        for member in archive.infolist():
            key = member.filename.removesuffix(".npy")
            place = f"{file.name}, entry {key}"
            try:
                with archive.open(member) as entry:
                    matrix = read_array(entry, place)
            except LatticeError as error:
                yield error
            except ZIP_ERRORS as error:
                yield LatticeError(f"{place}: damaged ({error}). Save it again.")
            else:
                yield from _entries(matrix, key, place, options)


def read_json(file: InputFile, options: ReadOptions) -> Entries:
    text = file.text()
    try:
        matrix = np.array(json.loads(text), np.float64)
    except (ValueError, TypeError, RecursionError, OverflowError) as error:
        raise file.error(f"not a JSON matrix ({error}). Give a list of equal rows.") from None
    yield from _entries(matrix, file.stem, file.name, options)
