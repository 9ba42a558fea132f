"""The layered bigrams of Meng (1995), section 3.2: order 2, no smoothing, any kind of terminal.

    P(column | left) = P(terminal | left) · Π P(parent | child, left)

The product runs upwards, and stops at a parent that is the same node as in the left column.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from recog.lexicon.tree import OPENS_MORPH, OPENS_SYLLABLE, Column
from recog.phones.features import split_stress

UPPER_LAYERS = ("morph", "stress", "part", "class")
SAME, WORD_END = "<same>", "#"

# The categories of a column, from the top down to the phoneme and the terminal.
Labels = tuple[str, ...]
START: Labels = ()


class Spine(NamedTuple):
    """A column. Its first `shared` nodes are those of the column on its left."""

    labels: Labels
    shared: int


END = Spine((WORD_END,), 0)


def spine_of(column: Column, left: Column | None, terminal: str, omit: Iterable[str] = ()) -> Spine:
    """The column without the layers in `omit`."""
    same_syllable = left is not None and column.opens < OPENS_SYLLABLE
    layers = {
        "morph": (column.morph, left is not None and column.opens < OPENS_MORPH),
        "stress": (column.stress, same_syllable),
        "part": (column.part, left is not None and same_syllable and left.part == column.part),
        "class": (column.broad_class, False),
    }
    kept = [layers[name] for name in UPPER_LAYERS if name not in omit]
    labels = (*(label for label, _ in kept), split_stress(column.phoneme)[0], terminal)
    return Spine(labels, sum(is_shared for _, is_shared in kept))


def word_pairs(spines: Sequence[Spine]) -> Iterator[tuple[Labels, Spine]]:
    """Each column of a word with the labels on its left, from START to END."""
    return zip([START, *(spine.labels for spine in spines)], [*spines, END], strict=True)


class LayeredBigrams:
    """Relative frequencies. A history is the left column, or only its top `depth` layers."""

    def __init__(self, pairs: Mapping[tuple[Labels, Spine], int], depth: int | None = None) -> None:
        self._depth = depth
        self._counts: dict[Hashable, Counter[str]] = defaultdict(Counter)
        self._successors: dict[Labels, dict[Spine, float]] = {}
        self._layers = max(len(spine.labels) for _, spine in pairs)
        for (left, spine), count in pairs.items():
            for context, outcome in self._predictions(left, spine):
                self._counts[context][outcome] += count

    @property
    def parameters(self) -> int:
        return sum(map(len, self._counts.values()))

    def _predictions(self, left: Labels, spine: Spine) -> Iterator[tuple[Hashable, str]]:
        history, (labels, shared) = left[: self._depth], spine
        yield history, labels[-1]
        for layer in range(len(labels) - 2, max(shared - 2, -1), -1):
            yield (history, layer, labels[layer + 1]), SAME if layer < shared else labels[layer]

    def _shares(self, context: Hashable) -> dict[str, float]:
        counts = self._counts.get(context, Counter())
        total = counts.total()
        return {outcome: math.log(count / total) for outcome, count in counts.items()}

    def log_probability(self, left: Labels, spine: Spine) -> float:
        steps = self._predictions(left, spine)
        return sum(self._shares(context).get(outcome, -math.inf) for context, outcome in steps)

    def above(self, left: Labels, lower: Labels) -> Iterator[tuple[Spine, float]]:
        """Every way to grow a column upwards from its `lower` labels, with its log-probability."""
        layer = self._layers - len(lower) - 1
        if layer < 0:
            yield Spine(lower, 0), 0.0
            return
        for parent, score in self._shares((left[: self._depth], layer, lower[0])).items():
            if parent == SAME:
                yield Spine((*left[: layer + 1], *lower), layer + 1), score
            else:
                for spine, rest in self.above(left, (parent, *lower)):
                    yield spine, score + rest

    def successors(self, left: Labels) -> dict[Spine, float]:
        """Every column that may follow, END among them, with its log-probability."""
        if left not in self._successors:
            found: dict[Spine, float] = {}
            for terminal, score in self._shares(left[: self._depth]).items():
                grown = [(END, 0.0)] if terminal == WORD_END else self.above(left, (terminal,))
                found |= {spine: score + rest for spine, rest in grown}
            self._successors[left] = found
        return self._successors[left]
