"""What an utterance can come from. Each source yields its lattice in pieces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from lattices.kernels import Floats
from lattices.table import ArcTable, concatenate
from recog.acoustics.pieces import Piece


@dataclass(frozen=True, eq=False)
class Given:
    """A lattice that was read from a file."""

    piece: Piece

    def pieces(self) -> Iterator[Piece]:
        yield self.piece


@dataclass(frozen=True, eq=False)
class Recording:
    """Audio, or its cepstra, with the front end that is to hear it."""

    sound: Path | bytes | Floats
    name: str  # For messages.
    id: str
    front_end: str
    device: str = "cpu"

    def pieces(self) -> Iterator[Piece]:
        from recog.acoustics.front_ends import recognize

        for start, piece in recognize(self.sound, self.name, self.front_end, self.device):
            table, letters = (
                own and replace(own, id=self.id, times=own.times + start)
                for own in (piece.table, piece.letters)
            )
            yield Piece(table or piece.table, piece.layer, letters)


Source = Given | Recording


def whole_table(source: Source) -> ArcTable:
    return concatenate([piece.table for piece in source.pieces()])
