"""One utterance of the input, with its id and its place."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from lattices.to_graph import as_graph
from lattices.transcripts import string_table
from recog._util.files import reading
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given, Source
from recog.errors import RecogError
from recog.io.timit import TimitName, word_file_beside
from recog.phones.words import plain_words

if TYPE_CHECKING:
    import networkx as nx

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Utterance:
    """What a Decoder takes in place of a graph, so that none is built unless it is asked for.

    Get one from `read_utterances` or `of_phones`.
    """

    id: str
    path: Path | None
    source: Source  # For the package's own use.
    channel: tuple[str, str] | None = None  # Its recording and its channel there, if it is one.

    @classmethod
    def of_phones(cls, phones: str, id: str = "utterance") -> "Utterance":
        """Make an utterance of a phone string.

        Args:
            phones: with spaces between them.
            id: the utterance's.

        Returns:
            The utterance.

        Raises:
            RecogError: if there are no phones.
        """
        if not phones.split():
            raise RecogError('the phone string is empty. Give phones with spaces between: "sh iy".')
        return cls(id, None, Given(Piece(string_table(phones.split(), id, "the phone string"))))

    @property
    def place(self) -> str:
        name = f"utterance {self.id}" if self.id else "the phone string"
        return f"{self.path}, {name}" if self.path else name

    def placed(self, error: ValueError) -> RecogError:
        """Put this utterance's place before an error, unless that names the file already.

        Args:
            error: any about this utterance.

        Returns:
            A new error.
        """
        is_placed = self.path and str(error).startswith(str(self.path))
        return RecogError(str(error) if is_placed else f"{self.place}: {error}")

    @property
    def lattice(self) -> "nx.MultiDiGraph":
        return as_graph(self.source.whole().table)

    def look_up(self, rows: Mapping[str, Value]) -> Value | None:
        """Find this utterance's row in a table.

        Args:
            rows: by id. Where ids are paths, a row may name more or less of the path.

        Returns:
            The row, or None.
        """
        row = look_up(rows, self.id, self.path)
        return rows.get(self.channel[0]) if row is None and self.channel else row

    def companion_words(self) -> list[str] | None:
        """The words of the `.wrd` file beside this utterance's own, as TIMIT has it."""
        if not (path := self.path and word_file_beside(self.path)):
            return None
        with reading(path) as file:
            return plain_words(line.split()[-1] for line in file.lines())


def look_up(rows: Mapping[str, Value], id: str, path: Path | None) -> Value | None:
    """`Utterance.look_up`. One of TIMIT is also found by its ids in the other layouts."""
    if id in rows:
        return rows[id]
    parts = [*path.resolve().parent.parts, id.rsplit("/", 1)[-1]] if path else []
    names = ["/".join(parts[start:]) for start in range(1, len(parts))]
    names += name.ids if (name := TimitName.of(id, path)) else []
    return next((rows[name] for name in names if name in rows), None)
