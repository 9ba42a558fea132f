"""What a search found: its best path, the links near that, and the steps inside each link."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from lattices.algorithms import sweep
from lattices.kernels import Floats, Ints, Records
from lattices.table import NO_LABEL, ArcTable
from recog._util.ragged import numbered
from recog.search.network import NO_WORD
from recog.terminals.lattice import CompiledLattice


class Link(NamedTuple):
    """A word, or terminals skipped between words, from one node of the input to another."""

    number: int
    label: int
    first: int
    last: int
    score: float
    language: float  # The language model's part of the score, before scaling.


class Path(NamedTuple):
    score: float
    links: list[Link]  # Those with a label or a step.

    @property
    def words(self) -> list[Link]:
        return [link for link in self.links if link.label != NO_WORD]


class Steps(NamedTuple):
    """The steps of some links. A skip has the unit -1, and a deletion has the arc -1."""

    owners: Ints  # For each step, the position of its link among those asked for.
    units: Ints
    arcs: Ints
    contexts: Ints  # The terminal context before the step.


@dataclass(frozen=True, eq=False)
class WordLattice:
    """Paths run from junction 0 to the origin of one of the `last_tokens`.

    Its records are those of `recog.search.buffers`. The links are in topological order.
    """

    lattice: CompiledLattice
    junctions: Records
    links: Records
    traces: Records
    last_tokens: Records
    beam: float

    # A table's `language` is scaled by this, so that it can be read but changes no path's score.
    LANGUAGE_WEIGHT: ClassVar[float] = 2.0**-70

    def backtrace(self, junction: int, stop: int = 0) -> Iterator[int]:
        """The links of the best path to a junction, from its end back to the junction `stop`."""
        best, sources = self.junctions["best_link"], self.links["source"]
        while junction > stop:
            yield (link := best.item(junction))
            junction = sources.item(link)

    def best(self) -> Path:
        token = self.last_tokens[self.last_tokens["score"].argmax()]
        numbers = np.array([*self.backtrace(int(token["origin"]))][::-1], int)
        return self.path(numbers, float(token["score"] - self.junctions["score"][0]))

    def path(self, numbers: Ints, score: float) -> Path:
        """Of the links with these numbers; -1, as in `table`, is passed over."""
        links = self.links.take(numbers := numbers[numbers >= 0])
        is_telling = (links["label"] != NO_WORD) | (links["trace"] >= 0)
        return Path(score, self.described(numbers[is_telling]))

    def described(self, numbers: Ints) -> list[Link]:
        links, nodes = self.links.take(numbers), self.junctions["node"]
        columns = numbers, links["label"], nodes[links["source"]], nodes[links["target"]]
        rows = (column.tolist() for column in (*columns, links["score"], links["language"]))
        return [Link(*row) for row in zip(*rows, strict=True)]

    def table(self, beam: float, most_arcs: int | None = None) -> ArcTable:
        """The paths within `beam` of the best, labelled by link number; the last arcs have none.

        The beam narrows until there are about `most_arcs`.

        `acoustic` is an arc's whole score, and `language` is the language model's unscaled part,
        times LANGUAGE_WEIGHT.
        """
        links, end = self.links, len(self.junctions)
        tokens = self.last_tokens[self.last_tokens["score"] > -np.inf]
        endings = tokens["score"] - self.junctions["score"][tokens["origin"]]
        scores = np.append(links["score"], endings)
        sources = np.append(links["source"], tokens["origin"])
        targets = np.append(links["target"], np.full(len(tokens), end, np.int32))
        rest = sweep(
            targets[::-1].copy(), sources[::-1].copy(), scores[::-1].copy(), end + 1, end, False
        )
        through = self.junctions["score"][sources] + scores + rest[targets]
        near = np.flatnonzero(through >= tokens["score"].max() - min(beam, 1e20) - 1e-6)
        if most_arcs and len(near) > most_arcs:
            near = near[through[near] >= np.partition(through[near], -most_arcs)[-most_arcs] - 1e-6]
        nodes, ends = np.unique([sources[near], targets[near]], return_inverse=True)
        ends = ends.reshape(2, -1).astype(np.int32)
        times = self.lattice.nodes["time"][np.append(self.junctions["node"], self.lattice.size - 1)]
        table = ArcTable(
            self.lattice.table.id,
            (),
            ends[0],
            ends[1],
            np.where(near < len(links), near, NO_LABEL),
            scores[near],
            np.zeros(len(near)),
            times[nodes],
            0,
            len(nodes) - 1,
        ).with_arcs(order := np.argsort(ends[0], kind="stable"))
        table.language[:] = np.append(links["language"], tokens["language"])[near[order]]
        table.language[:] *= self.LANGUAGE_WEIGHT
        return table.trimmed()

    def named_table(self, beam: float, name: Callable[[Link], str]) -> tuple[ArcTable, Ints]:
        """`table`, labelled by the names of the links with a word; and each arc's link."""
        table = self.table(beam)
        arcs = (
            np.flatnonzero((table.labels >= 0) & (self.links["label"][table.labels] != NO_WORD))
            if len(self.links)
            else table.labels[:0]
        )
        names = [name(link) for link in self.described(table.labels[arcs])]
        index, labels = numbered(names), np.full(len(table.labels), NO_LABEL, np.int32)
        labels[arcs] = [index[own] for own in names]
        return replace(table, symbols=tuple(index), labels=labels), table.labels

    def rebuilt(
        self, sources: Ints, targets: Ints, numbers: Ints, scores: Floats, language: Floats
    ) -> "WordLattice":
        """Some links between new junctions, with new scores. They are sorted by source, and lead
        to higher junctions, of which the last is the end. The number -1 is a link without a word.
        """
        links, junctions = (
            np.zeros(len(numbers), self.links.dtype),
            np.zeros(targets.max() + 1, self.junctions.dtype),
        )
        old = self.links.take(numbers[is_old := numbers >= 0])
        links["label"] = links["trace"] = -1
        links["label"][is_old], links["trace"][is_old] = old["label"], old["trace"]
        links["source"], links["target"], links["score"], links["language"] = (
            sources,
            targets,
            scores,
            language,
        )
        junctions["node"] = self.junctions["node"][
            self.last_tokens["origin"][self.last_tokens["score"].argmax()]
        ]
        for ends, side in (sources, "source"), (targets, "target"):
            junctions[ends[is_old]] = self.junctions[old[side]]
        best = junctions["score"] = sweep(
            links["source"].copy(), links["target"].copy(), scores, len(junctions), 0, False
        )
        order = np.argsort(best[sources] + scores, kind="stable")
        junctions["best_link"][targets[order]] = order
        last = np.zeros(1, self.last_tokens.dtype)
        last["origin"], last["score"] = len(junctions) - 1, best[-1]
        return replace(self, junctions=junctions, links=links, last_tokens=last)

    def steps(self, link: Link) -> list[tuple[int, int]]:
        """The link's (unit, arc) pairs."""
        steps, trace = [], self.links["trace"].item(link.number)
        while trace >= 0:
            _, trace, arc, unit = self.traces[trace].item()
            steps.append((unit, arc))
        return steps[::-1]

    def all_steps(self, numbers: Ints) -> Steps:
        """The steps of many links at once, in order."""
        links, rounds = self.links.take(numbers), [(np.zeros(0, int), np.zeros(0, int))]
        owners, traces = np.arange(len(links)), links["trace"]
        while (is_open := traces >= 0).any():
            rounds.append((owners := owners[is_open], traces := traces[is_open]))
            traces = self.traces["previous"][traces]
        owners, traces = map(np.concatenate, zip(*rounds, strict=True))
        order = np.lexsort((traces, owners))
        owners, steps = owners[order], self.traces.take(traces[order])
        first_contexts = self.junctions["context"][links["source"][owners]]
        contexts = np.where(steps["previous"] < 0, first_contexts, np.roll(steps["context"], 1))
        return Steps(owners, steps["unit"], steps["arc"], contexts)
