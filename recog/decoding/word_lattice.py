"""The word lattice: what a first pass gives, what a second pass changes, and what results read."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import NamedTuple, Protocol

import numpy as np

from lattices.algorithms import sweep
from lattices.kernels import Floats, Records
from lattices.table import ArcTable
from recog.decoding.graph import DecodingGraph
from recog.decoding.labels import read_links
from recog.decoding.links import LINK, Heard, Link, as_known, rows_of
from recog.decoding.timing import Clock, delays_of, joints_of, timed_phones
from recog.io.results import TimedPhone
from recog.lexicon.tree import ParseTree
from recog.search.trellis import Trellis, arc_table, near_best
from recog.terminals.weights import Weights

_REMEMBERED_WORDS, _REMEMBERED_NEW_WORDS = 40, 30

# For some weights, what each link's score gains when that weight rises by one.
Features = Mapping[str, Floats]


class SecondPass(Protocol):
    """Makes a better word lattice of one. It is given each settled stretch of an input in turn."""

    def __call__(self, lattice: "WordLattice") -> "WordLattice": ...


def weighted_sum(features: Features, weights: Weights) -> Floats:
    return np.sum([getattr(weights, name) * values for name, values in features.items()], axis=0)


@dataclass(frozen=True)
class Path:
    score: float
    links: list[Link]

    @cached_property
    def words(self) -> list[Link]:
        return [link for link in self.links if link.word]


class Region(NamedTuple):
    """The part of a first pass's best path between two of its words, or from or to its end."""

    source: int  # Junctions.
    target: int
    first: int  # Nodes of the input.
    last: int
    score: float
    best_heard: float  # The score of the input's own best path there.
    history: int  # The language model's state at its start.
    words: list[Link]
    following: Link | None  # The word after it.

    def overlaps(self, other: "Region") -> bool:
        return self.source < other.target and other.source < self.target


class Detour(NamedTuple):
    """Another way through a region. Most lose, so their links are made only when asked for."""

    region: Region
    gain: float
    make_links: Callable[[], list[Link]]  # In order, without junctions.
    features: Mapping[str, float] = MappingProxyType({})  # The gain's slope in some weights.

    def links(self) -> list[Link]:
        """The first takes whatever of the gain their own scores leave."""
        first, *rest = self.make_links()
        score = self.region.score + self.gain - sum(link.score for link in rest)
        return [first._replace(score=score), *rest]


@dataclass(frozen=True)
class History:
    """What came before a word lattice in its input."""

    words: tuple[str, ...] = ()  # The last few.
    new_words: tuple[Link, ...] = ()  # The last distinct ones, which may well come again.
    last_phone: TimedPhone | None = None  # Of the last word, with its time in the input.


