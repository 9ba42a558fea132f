"""The thesis' non-linguistic baseline: letter fragments, each with its commonest phonemes."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import accumulate

import recog
from recipes.common.data import unstressed

_BIGRAM_WEIGHT = 0.5
_EDGE = "#"


class FragmentBigram:
    """A fragment is a run of whole columns. Words are padded, so fragments know their place."""

    def __init__(self, trees: Iterable[recog.ParseTree], longest: int) -> None:
        self._longest = longest
        sounds: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
        self._follows: dict[str, Counter[str]] = defaultdict(Counter)
        for tree in trees:
            word, phonemes = f"{_EDGE}{tree.word}{_EDGE}", unstressed(tree.phonemes)
            ends = accumulate(len(column.letters) for column in tree.columns)
            # For each place between columns, the phonemes said by then.
            said = {0: 0} | {end + 1: number for number, end in enumerate(ends, 1)}
            said[len(word)] = said.pop(len(word) - 1)
            spans = [(a, b) for a in said for b in said if 0 < b - a <= longest]
            for start, stop in spans:
                sounds[word[start:stop]][phonemes[said[start] : said[stop]]] += 1
                self._follows[word[start:stop]].update(word[a:b] for a, b in spans if a == stop)
        self._best = {
            fragment: (phonemes, math.log(count / (counts.total() + 1)))
            for fragment, counts in sounds.items()
            for phonemes, count in counts.most_common(1)
        }
        self._totals = {fragment: counts.total() for fragment, counts in self._follows.items()}
        self.parameters = len(self._best) + sum(map(len, self._follows.values()))

    def pronounce(self, spelling: str) -> list[tuple[str, ...]]:
        """Viterbi over all cuts; no answer if no cut has only known pairs of fragments."""
        word = f"{_EDGE}{spelling}{_EDGE}"
        chart: list[dict[str, tuple[float, tuple[str, ...]]]] = [{"": (0.0, ())}]
        for stop in range(1, len(word) + 1):
            chart.append({})
            for start in range(max(stop - self._longest, 0), stop):
                fragment = word[start:stop]
                for left, (score, phonemes) in (
                    chart[start].items() if fragment in self._best else ()
                ):
                    share = (
                        self._follows[left][fragment] / max(self._totals[left], 1) if left else 1
                    )
                    if share:
                        own, certainty = self._best[fragment]
                        longer = (
                            score + certainty + _BIGRAM_WEIGHT * math.log(share),
                            phonemes + own,
                        )
                        chart[stop][fragment] = max(chart[stop].get(fragment, longer), longer)
        return [max(chart[-1].values())[1]] if chart[-1] else []
