"""The thesis' non-linguistic baseline: letter fragments, each with its commonest phonemes."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain, groupby

import recog
from recipes.common.data import unstressed

Phonemes = tuple[str, ...]

_EDGE = "#"
_UNSEEN_PAIR = 1e-9
_BIGRAM_WEIGHT = 0.01  # The best on a held-out tenth of the training words.


def _letter_by_letter(tree: recog.ParseTree) -> list[Phonemes]:
    """A column's first letter says its phoneme, as does a doubled one. The rest are silent."""
    said: list[Phonemes] = [()]
    for column, phoneme in zip(tree.columns, unstressed(tree.phonemes), strict=True):
        if not column.letters:
            said[-1] += (phoneme,)
        said += [(phoneme,) * (letter == column.letters[0]) for letter in column.letters]
    return [*said, ()]


class FragmentBigram:
    """Equation 5.2 of Meng (1995). Words are padded, so fragments know their place."""

    def __init__(self, trees: Iterable[recog.ParseTree], longest: int) -> None:
        self._longest = longest
        sounds: dict[str, Counter[Phonemes]] = defaultdict(Counter)
        self._follows: dict[str, Counter[str]] = defaultdict(Counter)
        for tree in trees:
            word, said = f"{_EDGE}{tree.word}{_EDGE}", _letter_by_letter(tree)
            for start in range(len(word)):
                for stop in self._stops(word, start):
                    sounds[word[start:stop]][tuple(chain(*said[start:stop]))] += 1
                    following = (word[stop:end] for end in self._stops(word, stop))
                    self._follows[word[start:stop]].update(following)
        self._best = {
            fragment: (phonemes, math.log(count / counts.total()))
            for fragment, counts in sounds.items()
            for phonemes, count in counts.most_common(1)
        }
        self._totals = {fragment: counts.total() for fragment, counts in self._follows.items()}
        self.parameters = len(self._best) + sum(map(len, self._follows.values()))

    def _stops(self, word: str, start: int) -> range:
        return range(start + 1, min(start + self._longest, len(word)) + 1)

    def _bigram(self, left: str, fragment: str) -> float:
        if not left:
            return 0.0
        share = self._follows[left][fragment] / max(self._totals[left], 1)
        return _BIGRAM_WEIGHT * math.log(share or _UNSEEN_PAIR)

    def pronounce(self, spelling: str) -> list[Phonemes]:
        """Viterbi over all cuts. There is no answer if training never saw one of the letters."""
        word = f"{_EDGE}{spelling}{_EDGE}"
        chart: list[dict[str, tuple[float, Phonemes]]] = [{"": (0.0, ())}, *({} for _ in word)]
        for start in range(len(word)):
            for stop in self._stops(word, start):
                if (fragment := word[start:stop]) in self._best and chart[start]:
                    sounds, certainty = self._best[fragment]
                    chart[stop][fragment] = max(
                        (score + certainty + self._bigram(left, fragment), said + sounds)
                        for left, (score, said) in chart[start].items()
                    )
        if not chart[-1]:
            return []
        return [tuple(phoneme for phoneme, _ in groupby(max(chart[-1].values())[1]))]
