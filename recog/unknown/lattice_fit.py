"""How an unknown word stands in its word lattice, beside the known words that it competes with."""

import math
from collections import defaultdict

import numpy as np
from rapidfuzz.distance import Levenshtein

from lattices.kernels import Flags
from recog.decoding.confidence import Posteriors
from recog.decoding.links import Link, word_score
from recog.decoding.word_lattice import WordLattice

IN_THE_LATTICE = (
    "known", "best_known", "like_best_known", "is_best", "same_start", "same_end", "fit", "heard",
    "deletions", "language", "stretch_posterior",
)  # fmt: skip

_FLOOR = 1e-3
_SAME_SECONDS = 0.05


class LatticeFit:
    """For one word lattice. Rival spellings mostly have one span, so that is looked at once."""

    def __init__(self, lattice: WordLattice, posteriors: Posteriors, is_unknown: Flags) -> None:
        self._lattice, self._posteriors, self._is_unknown = lattice, posteriors, is_unknown
        best = lattice.best.words
        self._best_words = {link.word for link in best}
        self._mean = float(np.mean([posteriors.by_word(w).get(w.word, 0) for w in best] or [0]))
        self._spans: dict[tuple[int, int], tuple[str, dict[str, float]]] = {}

    def evidence(self, link: Link) -> dict[str, float]:
        """IN_THE_LATTICE."""
        if (span := (link.first, link.last)) not in self._spans:
            self._spans[span] = self._of_span(link)
        (rival, evidence), lattice = self._spans[span], self._lattice
        heard = link.score - word_score(link, lattice.weights)
        onwards = lattice.trellis.input.nodes["backward_score"]
        return evidence | {
            "like_best_known": Levenshtein.normalized_similarity(link.word, rival),
            "is_best": link.word in self._best_words,
            "fit": heard - (onwards[link.first] - onwards[link.last]),
            "heard": heard,
            "deletions": sum(step.arc < 0 for step in lattice.heard(link).steps),
            "language": link.language,
        }

    def _of_span(self, link: Link) -> tuple[str, dict[str, float]]:
        """The likeliest known word there, and what holds for any spelling."""
        links, shares = self._posteriors.links, self._posteriors.shares
        covering, known = self._posteriors.covering(link), defaultdict(float, {"": 0.0})
        covering = covering[~self._is_unknown[covering]]
        for word, share in zip(links["word"][covering], shares[covering].tolist(), strict=True):
            known[word] += share
        rival = max(known, key=known.__getitem__)
        return rival, {
            "known": log_share(sum(known.values())),
            "best_known": known[rival],
            "same_start": self._doubt("first", link.first),
            "same_end": self._doubt("last", link.last),
            "stretch_posterior": self._mean,
        }

    def _doubt(self, end: str, node: int) -> float:
        """That a word starts, or ends, at a node."""
        posteriors = self._posteriors
        distances = posteriors.positions[posteriors.links[end]] - posteriors.positions[node]
        return log_share(1 - posteriors.shares[np.abs(distances) < _SAME_SECONDS].sum())


def log_share(share: float) -> float:
    """With a floor, as the smallest shares say little."""
    return math.log(min(max(share, 0), 1) + _FLOOR)
