"""The input as the search reads it: arcs of terminals, pruned, and grouped by their targets."""

import math
from bisect import bisect
from collections import Counter
from dataclasses import dataclass, field, replace
from operator import attrgetter, sub
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, Records, kernel
from lattices.table import ArcTable
from recog._util.ragged import joined_records
from recog.errors import RecogError
from recog.search.appending import append_piece
from recog.search.pruning import fill_kept

# An arc without a terminal has -1. `first_input` and `second_input` are the arcs of the input that
# it was made from, or -1. Its first and last phone come with the ticks at which they start; all
# four are 0 if the input has no times. `goes_on` and `starts_word` score its first phone's place in
# a word, where the frames of a matrix tell that.
INPUT_ARC = np.dtype(
    [("score", "f8"), ("source", "i4"), ("target", "i4"), ("terminal", "i4"),
     ("first_input", "i4"), ("second_input", "i4"), ("first_phone", "i4"), ("first_tick", "i4"),
     ("last_phone", "i4"), ("last_tick", "i4"), ("goes_on", "f4"), ("starts_word", "f4")],
    align=True,
)  # fmt: skip
# The best path through a node falls short of the best of all by `forward_score + backward_score`.
# Neighbouring nodes of one `moment` are pruned against each other. `trust` weighs the terminal
# layer's scores at the node, and follows from the recognizer's `uncertainty` there. `input_node` is
# the node's number in its piece of the input, or -1 if the layer has made that piece anew. In a
# part of a lattice, `number` is the node's in the whole. For exact letters, `word_end` is the least
# that a path must still pay if a word ends at the node, since a boundary should then come next.
INPUT_NODE = np.dtype(
    [("forward_score", "f8"), ("backward_score", "f8"), ("time", "f8"), ("first_arc", "i4"),
     ("moment", "i4"), ("trust", "f4"), ("uncertainty", "f4"), ("input_node", "i4"),
     ("number", "i4"), ("word_end", "f4")], align=True,
)  # fmt: skip

_ROUNDING = 1e-6
_EVENLY_SPACED = 0.75  # The share of the gaps between phones that are equal in made-up times.


class Spacing(NamedTuple):
    """The gaps between the phones of a lattice's best path, counted piece by piece."""

    gaps: Counter[int]
    last_tick: tuple[int, ...] = ()

    def after(self, piece: "CompiledLattice") -> "Spacing":
        best = piece.arcs.take(piece.best_arcs())
        starts = best["first_tick"][best["first_phone"] > 0].tolist()
        ticks = list(dict.fromkeys([*self.last_tick, *starts]))
        gaps = Counter(map(sub, ticks[1:], ticks))
        gaps.update(self.gaps)
        return Spacing(gaps, tuple(ticks[-1:]))

    @property
    def is_even(self) -> bool:
        """Whether the times are so regular that they were probably made up."""
        return max(self.gaps.values(), default=0) >= _EVENLY_SPACED * self.gaps.total()


class InputPiece(NamedTuple):
    first_arc: int  # The number that `first_input` and `second_input` give its first arc.
    table: ArcTable


