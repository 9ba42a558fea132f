"""How likely a spelling is for a word that the lexicon lacks: most are made from words it has."""

from bisect import bisect

from rapidfuzz.distance import Prefix

from recog.lexicon.lexicon import Lexicon

# Natural logs, fitted on the unknown words of LibriSpeech's train-clean-5.
_LISTED, _INFLECTED, _DERIVED, _PREFIXED = -1.5, 1.15, 0.95, 0.7
_LETTER_OF_A_KNOWN_START, _PHONEME = 0.45, -0.2
_SHORTEST_STEM = 3


class Novelty:
    def __init__(self, lexicon: Lexicon) -> None:
        self._cutter, self._listed = lexicon.maker.cutter, lexicon.treebank.index
        self._sorted = sorted(self._listed)

    def log_odds(self, word: str, phonemes: int) -> float:
        """What to add to the letter layer's score of a word with so many phonemes."""
        lists, listed = self._cutter.lists, self._listed
        is_inflected = is_derived = is_prefixed = False
        for cut in range(2, len(word)):
            head, tail = word[:cut], word[cut:]
            is_prefixed |= head in lists["prefix"] and len(tail) > _SHORTEST_STEM and tail in listed
            if cut < _SHORTEST_STEM or tail not in self._cutter.suffixes or "'" in tail:
                continue
            if any(stem in listed for stem in self._cutter.stems(head, tail)):
                is_inflected |= tail in lists["inflection"]
                is_derived |= tail not in lists["inflection"] and tail not in lists["weak"]
        place = bisect(self._sorted, word)
        neighbours = self._sorted[max(place - 1, 0) : place + 1]
        return (
            _LISTED * (word in listed)
            + _INFLECTED * is_inflected
            + _DERIVED * is_derived
            + _PREFIXED * is_prefixed
            + _LETTER_OF_A_KNOWN_START * max(Prefix.similarity(word, w) for w in neighbours)
            + _PHONEME * phonemes
        )
