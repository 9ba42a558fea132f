"""A piece of the input around one place, against which any word can be scored later.

A decoder often cuts an unknown word wrongly, and gives its start or its end to a short known word.
So the piece has no fixed ends: a word may start and end wherever the word lattice has a word do so,
and it is charged the lattice's best path up to there, and from there on.
"""

from collections.abc import Sequence

import numpy as np

from lattices.algorithms import backward, forward
from lattices.kernels import Floats, Ints, Records
from recog._util.ragged import joined_records
from recog.decoding.links import Link
from recog.decoding.speller import Span
from recog.decoding.word_lattice import WordLattice
from recog.search.lattice import INPUT_ARC, CompiledLattice, arrange


class Surroundings:
    """Cuts such pieces out of one word lattice."""

    def __init__(self, lattice: WordLattice) -> None:
        self._lattice, links, table = lattice, lattice.links, lattice.table()
        before, after = forward(table, table.acoustic), backward(table, table.acoustic)
        # For each node of the input, the best score up to a junction there, and from one on.
        self._before, self._after = np.full((2, lattice.trellis.input.size), -np.inf)
        np.maximum.at(self._before, links["first"], before[table.sources])
        np.maximum.at(self._after, links["last"], after[table.targets])

    def span(self, links: Sequence[Link]) -> Span:
        """It covers some rival links, and a word on each side of the first. Any word in it must
        cross the middle of that link.
        """
        trellis, words, leader = self._lattice.trellis, self._lattice.best.words, links[0]
        left = [word for word in words if word.first < leader.first][-1:]
        right = [word for word in words if word.last > leader.last][:1]
        first, last = min(w.first for w in (*links, *left)), max(w.last for w in (*links, *right))
        middle, nodes = (leader.first + leader.last) // 2, np.arange(first, last + 1)
        entries = np.where(nodes <= middle, self._before[nodes], -np.inf)
        exits = np.where(nodes > middle, self._after[nodes], -np.inf)
        piece = _with_open_ends(trellis.input, first, entries, exits)
        if self._lattice.graph.keeps_written:  # Its junctions are no longer the trellis'.
            return Span(piece)
        return Span(piece, int(trellis.junctions["context"][leader.source]))


def _with_open_ends(
    input: CompiledLattice, first: int, entries: Floats, exits: Floats
) -> CompiledLattice:
    """Some nodes from `first` on, between a new start and a new end. Those are joined to each node
    by unlabelled arcs of these scores.
    """
    size = len(entries)
    inner = input.nodes[first : first + size]
    nodes = joined_records(inner[:1], inner, inner[-1:])
    nodes["moment"][0] -= 1
    nodes["moment"][-1] += 1
    arcs = input.arcs[inner["first_arc"][0] : input.nodes["first_arc"][first + size]]
    arcs = arcs[arcs["source"] >= first]
    for end in "source", "target":
        arcs[end] -= first - 1
    numbers = np.arange(1, size + 1)
    arcs = joined_records(
        _unlabelled(0, numbers, entries), arcs, _unlabelled(numbers, size + 1, exits)
    )
    nodes, arcs = arrange(nodes, arcs[np.argsort(arcs["target"], kind="stable")], np.inf)
    return CompiledLattice(nodes, arcs, ())


def _unlabelled(sources: Ints | int, targets: Ints | int, scores: Floats) -> Records:
    arcs = np.zeros(len(scores), INPUT_ARC)
    arcs["source"], arcs["target"], arcs["score"] = sources, targets, scores
    arcs["terminal"] = arcs["first_input"] = arcs["second_input"] = -1
    arcs = arcs[scores > -np.inf]
    arcs["score"] -= arcs["score"].max(initial=-np.inf)
    return arcs
