"""Keeping lattices in a temporary file, to read them several times in flat memory."""

import mmap
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lattices.table import ArcTable, Frames
from recog._util.views import View
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Recording, Source

_COLUMNS = "sources", "targets", "labels", "acoustic", "language", "times"


class _Stored(NamedTuple):
    """A table without its arrays, and where those are."""

    table: ArcTable
    start: int
    stop: int
    layouts: list[tuple[tuple[int, ...], np.dtype]]  # Of the columns, and then of any matrix.


_StoredPiece = tuple[_Stored, str | None, _Stored | None]


class Spool:
    """One thread adds pieces. Any may then read them, as may processes forked since it opened."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._symbols: dict[tuple[str, ...], tuple[str, ...]] = {}  # One copy of each table.
        self._stored: list[_StoredPiece] = []

    def close(self) -> None:
        self._file.close()

    def add(self, piece: Piece) -> None:
        table, layer, letters, _ = piece
        self._stored.append((self._put(table), layer, self._put(letters) if letters else None))

    @property
    def pieces(self) -> Sequence[Piece]:
        self._file.flush()
        return View(partial(_piece, self._file.fileno()), self._stored)

    def _put(self, table: ArcTable) -> _Stored:
        arrays = [getattr(table, name) for name in _COLUMNS]
        arrays += [table.frames.scores] if table.frames else []
        start = self._file.tell()
        self._file.writelines(array.tobytes() for array in arrays)
        emptied: dict[str, Any] = dict.fromkeys(_COLUMNS) | {
            "frames": table.frames and Frames(np.zeros(0), table.frames.blank),
            "symbols": self._symbols.setdefault(table.symbols, table.symbols),
        }
        layouts = [(array.shape, array.dtype) for array in arrays]
        return _Stored(replace(table, **emptied), start, self._file.tell(), layouts)


def _piece(descriptor: int, stored: _StoredPiece) -> Piece:
    table, layer, letters = stored
    return Piece(_table(descriptor, table), layer, _table(descriptor, letters) if letters else None)


def _table(descriptor: int, stored: _Stored) -> ArcTable:
    table, start, stop, layouts = stored
    data, arrays, offset = _read(descriptor, start, stop), [], 0
    for shape, dtype in layouts:
        arrays.append(np.ndarray(shape, dtype, data, offset).copy())
        offset += arrays[-1].nbytes
    columns: dict[str, Any] = dict(zip(_COLUMNS, arrays, strict=False))
    frames = table.frames and Frames(arrays[-1], table.frames.blank)
    return replace(table, frames=frames, **columns)


def _read(descriptor: int, start: int, stop: int) -> bytes:
    """Without seeking, since all readers share one position in the file."""
    if hasattr(os, "pread"):  # Windows lacks it. Unmapping would stall the other threads.
        return os.pread(descriptor, stop - start, start)
    with mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ) as data:
        return data[start:stop]


@contextmanager
def spooled(source: Source) -> Iterator[Callable[[], Iterator[Piece]]]:
    """Give a function that yields the source's pieces. A recording is heard only once."""
    if not isinstance(source, Recording):
        yield source.pieces
        return
    with closing(Spool()) as spool:
        for piece in source.pieces():
            spool.add(piece)
        yield lambda: iter(spool.pieces)
