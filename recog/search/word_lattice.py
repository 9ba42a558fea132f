"""What the kernel found: its best path, its likely links, and how sure each link is."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lattices.algorithms import backward, distinct_paths, forward, posteriors
from lattices.table import NO_LABEL, ArcTable
from recog.kernels import Floats, Ints, kernel
from recog.ragged import Ragged, numbered
from recog.search.heard import Heard
from recog.search.kernel import Found
from recog.search.network import NO_WORD

_LATTICE_BEAM = 12.0
_STRETCH = 64  # Links are filed by stretches of this many nodes.


class Link(NamedTuple):
    """A word, or phones skipped between words, from one node of the heard lattice to another."""

    number: int
    label: int
    first: int
    last: int
    score: float
    language: float  # The n-gram's part of the score, before scaling.


class Path(NamedTuple):
    score: float
    links: list[Link]  # Those with a label or a trace.


class WordLattice:
    """`name` gives the text of a link that has a label. Links of equal text support each other."""

    def __init__(
        self, found: Found, heard: Heard, name: Callable[["WordLattice", Link], str]
    ) -> None:
        self.found, self.heard, self._name = found, heard, name
        self._by_name: dict[float, dict[tuple[str, int], list[tuple[Link, float]]]] = {}

    def links(self, indices: Ints) -> list[Link]:
        links, nodes = self.found.links.take(indices), self.found.junctions["node"]
        columns = indices, links["label"], nodes[links["source"]], nodes[links["target"]]
        rows = (column.tolist() for column in (*columns, links["score"], links["language"]))
        return [Link(*row) for row in zip(*rows, strict=True)]

    def name(self, link: Link) -> str:
        return self._name(self, link)

    def _path(self, indices: Ints) -> Path:
        links = self.found.links.take(indices)
        telling = (links["label"] != NO_WORD) | (links["trace"] >= 0)
        return Path(float(links["score"].sum()), self.links(indices[telling]))

    def best(self) -> Path:
        return self._path(_best_links(self.found.junctions, self.found.links))

    def steps(self, link: Link) -> list[tuple[int, int]]:
        """The link's (unit, heard arc) pairs; -1 for a skip's unit and a deletion's arc."""
        steps, trace = [], self.found.links[link.number]["trace"]
        while trace >= 0:
            trace, arc, unit = self.found.traces[trace].item()
            steps.append((unit, arc))
        return steps[::-1]

    @cached_property
    def likely(self) -> tuple[ArcTable, list[Link]]:
        """The links near the best path as a table, whose `acoustic` is their whole score."""
        table = _near_the_best(self.found, self.heard, _LATTICE_BEAM)
        table = table.renumbered(np.unique(np.append(table.sources, table.end)))
        kept = self.links(table.labels)
        names = [None if link.label == NO_WORD else self.name(link) for link in kept]
        index = numbered(name for name in names if name is not None)
        labels = np.array([NO_LABEL if name is None else index[name] for name in names], np.int32)
        return replace(table, symbols=tuple(index), labels=labels), kept

    def paths(self) -> Iterator[Path]:
        """The best path of each distinct string of names, best first."""
        table, links = self.likely
        for path in distinct_paths(table, 1.0):
            yield self._path(np.array([links[arc].number for arc in path.arcs]))

    def covering(self, link: Link, name: str, scale: float) -> list[tuple[Link, float]]:
        """The links of a name that cover the middle of `link`, with their posteriors."""
        table, links = self.likely
        if scale not in self._by_name:
            groups = self._by_name[scale] = defaultdict(list)
            shares = posteriors(table, acoustic_scale=scale).tolist()
            for label, other, share in zip(table.labels.tolist(), links, shares, strict=True):
                for stretch in range(other.first // _STRETCH, other.last // _STRETCH + 1):
                    if label != NO_LABEL:
                        groups[table.symbols[label], stretch].append((other, share))
        middle = (link.first + link.last) // 2
        near = self._by_name[scale].get((name, middle // _STRETCH), [])
        return [
            pair for pair in near if pair[0].first <= middle < max(pair[0].last, pair[0].first + 1)
        ]


def _near_the_best(found: Found, heard: Heard, beam: float) -> ArcTable:
    """The links of paths within `beam` of the best, labelled by their index."""
    links, nodes = found.links, found.junctions["node"]
    sources, targets, scores = (links[name].copy() for name in ("source", "target", "score"))
    table = ArcTable(
        heard.table.id, (), sources, targets, np.arange(len(links)), scores, np.zeros(len(links)),
        heard.times[nodes], 0, len(nodes) - 1,
    )  # fmt: skip
    before, after = forward(table, scores), backward(table, scores)
    return table.with_arcs(before[sources] + scores + after[targets] >= after[0] - beam)


def rescore_links(
    found: Found, heard: Heard, label: int, change: Callable[[Ragged], Floats]
) -> None:
    """Add `change(units)` to the links of one label, and choose the best path anew."""
    indices = _near_the_best(found, heard, np.finfo(float).max).labels
    indices = indices[found.links["label"][indices] == label]
    if len(indices):
        found.links["score"][indices] += change(
            Ragged(*_units(found.links["trace"][indices], found.traces))
        )
        _choose_best_links(found.junctions, found.links)


@kernel
def _units(lasts: Ints, traces: np.ndarray) -> tuple[Ints, Ints]:
    units, offsets = [], np.zeros(len(lasts) + 1, np.int32)
    for row in range(len(lasts)):
        trace = lasts[row]
        while trace >= 0:
            if traces[trace].unit >= 0:
                units.append(traces[trace].unit)
            trace = traces[trace].previous
        units[offsets[row] :] = units[offsets[row] :][::-1]
        offsets[row + 1] = len(units)
    return np.array(units), offsets


@kernel
def _choose_best_links(junctions: np.ndarray, links: np.ndarray) -> None:
    best = np.full(len(junctions), -np.inf)
    best[0] = 0.0
    for index, link in enumerate(links):
        if best[link.source] + link.score > best[link.target]:
            best[link.target] = best[link.source] + link.score
            junctions[link.target].best_link = index


@kernel
def _best_links(junctions: np.ndarray, links: np.ndarray) -> Ints:
    path, link = [], junctions[-1].best_link
    while link >= 0:
        path.append(link)
        link = junctions[links[link].source].best_link
    return np.array(path[::-1])
