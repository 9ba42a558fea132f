"""Keeping lattices in a temporary file, to read them several times in flat memory."""

import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lattices.table import ArcTable, Frames
from recog._util.views import mapped
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Recording, Source

_COLUMNS = "sources", "targets", "labels", "acoustic", "language", "times"
_BYTES_IN_MEMORY = 1 << 22


class _Stored(NamedTuple):
    """A table without its arrays, and where those are."""

    table: ArcTable
    place: int
    layouts: list[tuple[tuple[int, ...], np.dtype]]  # Of the columns, and then of any matrix.


class Spool:
    """Pieces are added by one thread, and may then be read by many."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        self._symbols: dict[tuple[str, ...], tuple[str, ...]] = {}  # One copy of each table.
        self._stored: list[tuple[_Stored, str | None, _Stored | None]] = []

    def close(self) -> None:
        self._file.close()

    def add(self, piece: Piece) -> None:
        table, layer, letters, _ = piece
        self._stored.append((self._put(table), layer, self._put(letters) if letters else None))

    @property
    def pieces(self) -> Sequence[Piece]:
        def piece(stored: tuple[_Stored, str | None, _Stored | None]) -> Piece:
            table, layer, letters = stored
            return Piece(self._fetch(table), layer, self._fetch(letters) if letters else None)

        return mapped(piece, self._stored)

    def _put(self, table: ArcTable) -> _Stored:
        arrays = [getattr(table, name) for name in _COLUMNS]
        arrays += [table.frames.scores] if table.frames else []
        place = self._file.seek(0, 2)
        for array in arrays:
            self._file.write(array.tobytes())
        emptied: dict[str, Any] = dict.fromkeys(_COLUMNS) | {
            "frames": table.frames and Frames(np.zeros(0), table.frames.blank),
            "symbols": self._symbols.setdefault(table.symbols, table.symbols),
        }
        return _Stored(replace(table, **emptied), place, [(a.shape, a.dtype) for a in arrays])

    def _fetch(self, stored: _Stored) -> ArcTable:
        table, arrays = stored.table, [np.empty(*layout) for layout in stored.layouts]
        with self._lock:
            self._file.seek(stored.place)
            for array in arrays:
                self._file.readinto(array.reshape(-1).data)
        columns: dict[str, Any] = dict(zip(_COLUMNS, arrays, strict=False))
        frames = table.frames and Frames(arrays[-1], table.frames.blank)
        return replace(table, frames=frames, **columns)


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
