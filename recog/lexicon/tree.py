"""The parse tree of a word, as a row of columns (Meng 1995, chapter 2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from recog.lexicon.morphs import ROOT, Morph
from recog.lexicon.tree_table import NOTHING, Cell, as_graph, as_svg, as_text

if TYPE_CHECKING:
    import networkx as nx

# The highest node that starts at a column. Every node below it starts there too.
OPENS_PHONEME, OPENS_SYLLABLE, OPENS_MORPH, OPENS_MORPHEME = range(4)
ONSET, NUCLEUS, CODA, MOVED_ONSET = "onset", "nucleus", "coda", "m-onset"
LAYERS = ("word", "morph", "stress", "part", "class", "phoneme", "letters", "phones")

_STRESS_NAMES = {"1": "primary", "2": "secondary", "0": "unstressed", "": "syllable"}
_COLOURS = ("#24588c", "#bcd5ec", "#dde8f3", "#e9eef4", "#f1f3f6", "#f8e6c4", "#fbf3e2", "#d9ecdc")
IN_COLOUR = {
    name: (f'rx="3" fill="{colour}"', 'fill="#fff"' if name == "word" else "")
    for name, colour in zip(LAYERS, _COLOURS, strict=True)
}


class Column(NamedTuple):
    """One path from the word down to its letters."""

    morph: str
    stress: str  # Of the syllable: 1, 2, 0, or nothing where the lexicon has none.
    part: str
    broad_class: str
    phoneme: str
    letters: str
    opens: int


@dataclass(frozen=True)
class ParseTree:
    """Seven layers: word, morph, stress, syllable part, broad class, phoneme and terminal.

    The terminals are letters, and for a recognized word also the phones heard for each column.

    Args:
        columns: one for each phoneme.
        phones: what was heard for each column, if the word was recognized.
    """

    columns: tuple[Column, ...]
    phones: tuple[tuple[str, ...], ...] | None = None

    @property
    def word(self) -> str:
        return "".join(column.letters for column in self.columns)

    @property
    def phonemes(self) -> tuple[str, ...]:
        return tuple(column.phoneme for column in self.columns if column.phoneme)

    @property
    def morphs(self) -> tuple[Morph, ...]:
        return tuple(
            Morph(self._letters(first, stop), self.columns[first].morph)
            for first, stop in self.spans(OPENS_MORPH)
        )

    @property
    def morphemes(self) -> tuple[str, ...]:
        """The spelling cut at its prefixes, stems and suffixes."""
        return tuple(self._letters(*span) for span in self.spans(OPENS_MORPHEME))

    def _letters(self, first: int, stop: int) -> str:
        return "".join(column.letters for column in self.columns[first:stop])

    def _stress_name(self, first: int, stop: int) -> str:
        """A morph without a vowel is no syllable of its own."""
        has_vowel = any(column.part == NUCLEUS for column in self.columns[first:stop])
        return _STRESS_NAMES[self.columns[first].stress] if has_vowel else NOTHING

    def spans(self, level: int) -> list[tuple[int, int]]:
        """Find the columns under each node of a layer.

        Args:
            level: 0 for phonemes, 1 for syllables, 2 for morphs, 3 for morphemes.

        Returns:
            Each node's (first, stop).
        """
        starts = [i for i, column in enumerate(self.columns) if i == 0 or column.opens >= level]
        return list(zip(starts, [*starts[1:], len(self.columns)], strict=True))

    def layers(self) -> Iterator[tuple[str, list[Cell]]]:
        """Yield each layer's name and nodes, from the word down."""
        columns = self.columns
        yield "word", [Cell(self.word or " ".join(self.phonemes), 0, len(columns))]
        spans = zip(self.morphs, self.spans(OPENS_MORPH), strict=True)
        yield "morph", [Cell(str(m) if m.spelling else m.kind, *span) for m, span in spans]
        yield "stress", [Cell(self._stress_name(*s), *s) for s in self.spans(OPENS_SYLLABLE)]
        parts: list[Cell] = []
        for index, column in enumerate(columns):
            is_same = bool(parts) and not column.opens and parts[-1].text == column.part
            parts.append(Cell(column.part, parts.pop().first if is_same else index, index + 1))
        yield "part", parts
        rows = {
            "class": [column.broad_class for column in columns],
            "phoneme": [column.phoneme for column in columns],
            "letters": [column.letters or NOTHING for column in columns] if self.word else [],
            "phones": [" ".join(phones) or NOTHING for phones in self.phones or ()],
        }
        for name, texts in rows.items():
            if texts:
                yield name, [Cell(text, index, index + 1) for index, text in enumerate(texts)]

    def __str__(self) -> str:
        return as_text(list(self.layers()))

    def svg(self) -> str:
        """A picture of the tree."""
        return trees_svg([self])

    def to_networkx(self) -> "nx.DiGraph":
        """The tree as a graph, whose edges go from parent to child.

        Each node has a `layer` and a `label`. Nodes are numbered from 0, depth first and from left
        to right.
        """
        return as_graph(list(self.layers()))

    def _repr_svg_(self) -> str:
        return self.svg()


def tree_of_letters(word: str) -> ParseTree:
    """The tree of a word that has no pronunciation: one root, with a column for each letter."""
    opens = OPENS_MORPHEME, *[OPENS_PHONEME] * len(word)
    return ParseTree(
        tuple(Column(ROOT, "", "", "", "", *pair) for pair in zip(word, opens, strict=False))
    )


def trees_svg(trees: Sequence[ParseTree]) -> str:
    """One picture of several trees, each under the last."""
    return as_svg((list(tree.layers()) for tree in trees), IN_COLOUR)
