"""Cutting a long input and its text into short passages that belong together.

The input is decoded freely, and both are cut where three of its words in a row are the text's.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Indel, Levenshtein

from lattices.kernels import Floats
from recog._util.ragged import numbered
from recog.acoustics.pieces import Piece
from recog.decoding.graph_cache import GraphCache, Hearing
from recog.decoding.word_lattice import WordLattice
from recog.search.compiler import UnmappedSymbols
from recog.search.lattice import CompiledLattice

_ANCHOR_WORDS = 3
_PASSAGE_WORDS, _MOST_WORDS = 50, 150  # Of those that were heard.


class HeardWord(NamedTuple):
    """A word of the free decoding, between two `positions` of the input."""

    word: str
    start: float
    end: float


class Cut(NamedTuple):
    """So many of the heard words, and of the text's, lie before it."""

    heard: int
    written: int


class Passage(NamedTuple):
    hearing: Hearing
    input: CompiledLattice
    written: range  # Its words of the text.
    heard: range  # And those of the free decoding.


def positions(input: CompiledLattice) -> Floats:
    """Each node's time; or without times, its number in the caller's lattice."""
    nodes = input.nodes[:-1]
    return nodes["input_node"] if np.isnan(nodes["time"]).any() else nodes["time"]


def heard_words(lattice: WordLattice) -> list[HeardWord]:
    place = positions(lattice.trellis.input).item
    return [
        HeardWord(link.word, place(link.first), place(link.last)) for link in lattice.best.words
    ]


def passages(
    graphs: GraphCache, pieces: Iterable[Piece], heard: Sequence[HeardWord], written: Sequence[str]
) -> Iterator[Passage]:
    """All of the input and all of the text, in order. Without `heard` words, that is one."""
    spans = list(pairwise(cuts([word.word for word in heard], written)))[::-1]
    unmapped, hearing, input = UnmappedSymbols(), None, None

    def passage(lattice: CompiledLattice) -> Passage:
        first, last = spans.pop()
        assert hearing
        words = range(first.written, last.written), range(first.heard, last.heard)
        return Passage(hearing, lattice, *words)

    for piece, following in pairwise(chain(pieces, [None])):
        assert piece
        hearing = hearing or graphs.hearing(piece)
        compiler = graphs.compiler(piece.table, hearing.inventory, graphs.mode(hearing.inventory))
        input = unmapped.compile(compiler, piece.table, input, piece.excerpt, is_last=not following)
        while spans[1:]:
            number, places = spans[-1][1].heard, positions(input)
            if following and places[-1] < heard[number].end:
                break
            place = (heard[number - 1].end + heard[number].start) / 2
            path = np.append(0, input.arcs["target"][input.best_arcs()])
            node = int(path[np.abs(places[path] - place).argmin()])
            yield passage(input.between(0, node))
            input = input.since(node)
    assert input
    yield passage(input.between(0, input.size - 1) if heard else input)


def cuts(heard: Sequence[str], written: Sequence[str]) -> list[Cut]:
    """From the start to the end. Where the two part for long, there is a cut on either side."""
    chosen, end = [Cut(0, 0)], Cut(len(heard), len(written))
    anchors = _anchors(heard, written) if max(end) > _PASSAGE_WORDS else []
    for cut, following in pairwise([*anchors, end]):
        if max(np.subtract(following, chosen[-1])) > _PASSAGE_WORDS:
            chosen.append(cut)
    pairs = pairwise([*chosen, end])
    return [*(cut for a, b in pairs for cut in [a, *_unanchored(heard, written, a, b)]), end]


def _anchors(heard: Sequence[str], written: Sequence[str]) -> list[Cut]:
    """A cut inside each run of words that both have, of as many runs as keep their order."""
    runs = [
        [tuple(words[n : n + _ANCHOR_WORDS]) for n in range(len(words) - _ANCHOR_WORDS + 1)]
        for words in (heard, written)
    ]
    # With the others left in, a wrong pairing could cost less than a long gap on each side.
    shared = numbered(filter(set(runs[0]).__contains__, runs[1]))
    ours, theirs = ([n for n, run in enumerate(of_side) if run in shared] for of_side in runs)
    blocks = Levenshtein.opcodes(
        [shared[runs[0][n]] for n in ours], [shared[runs[1][n]] for n in theirs]
    ).as_matching_blocks()
    return [Cut(ours[a + n] + 1, theirs[b + n] + 1) for a, b, size in blocks for n in range(size)]


def _unanchored(heard: Sequence[str], written: Sequence[str], first: Cut, last: Cut) -> list[Cut]:
    """Cuts between two that are too far apart. If the text lacks most of that speech, its few
    words there go to whichever end they are more like.
    """
    size, count = last.heard - first.heard, last.written - first.written
    if size <= _MOST_WORDS:
        return []
    places = np.linspace(first, last, size // _PASSAGE_WORDS + 1).round().astype(int)[1:-1].tolist()
    if count > _PASSAGE_WORDS:
        return [Cut(*place) for place in places]

    def likeness(split: int) -> int:
        before, after = split - first.written, last.written - split
        opening = heard[first.heard : first.heard + before], written[first.written : split]
        ending = heard[last.heard - after : last.heard], written[split : last.written]
        return sum(Indel.similarity(*map("".join, pair)) for pair in (opening, ending))

    split = max(range(first.written, last.written + 1), key=likeness)
    return [Cut(place, split) for place, _ in places]
