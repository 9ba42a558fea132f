"""The words that were decoded around a place, and how well an unknown word suits them."""

import math
from typing import NamedTuple

from recog.decoding.links import Link
from recog.decoding.word_lattice import WordLattice
from recog.lm.ngram import END
from recog.networks.vocabulary import Vocabulary

IN_CONTEXT = (
    "word_before", "word_after", "is_last", "class_score", "class_follows", "class_precedes",
    "stem_follows", "stem_precedes",
)  # fmt: skip

_WORDS_SHOWN, _WORDS_SCORED = 7, 2


class Context(NamedTuple):
    """The best path's words before a link, in its place, and after it."""

    before: list[str]
    inside: list[str]
    after: list[str]

    @classmethod
    def of(cls, lattice: WordLattice, link: Link) -> "Context":
        before, inside, after = [*lattice.history.words], list[str](), list[str]()
        for word in lattice.best.words:
            middle = math.ceil((word.first + word.last) / 2)
            overlap = min(word.last, link.last) - max(word.first, link.first)
            is_inside = link.first < middle <= link.last or 2 * overlap > link.last - link.first
            (inside if is_inside else before if middle <= link.first else after).append(word.word)
        return cls(before[-_WORDS_SHOWN:], inside, after[:_WORDS_SHOWN])

    @property
    def sentence(self) -> str:
        return " ".join([*self.before, f"[{' '.join(self.inside)}]", *self.after])


class ContextScorer:
    """Asks the n-gram about the words of one place.

    The search gives all the spellings of a new word one class, and never asks about a stem. Yet
    `the emperor's horse` differs from `the emperors were` only in what follows.
    """

    def __init__(self, context: Context, vocabulary: Vocabulary) -> None:
        self._vocabulary, self._model = vocabulary, vocabulary.language
        self._before = [*map(vocabulary.token, context.before[-_WORDS_SCORED:])]
        self._after = vocabulary.token(context.after[0] if context.after else END)
        self._known_gains: dict[int, list[float]] = {}
        self._of_place = {
            "word_before": self._model.unigrams[self._before[-1]] if self._before else 0,
            "word_after": self._model.unigrams[self._after],
            "is_last": not context.after,
        }

    def evidence(self, word: str, stem: str) -> dict[str, float]:
        """IN_CONTEXT, for a word that may have no stem."""
        token = self._vocabulary.token(word)
        class_follows, class_precedes = self._gains(token)
        stem_follows, stem_precedes = self._gains(self._vocabulary.token(stem)) if stem else (0, 0)
        return self._of_place | {
            "class_score": self._model.unigrams[token],
            "class_follows": class_follows,
            "class_precedes": class_precedes,
            "stem_follows": stem_follows,
            "stem_precedes": stem_precedes,
        }

    def _gains(self, token: int) -> list[float]:
        """How much likelier than anywhere the token is here, and the next word is after it."""
        if token not in self._known_gains:
            tokens = [*self._before, token, self._after]
            scores = self._model.score(tokens, as_sentence=not self._before)
            self._known_gains[token] = (scores[-2:] - self._model.unigrams[tokens[-2:]]).tolist()
        return self._known_gains[token]
