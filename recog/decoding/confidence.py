"""How sure a word is: its rivals in the word lattice, and what else a confidence rests on."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lattices.algorithms import posteriors
from lattices.kernels import Floats
from lattices.table import NO_LABEL
from recog.decoding.lexical_access import LinkWords
from recog.networks.graph import PROPOSED
from recog.search.word_lattice import Link
from recog.terminals.weights import Weights

EVIDENCE = (
    "log odds of the posterior", "fit to the phones", "log length", "language score", "constant",
    "posterior", "neighbours' posteriors", "best rival's posterior", "is a rare word",
    "is a new root", "log uncertainty", "neighbours' fit", "log number of rivals",
)  # fmt: skip
_BEAM = 12.0  # Paths further from the best change no posterior.
_LEAST_POSTERIOR = 1e-3
_WORST_FIT = -6.0


class Rivals:
    """The links of a word lattice with their posteriors, by where they lie."""

    def __init__(self, words: LinkWords, weights: Weights) -> None:
        found = words.found
        table, numbers = found.named_table(min(found.beam, _BEAM), words.name)
        scale = weights.posterior_scale / max(weights.language_scale, 1)
        shares = posteriors(table, acoustic_scale=scale)
        arcs = np.flatnonzero((table.labels != NO_LABEL) & (shares > _LEAST_POSTERIOR / 100))
        nodes, links = found.junctions["node"], found.links.take(numbers[arcs])
        order = np.argsort(nodes[links["source"]], kind="stable")
        arcs, links = arcs[order], links.take(order)
        self._firsts = nodes[links["source"]]
        self._lasts = np.maximum(nodes[links["target"]], self._firsts + 1)
        self._longest = (self._lasts - self._firsts).max(initial=0)
        self._found, self._symbols = found, table.symbols
        self._numbers, self._labels, self._shares = numbers[arcs], table.labels[arcs], shares[arcs]

    def _covering(self, link: Link) -> np.ndarray:
        middle = (link.first + link.last) // 2
        start, stop = self._firsts.searchsorted([middle - self._longest, middle + 1])
        return start + np.flatnonzero(self._lasts[start:stop] > middle)

    def by_name(self, link: Link) -> dict[str, float]:
        """The posterior of each word that covers the middle of a link."""
        totals: dict[str, float] = defaultdict(float)
        own = self._covering(link)
        for label, share in zip(
            self._labels[own].tolist(), self._shares[own].tolist(), strict=True
        ):
            totals[self._symbols[label]] += share
        return totals

    def by_span(self, link: Link, name: str) -> list[tuple[Link, float]]:
        """The distinct spans of one such word with their posteriors, likeliest first."""
        own = [i for i in self._covering(link).tolist() if self._symbols[self._labels[i]] == name]
        spans: dict[tuple[int, int], tuple[Link, float]] = {}
        for other, share in zip(
            self._found.described(self._numbers[own]), self._shares[own], strict=True
        ):
            first, total = spans.get((other.first, other.last), (other, 0.0))
            spans[other.first, other.last] = first, total + float(share)
        return sorted(spans.values(), key=lambda pair: -pair[1])


def evidence(links: Sequence[Link], words: LinkWords, rivals: Rivals, weights: Weights) -> Floats:
    """A row of EVIDENCE for each word of a path."""
    nodes, rows = words.found.lattice.nodes, []
    for link in links:
        others = rivals.by_name(link)
        support, size = min(others.pop(words.name(link), 0.0), 1), len(words.found.steps(link))
        language = link.language + words.prior(link)
        best_possible = nodes["backward_score"][link.first] - nodes["backward_score"][link.last]
        fit = max(
            (link.score - weights.language_scale * language - best_possible) / size, _WORST_FIT
        )
        is_root = link.label == PROPOSED
        is_rare = not is_root and bool((row := words.row(link))[0].is_rare[row[1]])
        rows.append([
            math.log((support + _LEAST_POSTERIOR) / (1 - support + _LEAST_POSTERIOR)), fit,
            math.log(size), language, 1, support, 0, max(others.values(), default=0), is_rare,
            is_root, math.log(nodes["uncertainty"][link.last] / weights.usual_uncertainty), 0,
            math.log1p(sum(share > 10 * _LEAST_POSTERIOR for share in others.values())),
        ])  # fmt: skip
    table = np.array(rows).reshape(-1, len(EVIDENCE))
    for own, around in (
        ("posterior", "neighbours' posteriors"),
        ("fit to the phones", "neighbours' fit"),
    ):
        padded = np.pad(table[:, EVIDENCE.index(own)], 1, "edge" if rows else "constant")
        table[:, EVIDENCE.index(around)] = (padded[:-2] + padded[2:]) / 2
    return table


def confidences(rows: Floats, weights: Weights) -> list[float]:
    """A layer of format 1 has a calibration for only the first columns."""
    odds = rows[:, : len(weights.calibration)] @ weights.calibration[: rows.shape[1]]
    return list((1 / (1 + np.exp(-np.clip(odds, -30, 30)))).tolist())
