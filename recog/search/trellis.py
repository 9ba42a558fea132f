"""The trellis: every link that a search made, under its network's labels, and their steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lattices.algorithms import sweep
from lattices.kernels import Floats, Ints, Record, Records
from lattices.table import NO_LABEL, ArcTable
from recog._util.ragged import numbered
from recog.search.lattice import CompiledLattice
from recog.search.network import NO_WORD

# A link, from the junction `source` at the input's node `first` to `target` at `last`. `number` is
# its place in the trellis, or -1 for the end of a path. `language` is the language model's part of
# `score`, before scaling.
SPAN = np.dtype(
    [("number", "i4"), ("source", "i4"), ("target", "i4"), ("first", "i4"), ("last", "i4"),
     ("label", "i4"), ("score", "f8"), ("language", "f8")]
)  # fmt: skip
_ROUNDING = 1e-6


class Step(NamedTuple):
    """A unit that was heard as an arc of the input. A skip has no unit, and a deletion no arc."""

    unit: int  # Or -1.
    arc: int  # Or -1.
    column: int  # Of a new word, or -1.


class StepTable(NamedTuple):
    """The steps of many links, in order."""

    owners: Ints  # For each step, the position of its link among those asked for.
    units: Ints
    arcs: Ints
    contexts: Ints  # The terminal context before the step.


@dataclass(frozen=True, eq=False)
class Trellis:
    """Paths run from junction 0 to the origin of one of the `last_tokens`.

    Its records are those of `recog.search.buffers`. Every link leads to a higher junction.
    """

    input: CompiledLattice
    junctions: Records
    links: Records
    traces: Records
    last_tokens: Records
    beam: float
    ends_sentence: bool

    def backtrace(self, junction: int, stop: int = 0) -> Iterator[int]:
        """The links of the best path to a junction, from its end back to the junction `stop`."""
        best, sources = self.junctions["best_link"], self.links["source"]
        while junction > stop:
            yield (link := best.item(junction))
            junction = sources.item(link)

    @property
    def best_token(self) -> Record:
        return self.last_tokens[self.last_tokens["score"].argmax()]

    @property
    def best_score(self) -> float:
        return float(self.best_token["score"] - self.junctions["score"][0])

    def best_path(self) -> tuple[Records, float]:
        """The spans of the best path that have a label or a step, and the path's score."""
        spans = self.path_to(int(self.best_token["origin"]))
        spans = spans[(spans["label"] != NO_WORD) | (self.links["trace"][spans["number"]] >= 0)]
        return spans, self.best_score

    def path_to(self, junction: int) -> Records:
        """The spans of the best path to a junction."""
        return self._spans(np.array([*self.backtrace(junction)][::-1], int))

    def spans(self, beam: float, most: int | None = None) -> Records:
        """The spans of the paths near the best, as `near_best` chooses and orders them."""
        tokens = self.last_tokens[self.last_tokens["score"] > -np.inf]
        endings = np.zeros(len(tokens), SPAN)
        endings["number"], endings["label"] = -1, NO_WORD
        endings["source"], endings["target"] = tokens["origin"], len(self.junctions)
        endings["first"] = self.junctions["node"][tokens["origin"]]
        endings["last"], endings["language"] = self.input.size - 1, tokens["language"]
        endings["score"] = tokens["score"] - self.junctions["score"][tokens["origin"]]
        columns = (
            np.append(self.links[name], endings[name]) for name in ("source", "target", "score")
        )
        sources, targets, scores = columns
        near = near_best(sources, targets, scores, beam, most)
        is_ending = near >= len(self.links)
        spans = np.empty(len(near), SPAN)
        spans[~is_ending] = self._spans(near[~is_ending])
        spans[is_ending] = endings[near[is_ending] - len(self.links)]
        return spans

    def _spans(self, numbers: Ints) -> Records:
        links, spans = self.links.take(numbers), np.empty(len(numbers), SPAN)
        for name in "source", "target", "label", "score", "language":
            spans[name] = links[name]
        nodes = self.junctions["node"]
        spans["number"] = numbers
        spans["first"] = nodes[links["source"]]
        spans["last"] = nodes[links["target"]]
        return spans

    def steps(self, number: int) -> list[Step]:
        """The steps of one link; none for the number -1."""
        return [step for step, label in self._traces(number) if label == NO_WORD]

    def labels(self, number: int) -> list[int]:
        """Those of the exits inside a link, and then its own."""
        inner = [label for _, label in self._traces(number) if label != NO_WORD]
        return [*inner, self.links["label"].item(number)]

    def _traces(self, number: int) -> list[tuple[Step, int]]:
        traces, trace = [], self.links["trace"].item(number) if number >= 0 else -1
        while trace >= 0:
            _, trace, arc, unit, column, label = self.traces[trace].item()
            traces.append((Step(unit, arc, column), label))
        return traces[::-1]

    def step_table(self, numbers: Ints) -> StepTable:
        """`steps`, for many links at once."""
        owners, rounds = np.flatnonzero(numbers >= 0), [(np.zeros(0, int), np.zeros(0, int))]
        traces = self.links["trace"][numbers[owners]]
        while (is_open := traces >= 0).any():
            rounds.append((owners := owners[is_open], traces := traces[is_open]))
            traces = self.traces["previous"][traces]
        owners, traces = map(np.concatenate, zip(*rounds, strict=True))
        order = np.lexsort((traces, owners))
        owners, steps = owners[order], self.traces.take(traces[order])
        first_contexts = self.junctions["context"][self.links["source"][numbers[owners]]]
        contexts = np.where(steps["previous"] < 0, first_contexts, np.roll(steps["context"], 1))
        return StepTable(owners, steps["unit"].astype(np.int32), steps["arc"], contexts)


