"""The word lattice: what a first pass gives, what a second pass changes, and what results read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from lattices.algorithms import sweep
from lattices.kernels import Floats, Records
from lattices.table import ArcTable
from recog.decoding.graph import DecodingGraph
from recog.decoding.labels import read_links
from recog.decoding.links import LINK, Heard, Link, as_known, rows_of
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


class Path(NamedTuple):
    score: float
    links: list[Link]

    @property
    def words(self) -> list[Link]:
        return [link for link in self.links if link.word]


@dataclass(frozen=True)
class History:
    """What came before a word lattice in its input."""

    words: tuple[str, ...] = ()  # The last few.
    new_words: tuple[Link, ...] = ()  # The last distinct ones, which may well come again.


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

    def pruned(self, beam: float, most_links: int | None = None) -> "WordLattice":
        """With only the paths within `beam` of the best, or within less if they are too many."""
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

    def following_history(self) -> History:
        """The history of the stretch after this one."""
        words = *self.history.words, *(link.word for link in self.best.words)
        spelled = (as_known(link) for link in self.best.links if link.parse and link.heard)
        new_words = {link.word: link for link in (*self.history.new_words, *spelled)}
        return History(words[-_REMEMBERED_WORDS:], (*new_words.values(),)[-_REMEMBERED_NEW_WORDS:])
