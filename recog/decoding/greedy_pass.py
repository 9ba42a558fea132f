"""A second pass over letters, which puts the recognizer's own words back into the word lattice.

Pruning can lose any path, and an n-gram can ask any price for a word. Here the words of the input's
best path cost at most about what their letters would, if all letters were equally likely.
"""

import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lattices.kernels import Ints
from recog.decoding.links import Heard, Link
from recog.decoding.word_lattice import Detour, Region, WordLattice
from recog.phones.script import SEPARATORS
from recog.search.trellis import Step
from recog.terminals.scores import FIRST_LETTER

_WORD = re.compile(rf"(?:[^ {SEPARATORS}]|(?<=\d)[{SEPARATORS}](?=\d))+")
# However unlikely the words are, their path stays within this share of the beam.
_MOST_OF_THE_BEAM = 0.9
_TIE = 1e-4  # They win one.


class Greedy(NamedTuple):
    """The best path of a word lattice's input."""

    text: str  # A letter or a space for each of its labelled arcs.
    arcs: Ints
    ends: Ints  # The node that each of those leads to.

    @classmethod
    def of(cls, lattice: WordLattice) -> "Greedy":
        input, letters = lattice.trellis.input, (*lattice.graph.inventory.script.letters, " ")
        arcs = input.best_labelled_arcs()
        terminals = (input.arcs["terminal"][arcs] - FIRST_LETTER).tolist()
        return cls("".join([letters[t] for t in terminals]), arcs, input.arcs["target"][arcs])

    def places(self, nodes: Sequence[int]) -> list[int]:
        """How much of the text lies before each of some nodes."""
        return list(self.ends.searchsorted(nodes, "right").tolist())

    def agrees(self, lattice: WordLattice) -> list[bool]:
        """For each word of the lattice's best path, whether it is also a whole word of this one."""
        script, words, text = lattice.graph.inventory.script, lattice.best.words, f" {self.text} "
        places = self.places([node for link in words for node in (link.first, link.last)])

        def is_edge(place: int) -> bool:
            pair = text[place : place + 2]
            return " " in pair or any(c in SEPARATORS or script.needs_no_space(c) for c in pair)

        return [
            script.word(self.text[start:stop]) == link.word
            and " " not in self.text[start:stop]
            and is_edge(start)
            and is_edge(stop)
            for link, start, stop in zip(words, places[::2], places[1::2], strict=True)
        ]


def greedy_detours(
    lattice: WordLattice, greedy: Greedy, agrees: list[bool], others: Sequence[Detour]
) -> Iterator[Detour]:
    """One between each two words that both paths have, unless they are the same there too.

    It stays within the beam of the first pass's path, and of the `others` in its place.
    """
    shared = [number for number, flag in enumerate(agrees) if flag]
    words, trellis = lattice.best.words, lattice.trellis
    end = trellis.junctions["node"].item(trellis.best_token["origin"])
    places = greedy.places([0, *(n for w in shared for n in (words[w].first, words[w].last)), end])
    neighbours = pairwise([-1, *shared, len(words)])
    for (before, after), start, stop in zip(neighbours, places[::2], places[1::2], strict=True):
        spans = [match.span() for match in _WORD.finditer(greedy.text, start, stop)]
        if not spans and after == before + 1:
            continue
        region = lattice.region(before + 1, after)
        scores = (_word_score(lattice, greedy, *span) for span in spans)
        ahead = sum(max(other.gain, 0) for other in others if other.region.overlaps(region))
        gain = max(
            region.best_heard + sum(scores) - region.score + _TIE,
            ahead - _MOST_OF_THE_BEAM * lattice.beam,
        )
        edges = [start, *(place for span in spans for place in span), stop]
        yield Detour(region, gain, partial(_links, lattice, greedy, region, edges))


def _prior(lattice: WordLattice, letters: int) -> float:
    """The least log probability of a word."""
    weights, alphabet = lattice.weights, len(lattice.graph.inventory.script.letters)
    return weights.written_score - weights.written_scale * letters * math.log(alphabet + 1)


def _word_score(lattice: WordLattice, greedy: Greedy, start: int, stop: int) -> float:
    """All that the layer and the language model give a word, and the boundary after it."""
    weights, trust = lattice.weights, lattice.trellis.input.nodes["trust"].item(greedy.ends[start])
    bonuses = weights.word_bonus + trust * weights.phone_bonus * (stop - start + 1)
    return float(weights.language_scale * _prior(lattice, stop - start) + bonuses)


def _links(lattice: WordLattice, greedy: Greedy, region: Region, edges: list[int]) -> list[Link]:
    """A link from each of some places in the greedy text to the next. Every other one is a word."""
    graph, input = lattice.graph, lattice.trellis.input
    starts, ends = greedy.arcs[edges[1:-1:2]], greedy.ends[np.array(edges[2:-1:2], int) - 1]
    inner = np.column_stack([input.arcs["source"][starts], ends]).clip(region.first, region.last)
    nodes = [region.first, *inner.ravel().tolist(), region.last]
    links: list[Link] = []
    for (start, stop), (first, last) in zip(pairwise(edges), pairwise(nodes), strict=True):
        arcs, is_word = greedy.arcs[start:stop].tolist(), len(links) % 2
        terminals = input.arcs["terminal"][arcs].tolist()
        units = [2 * (terminal - FIRST_LETTER) if is_word else -1 for terminal in terminals]
        heard = Heard(lattice.trellis, [Step(u, a, -1) for u, a in zip(units, arcs, strict=True)])
        score = input.nodes["backward_score"][first] - input.nodes["backward_score"][last]
        link = Link(first=first, last=last, score=score, heard=heard)
        if is_word:
            word = graph.inventory.script.word(greedy.text[start:stop])
            is_new = graph.vocabulary.has_words and word not in graph.known_words
            link = link._replace(
                word=word,
                score=score + _word_score(lattice, greedy, start, stop),
                prior=_prior(lattice, stop - start),
                bonus=-lattice.weights.unknown_bonus * is_new,
                is_new=is_new,
            )
        links.append(link)
    return links
