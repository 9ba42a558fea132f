"""The input as the search reads it: arcs of terminals, pruned, and grouped by their targets."""

import math
from bisect import bisect
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, Records, inlined, kernel
from lattices.table import ArcTable
from recog._util.ragged import joined_records
from recog.errors import RecogError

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

_MOST_NODES_INSIDE_A_PAIR = 24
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
        gaps = Counter(later - tick for tick, later in pairwise(ticks))
        return Spacing(self.gaps + gaps, tuple(ticks[-1:]))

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
            count, oldest = _append(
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
    size = _arrange(nodes, arcs, beam + _ROUNDING, kept_nodes, kept_arcs, scratch)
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


@inlined
def _sweep(nodes: Records, arcs: Records) -> None:
    """Fill in the nodes' forward and backward scores."""
    for node in nodes:
        node.forward_score = node.backward_score = -np.inf
    nodes[0].forward_score = 0.0
    for arc in arcs:
        score = nodes[arc.source].forward_score + arc.score
        if score > nodes[arc.target].forward_score:
            nodes[arc.target].forward_score = score
    last = nodes[len(nodes) - 1]
    last.backward_score = -last.forward_score if last.forward_score > -np.inf else -np.inf
    for index in range(len(arcs)):
        arc = arcs[len(arcs) - 1 - index]
        score = nodes[arc.target].backward_score + arc.score
        if score > nodes[arc.source].backward_score:
            nodes[arc.source].backward_score = score


@inlined
def _shortfall(nodes: Records, source: int, score: float, target: int) -> float:
    """How far the best path over an arc lies below the best of all."""
    return -(nodes[source].forward_score + score + nodes[target].backward_score)


@kernel
def _arrange(
    nodes: Records,
    arcs: Records,
    beam: float,
    kept_nodes: Records,
    kept_arcs: Records,
    scratch: Ints,
) -> int:
    """Fill the kept nodes and arcs for `arrange`, and return the number of kept nodes."""
    incoming, rank, is_chained = scratch[0], scratch[1], scratch[2]
    _sweep(nodes, arcs)
    if nodes[len(nodes) - 1].forward_score == -np.inf:
        return 0
    beam = beam if beam < 1e20 else 1e20
    for arc in arcs:
        is_reached = arc.source == 0 or incoming[arc.source] > 0
        if is_reached and _shortfall(nodes, arc.source, arc.score, arc.target) <= beam:
            incoming[arc.target] += 1
        if nodes[arc.source].moment == nodes[arc.target].moment:
            is_chained[nodes[arc.source].moment - nodes[0].moment] = 1

    # A moment's best node goes first, unless arcs inside the moment fix its order.
    size = count = moment = first = 0
    while first < len(nodes):
        stop, best = first + 1, first
        while stop < len(nodes) and nodes[stop].moment == nodes[first].moment:
            if is_chained[nodes[first].moment - nodes[0].moment]:
                break
            if _shortfall(nodes, stop, 0.0, stop) < _shortfall(nodes, best, 0.0, best):
                best = stop
            stop += 1
        before = size
        for place in range(first, stop):
            node = best if place == first else first if place == best else place
            if node == 0 or incoming[node]:
                kept_nodes[size] = nodes[node]
                kept_nodes[size].first_arc, kept_nodes[size].moment = count, moment
                rank[node], size, count = size, size + 1, count + incoming[node]
            incoming[node] = 0
        first, moment = stop, moment + (size > before)
    kept_nodes[size].first_arc = count

    for arc in arcs:
        is_reached = arc.source == 0 or incoming[arc.source] > 0
        shortfall = _shortfall(nodes, arc.source, arc.score, arc.target)
        if is_reached and shortfall <= beam:
            target = rank[arc.target]
            front = kept_nodes[target].first_arc
            place, best_arc = front + incoming[arc.target], kept_arcs[front]
            incoming[arc.target] += 1
            if place > front and shortfall < _shortfall(
                kept_nodes, best_arc.source, best_arc.score, target
            ):
                kept_arcs[place], place = best_arc, front
            kept_arcs[place] = arc
            kept_arcs[place].source, kept_arcs[place].target = rank[arc.source], target
    return size


@inlined
def _arcs_before(
    nodes: Records, arcs: Records, node: int, pairs: Ints, gains: Floats, phone_arcs: Ints
) -> int:
    """Put the arcs of one phone that reach a node over nothing but blanks into `found`, and
    return how many they are. `gains[n]` becomes the best score of the blanks from `node - n`.
    """
    gains[0], farthest, back, count = 0.0, 0, 0, 0
    while back <= farthest:
        for index in range(nodes[node - back].first_arc, nodes[node - back + 1].first_arc):
            arc, distance = arcs[index], node - arcs[index].source
            if gains[back] == -np.inf or arc.source < 0:
                continue
            if 0 <= arc.terminal < len(pairs) and count < len(phone_arcs):
                phone_arcs[count], count = index, count + 1
            elif arc.terminal < 0 and distance < len(gains):
                while farthest < distance:
                    farthest += 1
                    gains[farthest] = -np.inf
                if gains[back] + arc.score > gains[distance]:
                    gains[distance] = gains[back] + arc.score
        back += 1
    return count


@kernel
def _append(
    nodes: Records,
    arcs: Records,
    count: int,
    piece_nodes: Records,
    piece_arcs: Records,
    first_input: int,
    pairs: Ints,
    beam: float,
) -> tuple[int, int]:
    """Renumber the piece at the end of `nodes`, and write its arcs and pairs after `count` arcs.

    Returns the number of arcs, or -1 if they do not fit, and the oldest open node.
    """
    gains, phone_arcs = np.empty(_MOST_NODES_INSIDE_A_PAIR), np.empty(256, np.int32)
    shift = len(nodes) - len(piece_nodes)
    joint = nodes[shift]
    nodes[shift + 1].first_arc = count
    for piece_node in range(1, len(piece_nodes) - 1):
        node, first = nodes[shift + piece_node], count
        node.forward_score = piece_nodes[piece_node].forward_score + joint.forward_score
        node.backward_score = piece_nodes[piece_node].backward_score - joint.forward_score
        node.moment = piece_nodes[piece_node].moment + joint.moment
        for index in range(
            piece_nodes[piece_node].first_arc, piece_nodes[piece_node + 1].first_arc
        ):
            if count == len(arcs):
                return -1, 0
            arcs[count] = piece_arcs[index]
            arc, count = arcs[count], count + 1
            arc.source, arc.target = arc.source + shift, arc.target + shift
            arc.first_input += first_input if arc.first_input >= 0 else 0
        for index in range(first, count if len(pairs) else first):
            second = arcs[index]
            if second.terminal < 0:
                continue
            for place in range(_arcs_before(nodes, arcs, second.source, pairs, gains, phone_arcs)):
                arc = arcs[phone_arcs[place]]
                score = arc.score + gains[second.source - arc.target] + second.score
                terminal = pairs[arc.terminal, second.terminal]
                if terminal >= 0 and _shortfall(nodes, arc.source, score, second.target) <= beam:
                    if count == len(arcs):
                        return -1, 0
                    arcs[count] = arc
                    pair, count = arcs[count], count + 1
                    pair.target, pair.terminal, pair.score = second.target, terminal, score
                    pair.second_input = second.first_input
                    pair.last_phone, pair.last_tick = second.last_phone, second.last_tick
        nodes[shift + piece_node + 1].first_arc = count
    oldest = last = len(nodes) - 2
    for place in range(_arcs_before(nodes, arcs, last, pairs, gains, phone_arcs)):
        source = arcs[phone_arcs[place]].source
        oldest = source if source < oldest else oldest
    return count, oldest