def scores_through(sources: Ints, targets: Ints, scores: Floats) -> Floats:
    """For each link, the score of the best path over it from junction 0 to the last one.

    The links must be in topological order.
    """
    sources, targets, scores = map(np.ascontiguousarray, (sources, targets, scores))
    end = int(targets.max())
    before = sweep(sources, targets, scores, end + 1, 0, False)
    after = sweep(
        targets[::-1].copy(), sources[::-1].copy(), scores[::-1].copy(), end + 1, end, False
    )
    return before[sources] + scores + after[targets]


def near_best(sources: Ints, targets: Ints, scores: Floats, beam: float, most: int | None) -> Ints:
    """The links of the paths within `beam` of the best, sorted by source.

    The beam narrows until there are about `most`.
    """
    through = scores_through(sources, targets, scores)
    near = np.flatnonzero(through >= through.max() - min(beam, 1e20) - _ROUNDING)
    if most and len(near) > most:
        near = near[through[near] >= np.partition(through[near], -most)[-most] - _ROUNDING]
    return near[np.argsort(sources[near], kind="stable")]


def arc_table(links: Records, names: Sequence[str], input: CompiledLattice) -> ArcTable:
    """Links that are sorted by source, as a lattice with an arc for each in the same order.

    `names` are their labels, empty for none. An arc's `acoustic` is its link's whole score.
    """
    junctions, ends = np.unique([links["source"], links["target"]], return_inverse=True)
    sources, targets = ends.reshape(2, -1).astype(np.int32)
    times = np.empty(len(junctions))
    times[targets], times[sources] = (input.nodes["time"][links[end]] for end in ("last", "first"))
    index = numbered(filter(None, names))
    labels = np.array([index.get(name, NO_LABEL) for name in names], np.int32)
    scores, end = np.ascontiguousarray(links["score"]), len(junctions) - 1
    return ArcTable(
        input.table.id, tuple(index), sources, targets, labels, scores, 0 * scores, times, 0, end
    )
