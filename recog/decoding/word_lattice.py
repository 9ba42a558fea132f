"""The word lattice: what a first pass gives, what a second pass changes, and what results read."""

import math
from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from lattices.algorithms import sweep
from lattices.kernels import Floats, Records
from lattices.table import ArcTable
from recog.decoding.graph import DecodingGraph
from recog.decoding.links import Link, read_links, rows_of
from recog.decoding.speller import Spelled
from recog.lm.ngram import UNKNOWN
from recog.search.lattice import CompiledLattice
from recog.search.trellis import Step, Trellis, arc_table, near_best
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


class Spellings(NamedTuple):
    """A link's spellings as an unknown word, whose steps are in this `piece` of the input."""

    piece: CompiledLattice
    ranked: list[Spelled]


@dataclass(frozen=True)
class History:
    """What came before a word lattice in its input."""

    words: tuple[str, ...] = ()  # The last few.
    new_words: tuple[Spelled, ...] = ()  # The last distinct new roots, which may well come again.
    # Each piece that was spelled since, so that none is spelled twice.
    spelled: dict[object, Spellings] = field(default_factory=dict)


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
    _new_words: list[tuple[Spelled, ...]] = field(default_factory=list)  # Before each of `best`'s.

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
            spans = self.trellis.spans(beam, most_links)
            return replace(self, _links=read_links(spans, self.trellis, self.graph))
        links = self._links
        kept = near_best(links["source"], links["target"], links["score"], beam, most_links)
        features = {name: values[kept] for name, values in self.features.items()}
        return replace(self, _links=links[kept], features=features)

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
        return replace(self, best=best, features=features or {}, _links=links, _new_words=[])

    def table(self) -> ArcTable:
        """An arc for each of the `links`, with its word as the label and its whole score."""
        links = self.links
        return arc_table(links, links["word"].tolist(), self.trellis.input)

    def steps(self, link: Link) -> list[Step]:
        return self.trellis.steps(link.number)

    def is_unspelled(self, link: Link) -> bool:
        """Whether a link is a new root that the speller may name."""
        return link.word == UNKNOWN and self.graph.mode == "open"

    def spelled(self, link: Link, spelling: Spelled | None = None) -> Link:
        """A link with its word: for a new root, the given spelling or else the best."""
        if self.is_unspelled(link):
            spelling = spelling or next(iter(self.spellings(link).ranked), None)
        if spelling is None:
            return link
        link = link._replace(word=spelling.spelling, phonemes=" ".join(spelling.phonemes))
        return link._replace(boundary=spelling.boundary, is_prefixed=spelling.is_prefixed)

    def spellings(self, link: Link) -> Spellings:
        return self._spellings(link, self._new_words_before(link.first))

    def following_history(self) -> History:
        """The history of the stretch after this one."""
        words = *self.history.words, *(self.spelled(link).word for link in self.best.words)
        return History(words[-_REMEMBERED_WORDS:], self._new_words_before(math.inf))

    def _spellings(self, link: Link, earlier: tuple[Spelled, ...]) -> Spellings:
        piece = self.trellis.input.between(link.first, link.last)
        key = tuple(piece.arcs.tolist()), *(word.spelling for word in earlier)
        if key not in self.history.spelled:
            ranked = self.graph.speller.spell(piece, earlier=earlier)
            self.history.spelled[key] = Spellings(piece, ranked)
        return self.history.spelled[key]

    def _new_words_before(self, node: float) -> tuple[Spelled, ...]:
        """The last distinct new roots of the best path before a node of the input."""
        roots = [link for link in self.best.links if self.is_unspelled(link)]
        count, known = bisect(roots, node, key=lambda link: link.last), self._new_words
        known[:1] = [self.history.new_words]
        for place in range(len(known) - 1, count):
            words = *known[place], *self._spellings(roots[place], known[place]).ranked[:1]
            distinct = tuple({word.spelling: word for word in words}.values())
            known[place + 1 : place + 2] = [distinct[-_REMEMBERED_NEW_WORDS:]]
        return known[count]
