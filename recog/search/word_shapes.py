"""How much a string of phonemes looks like a word that the lexicon happens to lack.

The search proposes unknown words under an n-gram of phonemes. Those that are a known word with an
affix, or two known words, then get the further probability of being made that way.
"""

import math
from collections import Counter
from itertools import pairwise

import numpy as np

from recog.kernels import Floats, Ints
from recog.layers.phone_layer import Weights
from recog.lexicon.morphs import INFLECTION, PREFIX, SUFFIX
from recog.lexicon.tree import OPENS_MORPHEME
from recog.lexicon.treebank import Treebank
from recog.lm.kneser_ney import estimate
from recog.ragged import Ragged

_ORDER = 6
# An unknown word swallows its neighbours unless its phonemes cost as much as known words' do. So
# their scores are scaled by what the search pays for a word of the usual n-gram score.
_USUAL_WORD, _SCALE_PER_COST, _LEAST_SCALE = -6.0, 0.15, 0.5
# Against a new stem, the odds of a known word with a suffix, a prefix, or another word.
_SUFFIXED, _PREFIXED, _COMPOUND = 0.6, 0.1, 0.07
_SHORTEST_STEM = 3
_FREQUENCY_POWER = 0.4  # Frequent words are likelier stems, but less so than their frequency says.
_HOMOPHONE_OF_A_KNOWN_WORD = math.log(0.01)


class WordShapes:
    """Learns from some entries, with their numbered phonemes and their unigram scores."""

    def __init__(
        self, bank: Treebank, entries: Ints, sounds: Ragged, frequencies: Floats, weights: Weights
    ) -> None:
        cost = -(weights.language_scale * _USUAL_WORD + weights.word_bonus)
        self._scale = max(_SCALE_PER_COST * cost, _LEAST_SCALE)
        names = [str(number) for number in range(int(sounds.values.max()) + 1)]
        self.ngram = estimate(sounds, names, _ORDER, caution=1.2)
        for scores in self.ngram.trie.scores, self.ngram.trie.backoffs:
            scores *= self._scale
        text = _as_text(sounds)
        shares = np.exp(_FREQUENCY_POWER * frequencies)
        self._words: dict[str, float] = {}
        spans = pairwise(sounds.offsets.tolist())
        for (start, stop), share in zip(spans, (shares / shares.sum()).tolist(), strict=True):
            self._words[text[start:stop]] = self._words.get(text[start:stop], 0) + share
        opens = np.array([column.opens == OPENS_MORPHEME for column in bank.columns])
        columns = bank.rows.take(entries).values
        edges = np.flatnonzero(opens[columns])
        kinds = [bank.columns[column].morph for column in columns[edges].tolist()]
        is_first = np.isin(edges, sounds.offsets).tolist()
        prefixes: Counter[str] = Counter()
        suffixes: Counter[str] = Counter()
        spans = pairwise([*edges.tolist(), len(text)])
        for (start, stop), kind, first, last in zip(
            spans, kinds, is_first, [*is_first[1:], True], strict=True
        ):
            if kind == PREFIX and first and not last:
                prefixes[text[start:stop]] += 1
            elif kind in (SUFFIX, INFLECTION) and last and not first:
                suffixes[text[start:stop]] += 1
        self._prefixes = {a: _PREFIXED * n / prefixes.total() for a, n in prefixes.items() if n > 2}
        self._suffixes = {a: _SUFFIXED * n / suffixes.total() for a, n in suffixes.items() if n > 2}

    def bonus(self, strings: Ragged) -> Floats:
        """What to add to the n-gram's score of each string."""
        text = _as_text(strings)
        words = [text[start:stop] for start, stop in pairwise(strings.offsets.tolist())]
        built = {word: self._from_known_parts(word) for word in set(words)}
        fresh = self.ngram.score_rows(strings)
        assembled = self._scale * np.log([built[word] + 1e-300 for word in words])
        scores = np.logaddexp(fresh, assembled) - fresh
        return scores + _HOMOPHONE_OF_A_KNOWN_WORD * np.array(
            [word in self._words for word in words]
        )

    def _from_known_parts(self, word: str) -> float:
        total = 0.0
        for cut in range(1, len(word)):
            head, tail = word[:cut], word[cut:]
            first, second = (
                self._words.get(s, 0) * (len(s) >= _SHORTEST_STEM) for s in (head, tail)
            )
            total += first * self._suffixes.get(tail, 0) + self._prefixes.get(head, 0) * second
            total += _COMPOUND * first * second
        return total


def _as_text(rows: Ragged) -> str:
    return rows.values.astype("<u2").tobytes().decode("utf-16-le")
