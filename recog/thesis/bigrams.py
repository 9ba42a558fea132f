"""The layered bigrams as Meng (1995) has them: order 2, no smoothing, any kind of terminal."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence

from recog.hierarchy.layered_bigrams import (
    END,
    SAME,
    START,
    TERMINAL_LAYER,
    WORD_END,
    Labels,
    Spine,
    predictions,
)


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
        for layer, child, outcome in predictions(spine):
            yield (left[: self._depth], layer, child), outcome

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
            scores: dict[Spine, float] = {}
            for terminal, score in self._shares((left[: self._depth], TERMINAL_LAYER, "")).items():
                grown = [(END, 0.0)] if terminal == WORD_END else self.above(left, (terminal,))
                scores |= {spine: score + rest for spine, rest in grown}
            self._successors[left] = scores
        return self._successors[left]
