"""Keeping the paths of a lattice that are near its best, in the order in which the search reads."""

import numpy as np

from lattices.kernels import Ints, Records, inlined, kernel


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
def shortfall_of(nodes: Records, source: int, score: float, target: int) -> float:
    """How far the best path over an arc lies below the best of all."""
    return -(nodes[source].forward_score + score + nodes[target].backward_score)


@kernel
def fill_kept(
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
        if is_reached and shortfall_of(nodes, arc.source, arc.score, arc.target) <= beam:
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
            if shortfall_of(nodes, stop, 0.0, stop) < shortfall_of(nodes, best, 0.0, best):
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
        shortfall = shortfall_of(nodes, arc.source, arc.score, arc.target)
        if is_reached and shortfall <= beam:
            target = rank[arc.target]
            front = kept_nodes[target].first_arc
            place, best_arc = front + incoming[arc.target], kept_arcs[front]
            incoming[arc.target] += 1
            if place > front and shortfall < shortfall_of(
                kept_nodes, best_arc.source, best_arc.score, target
            ):
                kept_arcs[place], place = best_arc, front
            kept_arcs[place] = arc
            kept_arcs[place].source, kept_arcs[place].target = rank[arc.source], target
    return size
