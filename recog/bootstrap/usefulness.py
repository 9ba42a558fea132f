"""Which word teaches most: the one with the commonest letter contexts that no known word has."""

from collections.abc import Iterable, Sequence

import numpy as np

from recog._util.ragged import Ragged, numbered
from recog.bootstrap.patterns import EDGE

_WIDEST = 3


class WordChooser:
    """Offers the words of a list, most useful first. Tell it of each word that becomes known.

    Args:
        words: the list.
    """

    def __init__(self, words: Sequence[str]) -> None:
        self._words, self._index = list(words), numbered(words)
        self._contexts: dict[str, int] = {}
        self._rows = Ragged.of(
            [self._contexts.setdefault(c, len(self._contexts)) for c in _contexts(word)]
            for word in words
        )
        self._worth = np.bincount(self._rows.values).astype(float)
        # A long word holds more contexts, but takes longer to check and is harder to align.
        self._effort = np.array([len(word) + 4.0 for word in words])
        self.reset((), ())

    def reset(self, known: Iterable[str], skipped: Iterable[str]) -> None:
        """Start again.

        Args:
            known, skipped: the words that are closed.
        """
        self._sightings = np.zeros(len(self._contexts))
        self._is_open = np.ones(len(self._words), bool)
        for word in known:
            self.close(word)
        for word in skipped:
            self.close(word, is_known=False)

    def close(self, word: str, *, is_known: bool = True) -> None:
        """Never offer the word again.

        Args:
            word: any.
            is_known: whether it now has a pronunciation, as opposed to being skipped.
        """
        if word in self._index:
            self._is_open[self._index[word]] = False
        if is_known:
            self._sightings[
                [self._contexts[c] for c in _contexts(word) if c in self._contexts]
            ] += 1

    @property
    def remaining(self) -> int:
        return int(self._is_open.sum())

    def best(self) -> str | None:
        if not self.remaining:
            return None
        worth = self._worth / (1 + self._sightings) ** 3
        scores = np.add.reduceat(worth[self._rows.values], self._rows.offsets[:-1]) / self._effort
        return self._words[int(np.argmax(np.where(self._is_open, scores, -1)))]


def _contexts(word: str) -> list[str]:
    framed = f"{EDGE}{word}{EDGE}"
    spans = ((i, i + size) for size in range(1, _WIDEST + 1) for i in range(len(framed) - size + 1))
    return list(dict.fromkeys(framed[start:stop] for start, stop in spans))
