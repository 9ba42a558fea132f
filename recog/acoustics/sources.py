"""What an utterance can come from. Each source gives its lattice whole, or in pieces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lattices.ctc import Matrix
from lattices.kernels import Floats
from lattices.table import concatenate
from recog._util.files import plain_errors
from recog.acoustics.frames import matrix_pieces
from recog.acoustics.pieces import Piece


@dataclass(frozen=True, eq=False)
class Given:
    """A lattice that was read from a file, or built by the caller."""

    piece: Piece

    def named(self, id: str) -> "Given":
        return Given(self.piece._replace(table=replace(self.piece.table, id=id)))

    def pieces(self) -> Iterator[Piece]:
        yield self.piece

    def whole(self) -> Piece:
        return self.piece


@dataclass(frozen=True, eq=False)
class Posteriors:
    """A matrix that was read from a file."""

    matrix: Matrix

    def named(self, id: str) -> "Posteriors":
        return Posteriors(replace(self.matrix, id=id))

    def pieces(self) -> Iterator[Piece]:
        return matrix_pieces(self.matrix)

    def whole(self) -> Piece:
        with plain_errors():
            return Piece(self.matrix.table())


@dataclass(frozen=True, eq=False)
class Recording:
    """Audio, or its cepstra, with the front end that is to hear it."""

    sound: Path | bytes | Floats
    name: str  # For messages.
    id: str
    front_end: str
    device: str = "cpu"
    channel: int | None = None  # Counted from 0. Without one, all are mixed.

    def named(self, id: str) -> "Recording":
        return replace(self, id=id)

    def pieces(self) -> Iterator[Piece]:
        from recog.acoustics.front_ends import recognize

        recognized = recognize(self.sound, self.name, self.front_end, self.device, self.channel)
        for start, piece in recognized:
            table, letters = (
                heard and replace(heard, id=self.id, times=heard.times + start)
                for heard in (piece.table, piece.letters)
            )
            yield Piece(table or piece.table, piece.layer, letters)

    def whole(self) -> Piece:
        return joined_pieces(list(self.pieces()))


def joined_pieces(pieces: Sequence[Piece]) -> Piece:
    letters = [piece.letters for piece in pieces if piece.letters]
    table = concatenate([piece.table for piece in pieces])
    return Piece(table, pieces[0].layer, concatenate(letters) if letters else None)


Source = Given | Posteriors | Recording
