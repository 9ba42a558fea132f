"""What a source gives the decoder: a lattice, or one for each part of a long input."""

from typing import NamedTuple

from lattices.table import ArcTable
from recog.search.uncertainty import Excerpt


class Piece(NamedTuple):
    """A lattice that starts where the piece before it ended."""

    table: ArcTable
    layer: str | None = None  # The shipped layer for its recognizer, where that is known.
    letters: ArcTable | None = None  # Of the same speech, where the table has phones.
    excerpt: Excerpt | None = None  # For a part of a matrix.
