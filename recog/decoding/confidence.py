"""How sure a word is: its competitors in the word lattice, and what else a confidence rests on."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lattices.algorithms import posteriors
from lattices.kernels import Floats, Ints
from recog.decoding.links import Link, rows_of
from recog.decoding.word_lattice import WordLattice
from recog.terminals.weights import Weights

# A layer's `calibration` has a weight for each, in this order.
EVIDENCE = (
    "log_odds", "fit", "log_length", "language", "constant", "posterior", "neighbours_posterior",
    "best_competitor", "is_rare", "is_new", "log_uncertainty", "neighbours_fit", "log_competitors",
)  # fmt: skip
POSTERIOR_BEAM = 12.0  # Paths further from the best change no posterior.
_LEAST_POSTERIOR = 1e-3
_WORST_FIT = -6.0


class Posteriors:
    """The words of a word lattice with their posteriors, by where they lie.

    `links` are sorted by their first nodes, and `shares` are their posteriors. `positions` has each
    node's time, or its number if the input has no times.
    """

    def __init__(self, lattice: WordLattice) -> None:
        near = lattice.pruned(min(lattice.beam, POSTERIOR_BEAM))
        links, times = near.links, lattice.trellis.input.nodes["time"]
        shares = posteriors(near.table(), acoustic_scale=lattice.weights.flattening)
        kept = np.flatnonzero((links["word"] != "") & (shares > _LEAST_POSTERIOR / 100))
        kept = kept[np.argsort(links["first"][kept], kind="stable")]
        self.links, self.shares, self._firsts = links[kept], shares[kept], links["first"][kept]
        self.positions = np.arange(len(times)) if np.isnan(times[:-1]).any() else times
        self._lasts = np.maximum(self.links["last"], self._firsts + 1)
        self._longest = (self._lasts - self._firsts).max(initial=0)

    def covering(self, link: Link) -> Ints:
        """Which of the `links` cover the middle of one."""
        middle = (link.first + link.last) // 2
        start, stop = self._firsts.searchsorted([middle - self._longest, middle + 1])
        return start + np.flatnonzero(self._lasts[start:stop] > middle)

    def by_word(self, link: Link) -> dict[str, float]:
        """The posterior of each word that covers the middle of a link."""
        totals: dict[str, float] = defaultdict(float)
        covering = self.covering(link)
        words, shares = self.links["word"][covering], self.shares[covering].tolist()
        for word, share in zip(words, shares, strict=True):
            totals[word] += share
        return totals

    def likeliest_links(self, link: Link) -> dict[str, Link]:
        """The likeliest link of each of those words."""
        covering = self.covering(link)
        ranked = covering[np.argsort(self.shares[covering], kind="stable")]
        best = dict(zip(self.links["word"][ranked], ranked.tolist(), strict=True))
        return dict(zip(best, rows_of(self.links[list(best.values())]), strict=True))


def evidence(links: Sequence[Link], lattice: WordLattice, shares: Posteriors) -> Floats:
    """For each word of a path, a row with the columns of EVIDENCE."""
    nodes, weights, rows = lattice.trellis.input.nodes, lattice.weights, []
    for link in links:
        competitors = shares.by_word(link)
        posterior = min(competitors.pop(link.word, 0.0), 1)
        length = max(len(lattice.heard(link).steps), 1)
        language = link.language + link.prior
        best_possible = nodes["backward_score"][link.first] - nodes["backward_score"][link.last]
        row = {
            "log_odds": math.log(
                (posterior + _LEAST_POSTERIOR) / (1 - posterior + _LEAST_POSTERIOR)
            ),
            "fit": max(
                (link.score - weights.language_scale * language - best_possible) / length,
                _WORST_FIT,
            ),
            "log_length": math.log(length),
            "language": language,
            "constant": 1,
            "posterior": posterior,
            "best_competitor": max(competitors.values(), default=0),
            "is_rare": link.is_rare,
            "is_new": link.is_new,
            "log_uncertainty": math.log(
                nodes["uncertainty"][link.last] / weights.usual_uncertainty
            ),
            "log_competitors": math.log1p(
                sum(s > 10 * _LEAST_POSTERIOR for s in competitors.values())
            ),
        }
        rows.append([row.get(name, 0) for name in EVIDENCE])
    table = np.array(rows, float).reshape(-1, len(EVIDENCE))
    for name in "posterior", "fit":
        padded = np.pad(table[:, EVIDENCE.index(name)], 1, "edge" if rows else "constant")
        table[:, EVIDENCE.index(f"neighbours_{name}")] = (padded[:-2] + padded[2:]) / 2
    return table


def confidences(rows: Floats, weights: Weights) -> list[float]:
    """A logistic curve over rows of evidence. A layer of format 1 weighs only the first columns."""
    odds = rows[:, : len(weights.calibration)] @ weights.calibration[: rows.shape[1]]
    return list((1 / (1 + np.exp(-np.clip(odds, -30, 30)))).tolist())