@dataclass(frozen=True, eq=False)
class WordLattice:
    """The likely words of a stretch of input. Paths run from junction 0 to the highest one.

    A first pass's links are read off its trellis only when they are asked for, since most callers
    want the best path alone.
    """

    graph: DecodingGraph
    trellis: Trellis
    history: History
    best: Path
    weights: Weights  # Those that the scores were made with.
    beam: float  # Paths further from the best are no alternatives.
    features: Features = field(default_factory=dict)  # Of the last second pass. Tuning reads them.
    _links: Records | None = None
    _new_words: Records | None = None  # Links to use in place of the trellis' new words.
    _loss: float = 0.0  # How much lower those have made the best score.
    _detours: Sequence[Detour] = ()  # Beside the trellis' links.

    @classmethod
    def of(
        cls, trellis: Trellis, graph: DecodingGraph, history: History | None = None
    ) -> "WordLattice":
        spans, score = trellis.best_path()
        best = Path(score, rows_of(read_links(spans, trellis, graph)))
        return cls(graph, trellis, history or History(), best, graph.weights, trellis.beam)

    @property
    def links(self) -> Records:
        """An array of LINK, sorted by source."""
        return self.pruned(self.beam).links if self._links is None else self._links

    @property
    def is_first_pass(self) -> bool:
        return self._links is None and self._new_words is None and not self._detours

    def pruned(self, beam: float, most_links: int | None = None) -> "WordLattice":
        """With only the paths within `beam` of the best, or within less if they are too many."""
        if self._links is None and self._detours:
            return self._with_detours_read(beam, most_links).pruned(beam, most_links)
        if self._links is None:
            return replace(self, _links=self._read(beam, most_links))
        links = self._links
        kept = near_best(links["source"], links["target"], links["score"], beam, most_links)
        features = {name: values[kept] for name, values in self.features.items()}
        return replace(self, _links=links[kept], features=features)

    def with_new_words(self, links: Records, margin: float) -> "WordLattice":
        """A first pass's lattice, with these links in place of all its new words.

        They stand for new words within `margin` of the best path, and for all those on it.
        """
        if not len(links):
            return replace(self, _new_words=links)
        scores = dict(sorted(links[["number", "score"]].tolist()))
        # A path that wins now was no further behind than the best one has fallen.
        fall = sum(link.score - scores.get(link.number, link.score) for link in self.best.links)
        lattice = replace(self, _new_words=links, _loss=max(fall, margin))
        best = lattice.with_links(lattice._read(0.0, None)).best
        return replace(lattice, best=best, _loss=max(self.best.score - best.score, 0))

    def region(self, first: int, stop: int) -> Region:
        """Of a first pass: the one that has the best path's words from `first` up to `stop`."""
        words, junctions = self.best.words, self.trellis.junctions
        following = words[stop] if stop < len(words) else None
        source = words[first - 1].target if first else 0
        target = following.source if following else int(self.trellis.best_token["origin"])
        start, end = (junctions["node"].item(junction) for junction in (source, target))
        scores, onwards = junctions["score"], self.trellis.input.nodes["backward_score"]
        return Region(
            source,
            target,
            start,
            end,
            score=scores.item(target) - scores.item(source),
            best_heard=onwards.item(start) - onwards.item(end),
            history=junctions["history"].item(source),
            words=words[first:stop],
            following=following,
        )

    def with_detours(self, detours: Sequence[Detour]) -> "WordLattice":
        """A first pass's lattice, with further ways through some of its regions."""
        # For each junction at which some end: the best gain up to it, and the detours that make it.
        best: dict[int, tuple[float, list[Detour]]] = {0: (0.0, [])}
        for detour in sorted(detours, key=lambda detour: detour.region.target):
            gain, taken = best[max(j for j in best if j <= detour.region.source)]
            if gain + detour.gain > best[max(best)][0]:
                best[detour.region.target] = gain + detour.gain, [*taken, detour]
        (gain, taken), links = best[max(best)], self.best.links
        for detour in taken:
            region = detour.region
            before = [link for link in links if link.target <= region.source]
            inside = (link._replace(target=region.target) for link in detour.links())
            links = [*before, *inside, *(link for link in links if link.source >= region.target)]
        return replace(self, best=Path(self.best.score + gain, links), _detours=detours)

    def _with_detours_read(self, beam: float, most_links: int | None) -> "WordLattice":
        """Each detour has junctions of its own, which follow the one that it leaves."""
        links, paths = self._read(beam, most_links), [d.links() for d in self._detours]
        stride = sum(map(len, paths)) + 1
        ends = (stride * np.column_stack([links["source"], links["target"]]).astype(int)).tolist()
        features: dict[str, Floats] = defaultdict(partial(np.zeros, len(links) + stride - 1))
        for (region, _, _, slopes), path in zip(self._detours, paths, strict=True):
            for name, slope in slopes.items():
                features[name][len(ends)] = slope
            first_place = stride * region.source + len(ends) - len(links)
            inner = range(first_place + 1, first_place + len(path))
            sources, targets = [stride * region.source, *inner], [*inner, stride * region.target]
            ends += zip(sources, targets, strict=True)
        links = np.concatenate([links, *(np.array(path, LINK) for path in paths)])
        links["source"], links["target"] = np.unique(ends, return_inverse=True)[1].reshape(-1, 2).T
        order = np.argsort(links["source"], kind="stable")
        features = {name: values[order] for name, values in features.items()}
        return replace(self, features=features, _links=links[order])

    def _read(self, beam: float, most_links: int | None) -> Records:
        """The links near the best path, off the trellis."""
        if self._new_words is None:
            return read_links(self.trellis.spans(beam, most_links), self.trellis, self.graph)
        spans = self.trellis.spans(beam + self._loss)
        return self._merged(spans[~self.graph.is_new(spans["label"])], beam, most_links)

    def _merged(self, spans: Records, beam: float, most_links: int | None = None) -> Records:
        """The links near the best path, of some spans and the new words."""
        assert self._new_words is not None
        columns = (np.append(spans[n], self._new_words[n]) for n in ("source", "target", "score"))
        sources, targets, scores = columns
        order = np.argsort(sources, kind="stable")
        kept = order[near_best(sources[order], targets[order], scores[order], beam, most_links)]
        links, is_span = np.empty(len(kept), LINK), kept < len(spans)
        links[is_span] = read_links(spans[kept[is_span]], self.trellis, self.graph)
        links[~is_span] = self._new_words[kept[~is_span] - len(spans)]
        return links

    def with_links(self, links: Records, features: Features | None = None) -> "WordLattice":
        """The lattice of other links over the same input. They must be sorted by source."""
        sources, targets, scores = (links[name].copy() for name in ("source", "target", "score"))
        totals = sweep(sources, targets, scores, int(targets.max()) + 1, 0, False)
        order = np.argsort(totals[sources] + scores, kind="stable").tolist()
        best_into, path = dict(zip(targets[order].tolist(), order, strict=True)), []
        junction = len(totals) - 1
        while junction:
            path.append(best_into[junction])
            junction = sources.item(path[-1])
        best = Path(float(totals[-1]), rows_of(links[path[::-1]]))
        return replace(self, best=best, features=features or {}, _links=links)

    def table(self) -> ArcTable:
        """An arc for each of the `links`, with its word as the label and its whole score."""
        links = self.links
        return arc_table(links, links["word"].tolist(), self.trellis.input)

    def heard(self, link: Link) -> Heard:
        return link.heard or Heard(self.trellis, self.trellis.steps(link.number))

    def timed_phones(self, link: Link, tree: ParseTree) -> tuple[TimedPhone, ...]:
        trellis, steps, _, names = self.heard(link)
        return timed_phones(steps, trellis.input, names or self.graph.inventory.unit_names, tree)

    @property
    def clock(self) -> Clock:
        input = self.trellis.input
        return Clock(input, delays_of(self.graph.inventory, input), self.history.last_phone)

    def edge_phone(self, side: int) -> TimedPhone | None:
        """The first phone of the best path's words, for side 0; or the last, for side -1."""
        return self._edge_phone(self.best.words, side)

    def _edge_phone(self, links: Sequence[Link], side: int) -> TimedPhone | None:
        heard = (self.timed_phones(link, ParseTree(())) for link in links[:: side or 1])
        return next((phones[side] for phones in heard if phones), None)

    def spoken_span(self, link: Link) -> tuple[float | None, float | None]:
        """When any link's word was said, if the best path's words stood around it."""
        (input, delays, before), words = self.clock, self.best.words
        if not (delays and (phones := self.timed_phones(link, ParseTree(())))):
            return input.time(link.first), input.time(link.last)
        before = (
            self._edge_phone([other for other in words if other.last <= link.first], -1) or before
        )
        after = self._edge_phone([other for other in words if other.first >= link.last], 0)
        edges = delays.edges(joints_of([phones, [after]] if after else [phones], before))
        return edges.item(0, 1), edges.item(1, 0)

    def following_history(self) -> History:
        """The history of the stretch after this one."""
        words = *self.history.words, *(link.word for link in self.best.words)
        spelled = (as_known(link) for link in self.best.links if link.parse and link.heard)
        new_words = {link.word: link for link in (*self.history.new_words, *spelled)}
        return History(
            words[-_REMEMBERED_WORDS:],
            (*new_words.values(),)[-_REMEMBERED_NEW_WORDS:],
            self.edge_phone(-1) or self.history.last_phone,
        )
