"""What a source gives the decoder: a lattice, or one for each stretch of a long recording."""

from typing import NamedTuple

from lattices.table import ArcTable


class Piece(NamedTuple):
    table: ArcTable
    layer: str | None = None  # The shipped layer for its recognizer, where that is known.
    letters: ArcTable | None = None  # Of the same speech, where the table has phones.
