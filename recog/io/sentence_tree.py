"""The parse tree of a sentence, as in figures 7-3 to 7-6 of Meng (1995)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from recog.lexicon.tree import LAYERS, ParseTree
from recog.lexicon.tree_table import (
    BOUNDARY,
    SKIPPED,
    Cell,
    Table,
    as_graph,
    as_svg,
    as_text,
    picture_width,
)

if TYPE_CHECKING:
    import networkx as nx

_LAYERS = ("word", BOUNDARY, *(name for name in LAYERS[1:] if name != "letters"), SKIPPED)
# A band is as wide as a page's text at about 8 points, or as a wide terminal.
_BAND_PIXELS, _BAND_PIXELS_OF_TEXT = 760, 600

_BOX = 'stroke="#000" stroke-width="0.6" fill="{}"'
_IN_PRINT = {
    **dict.fromkeys(_LAYERS, (_BOX.format("#fff"), 'fill="#000"')),
    "sentence": (_BOX.format("#d9d9d9"), 'fill="#000" font-style="italic"'),
    "word": (_BOX.format("#ececec"), 'fill="#000" font-weight="bold"'),
    "phones": (_BOX.format("#ececec"), 'fill="#000"'),
    SKIPPED: (_BOX.format("#fff") + ' stroke-dasharray="3 2"', 'fill="#000" font-style="italic"'),
}


class WordBranch(NamedTuple):
    """A word's tree, and each phone that was skipped inside it, with the column after that."""

    word: str
    tree: ParseTree
    skipped: tuple[tuple[int, str], ...]


Branch = WordBranch | str  # Or a phone that was skipped between words.


@dataclass(frozen=True)
class SentenceTree:
    """The trees of a hypothesis' words, with `#` between them, and the phones that were skipped.

    `print` shows it as a table. Get one from `Hypothesis.tree`.
    """

    _branches: tuple[Branch, ...]

    def to_networkx(self) -> "nx.DiGraph":
        """The tree as a graph, whose edges go from parent to child.

        Each node has a `label` and a `layer`: sentence, word, boundary, morph, stress, part, class,
        phoneme or phones. One of the last also says whether it was `skipped`, and then has no
        phoneme above it. Nodes are numbered from 0, depth first and from left to right.
        """
        return as_graph(_table(self._branches))

    def svg(self) -> str:
        """A picture in black and grey, in bands that fit a page. Skipped phones are in brackets."""
        return sentences_svg([self])

    def __str__(self) -> str:
        return "\n\n".join(map(as_text, _bands(self._branches, _BAND_PIXELS_OF_TEXT)))

    def _repr_svg_(self) -> str:
        return self.svg()


def sentences_svg(trees: Sequence[SentenceTree]) -> str:
    """One picture of several sentences, each under the last."""
    return as_svg((b for tree in trees for b in _bands(tree._branches, _BAND_PIXELS)), _IN_PRINT)


def _bands(branches: Sequence[Branch], width: int) -> Iterator[Table]:
    """The sentence in pieces, each of which has as many words as fit."""
    start = 0
    for stop, branch in enumerate(branches):
        has_word = any(isinstance(b, WordBranch) for b in branches[start:stop])
        is_full = has_word and picture_width(_table(branches[start : stop + 1])) > width
        if is_full and isinstance(branch, WordBranch):
            yield _table(branches[start:stop], is_first=not start, is_last=False)
            start = stop
    yield _table(branches[start:], is_first=not start)


def _table(branches: Sequence[Branch], *, is_first: bool = True, is_last: bool = True) -> Table:
    """A boundary and a skipped phone each have a column of their own."""
    layers: dict[str, list[Cell]] = {name: [] for name in _LAYERS}
    words, size = [branch.word for branch in branches if isinstance(branch, WordBranch)], 0
    for branch in branches:
        if isinstance(branch, str):
            layers[SKIPPED].append(Cell(branch, size, size := size + 1))
            continue
        size = _add_word(layers, branch, size)
        if len(layers["word"]) < len(words) or not is_last:
            layers[BOUNDARY].append(Cell("#", size, size := size + 1))
    text = " ".join([*["…"] * (not is_first), *words, *["…"] * (not is_last)])
    return [("sentence", [Cell(text, 0, max(size, 1))]), *layers.items()]


def _add_word(layers: dict[str, list[Cell]], branch: WordBranch, start: int) -> int:
    """Returns the column after it."""
    word, tree, skipped = branch
    stop = start + len(tree.columns) + len(skipped)
    places = [
        start + column + sum(before <= column for before, _ in skipped)
        for column in range(len(tree.columns))
    ]
    for number, (before, phone) in enumerate(skipped):
        layers[SKIPPED].append(Cell(phone, place := start + before + number, place + 1))
    layers["word"].append(Cell(word, start, stop))
    for name, cells in tree.layers():
        if name in layers and name != "word":
            layers[name] += (Cell(text, places[a], places[b - 1] + 1) for text, a, b in cells)
    return stop