@dataclass(frozen=True, eq=False)
class CompiledLattice:
    """A lattice of terminals.

    Node n is entered by the arcs from its `first_arc` up to that of node n + 1, best first.
    """

    nodes: Records  # One more than there are, to end the last node's arcs.
    arcs: Records
    inputs: tuple[InputPiece, ...]
    oldest_open_node: int = 0  # A piece that follows may have arcs from this node on.
    spacing: Spacing = field(default_factory=lambda: Spacing(Counter()))

    @property
    def size(self) -> int:
        return len(self.nodes) - 1

    @property
    def table(self) -> ArcTable:
        """The first piece of the input, which has its id and origin."""
        return self.inputs[0].table

    def input_arc(self, number: int) -> tuple[ArcTable, int]:
        """The piece that has an arc of the input, and the arc's number in it."""
        first, table = self.inputs[self._piece_of(number)]
        return table, number - first

    def _piece_of(self, input_arc: int) -> int:
        return bisect(self.inputs, input_arc, key=attrgetter("first_arc")) - 1

    def time(self, node: int) -> float | None:
        time = float(self.nodes["time"][node])
        return None if math.isnan(time) else time

    def best_arcs(self) -> Ints:
        """The lattice's own best path."""
        return _best_arcs(self.nodes, self.arcs)

    def best_labelled_arcs(self) -> Ints:
        """Those of the `best_arcs` that have a terminal."""
        arcs = self.best_arcs()
        return arcs[self.arcs["terminal"][arcs] >= 0]

    def between(self, first: int, last: int, beam: float = math.inf) -> "CompiledLattice":
        """The paths from one node to another, within `beam` of their best."""
        arcs = self.arcs[self.nodes["first_arc"][first] : self.nodes["first_arc"][last + 1]]
        arcs = arcs[arcs["source"] >= first]
        arcs["source"] -= first
        arcs["target"] -= first
        nodes = joined_records(self.nodes[first : last + 1])
        nodes["number"] = np.arange(first, last + 1)
        return CompiledLattice(*arrange(nodes, arcs, beam), self.inputs)

    def during(self, start: float | None, end: float | None) -> "CompiledLattice":
        """The paths between two times, from and to the likeliest nodes of about those times."""
        if start is None and end is None:
            return self
        times = self.nodes["time"][:-1]
        if np.isnan(times).any():
            raise RecogError("the lattice has no times. Give the span as nodes=(first, last).")
        start, end = times[0] if start is None else start, times[-1] if end is None else end
        path = [0, *self.arcs["target"][self.best_arcs()].tolist()]
        first, last = (min(path, key=lambda node: abs(times[node] - t)) for t in (start, end))
        inside = (self.arcs["target"] > first) & (self.arcs["target"] <= last)
        if not (self.arcs["terminal"][inside] >= 0).any():
            raise RecogError(
                f"there is no phone between {start} s and {end} s. Give a wider span, or give it "
                "as nodes=(first, last)."
            )
        return self.between(first, last)

    def since(self, node: int) -> "CompiledLattice":
        """Without the nodes before this one. Arcs that came from them have negative sources."""
        first_arc = self.nodes["first_arc"][node]
        nodes, arcs = joined_records(self.nodes[node:]), joined_records(self.arcs[first_arc:])
        nodes["first_arc"] -= first_arc
        arcs["source"] -= node
        arcs["target"] -= node
        needed = arcs["first_input"][arcs["first_input"] >= 0].min(
            initial=self.inputs[-1].first_arc
        )
        inputs = self.inputs[self._piece_of(needed) :]
        return CompiledLattice(nodes, arcs, inputs, self.oldest_open_node - node, self.spacing)

    def extended(self, piece: "CompiledLattice", pairs: Ints, beam: float) -> "CompiledLattice":
        """With a piece whose start is this lattice's end, and arcs for its pairs of phones.

        `pairs` gives the terminal of each two phones, or -1.
        """
        number = self.inputs[-1].first_arc + len(self.inputs[-1].table.labels) if self.inputs else 0
        nodes = joined_records(self.nodes[:-1], piece.nodes[1:])
        room = len(self.arcs) + 2 * len(piece.arcs) + 16
        while True:
            arcs = np.empty(room, INPUT_ARC)
            arcs.view(np.uint8)[: self.arcs.nbytes] = self.arcs.view(np.uint8)
            count, oldest = append_piece(
                nodes, arcs, len(self.arcs), piece.nodes, piece.arcs, number, pairs, beam
            )
            if count >= 0:
                inputs = *self.inputs, InputPiece(number, piece.table)
                return CompiledLattice(nodes, arcs[:count], inputs, oldest, piece.spacing)
            room *= 3

    def start(self) -> "CompiledLattice":
        """The first node alone, to be `extended`."""
        return replace(self, nodes=self.nodes[:2], arcs=self.arcs[:0], inputs=())


def arrange(nodes: Records, arcs: Records, beam: float) -> tuple[Records, Records]:
    """Keep the paths within `beam` of the best, and order them as CompiledLattice needs.

    The arcs must be sorted by source or by target. Returns no nodes if there is no path.
    """
    kept_nodes, kept_arcs = np.zeros(len(nodes) + 1, INPUT_NODE), np.empty(len(arcs), INPUT_ARC)
    scratch = np.zeros((3, len(nodes) + 1), np.int32)
    size = fill_kept(nodes, arcs, beam + _ROUNDING, kept_nodes, kept_arcs, scratch)
    return kept_nodes[: size and size + 1], kept_arcs[: kept_nodes["first_arc"][size]]


@kernel
def score_word_ends(nodes: Records, arcs: Records, after_word: Floats) -> None:
    """Fill in `word_end`, from what each terminal costs when it follows a word."""
    for node in nodes[:-2]:
        node.word_end = -np.inf
    for number in range(len(arcs) - 1, -1, -1):
        arc = arcs[number]
        source, target = nodes[arc.source], nodes[arc.target]
        score = arc.score + target.backward_score - source.backward_score
        score += target.word_end if arc.terminal < 0 else target.trust * after_word[arc.terminal]
        source.word_end = max(source.word_end, score)


@kernel
def _best_arcs(nodes: Records, arcs: Records) -> Ints:
    """A lattice that has let go of its start may lack the first few."""
    path, count, node = np.empty(len(nodes), np.int64), 0, len(nodes) - 2
    while node > 0 and arcs[nodes[node].first_arc].source >= 0:
        count += 1
        path[-count] = nodes[node].first_arc
        node = arcs[nodes[node].first_arc].source
    return path[len(path) - count :]
