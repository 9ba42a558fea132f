"""Hearing a long recording once, and reading its pieces several times, in flat memory."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO

import numpy as np

from lattices.table import ArcTable, Frames
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Recording, Source

_COLUMNS = "sources", "targets", "labels", "acoustic", "language", "times"
_BYTES_IN_MEMORY = 1 << 22


@contextmanager
def spooled(source: Source) -> Iterator[Callable[[], Iterator[Piece]]]:
    """Give a function that yields the source's pieces. A recording's wait in a temporary file."""
    if not isinstance(source, Recording):
        yield source.pieces
        return
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as file:
        stored = [
            (file.tell(), _put(table, file), layer, letters and _put(letters, file))
            for table, layer, letters, _ in source.pieces()
        ]

        def pieces() -> Iterator[Piece]:
            for place, table, layer, letters in stored:
                file.seek(place)
                yield Piece(_fetch(table, file), layer, letters and _fetch(letters, file))

        yield pieces


def _put(table: ArcTable, file: IO[bytes]) -> ArcTable:
    """Write a table's arrays, and return it without them."""
    for name in _COLUMNS:
        np.save(file, getattr(table, name))
    if table.frames:
        np.save(file, table.frames.scores)
    frames = table.frames and Frames(np.zeros(0), table.frames.blank)
    return replace(table, frames=frames, **dict.fromkeys(_COLUMNS))  # type: ignore[arg-type]


def _fetch(table: ArcTable, file: IO[bytes]) -> ArcTable:
    columns = {name: np.load(file) for name in _COLUMNS}
    frames = table.frames and Frames(np.load(file), table.frames.blank)
    return replace(table, frames=frames, **columns)
