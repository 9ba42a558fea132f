"""A second pass over letters, which puts the recognizer's own words back into the word lattice.

Pruning can lose any path, and an n-gram can ask any price for a word. Here the words of the input's
best path cost at most what their letters would if all letters were equally likely.
"""

import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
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


def runs(flags: Sequence[bool]) -> Iterator[tuple[int, int]]:
    """The start and the stop of each run of true flags."""
    start = 0
    for flag, run in groupby(flags):
        stop = start + len([*run])
        if flag:
            yield start, stop
        start = stop


def greedy_detours(
    lattice: WordLattice, greedy: Greedy, agrees: list[bool], others: Sequence[Detour]
) -> Iterator[Detour]:
    """One between each two words that both paths have, unless they are the same there too.

    It stays within the beam of the first pass's path, and of the `others` in its place.
    """
    kept = [-1, *(number for number, flag in enumerate(agrees) if flag), len(agrees)]
    words, trellis = lattice.best.words, lattice.trellis
    end = trellis.junctions["node"].item(trellis.best_token["origin"])
    edges = [0, *(node for n in kept[1:-1] for node in (words[n].first, words[n].last)), end]
    places = greedy.places(edges)
    for before, after, start, stop in zip(kept, kept[1:], places[::2], places[1::2], strict=False):
        spans = [match.span() for match in _WORD.finditer(greedy.text, start, stop)]
        if spans or after > before + 1:
            region = lattice.region(before + 1, after)
            scores = [_word_score(lattice, greedy, *span) for span in spans]
            gain = region.best_heard + sum(scores) - region.score + _TIE
            rivals = (other.gain for other in others if other.region.overlaps(region))
            ahead = sum(max(rival, 0) for rival in rivals)
            least = max(gain, ahead - _MOST_OF_THE_BEAM * lattice.beam)
            links = partial(_links, lattice, greedy, region, (start, stop), spans, least - gain)
            scale, uniform = lattice.weights.language_scale, _uniform(lattice)
            letters = sum(stop - start for start, stop in spans)
            slopes = {
                "written_score": scale * len(spans),
                "written_scale": scale * letters * uniform,
            }
            yield Detour(region, least, links, slopes)


def _uniform(lattice: WordLattice) -> float:
    """The log probability of a letter, or of a word's end, if all are equally likely."""
    return -math.log(len(lattice.graph.inventory.script.letters) + 1)


def _prior(lattice: WordLattice, length: int) -> float:
    """The bounded log probability of a word of so many letters."""
    weights = lattice.weights
    return weights.written_score + weights.written_scale * length * _uniform(lattice)


def _word_score(lattice: WordLattice, greedy: Greedy, start: int, stop: int) -> float:
    """All that the layer and the language model give a word, and the boundary after it."""
    weights, trust = lattice.weights, lattice.trellis.input.nodes["trust"].item(greedy.ends[start])
    bonuses = weights.word_bonus + trust * weights.phone_bonus * (stop - start + 1)
    return float(weights.language_scale * _prior(lattice, stop - start) + bonuses)


def _links(
    lattice: WordLattice,
    greedy: Greedy,
    region: Region,
    whole: tuple[int, int],
    words: Sequence[tuple[int, int]],
    bonus: float,
) -> list[Link]:
    """The words of some spans of the greedy text, with a link before, between and after them."""
    graph, input = lattice.graph, lattice.trellis.input
    places = [whole[0], *(place for span in words for place in span), whole[1]]
    inner = (
        node
        for start, stop in words
        for node in (input.arcs["source"][greedy.arcs[start]], greedy.ends[stop - 1])
    )
    nodes = [region.first, *np.clip([*inner], region.first, region.last).astype(int), region.last]
    heard = -np.diff(input.nodes["backward_score"][nodes])
    links = []
    for number, (start, stop) in enumerate(zip(places, places[1:], strict=False)):
        arcs, is_word = greedy.arcs[start:stop], number % 2
        units = (
            2 * (input.arcs["terminal"][arcs] - FIRST_LETTER) if is_word else -np.ones_like(arcs)
        )
        steps = [
            Step(unit, arc, -1) for unit, arc in zip(units.tolist(), arcs.tolist(), strict=True)
        ]
        link = Link(
            first=int(nodes[number]),
            last=int(nodes[number + 1]),
            score=heard[number] + (number == 0) * (bonus + _TIE),
            heard=Heard(lattice.trellis, steps),
        )
        if is_word:
            word = graph.inventory.script.word(greedy.text[start:stop])
            is_new = graph.vocabulary.has_words and word not in graph.known_words
            link = link._replace(
                word=word,
                score=link.score + _word_score(lattice, greedy, start, stop),
                prior=_prior(lattice, stop - start),
                bonus=-lattice.weights.unknown_bonus * is_new,
                is_new=is_new,
            )
        links.append(link)
    return links
