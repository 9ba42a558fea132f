"""Appending a piece to a compiled lattice, with arcs for the terminals of two phones."""

import numpy as np

from lattices.kernels import Floats, Ints, Records, inlined, kernel
from recog.search.pruning import shortfall_of

_MOST_NODES_INSIDE_A_PAIR = 24


@inlined
def _arcs_before(
    nodes: Records, arcs: Records, node: int, pairs: Ints, gains: Floats, phone_arcs: Ints
) -> int:
    """Put the arcs of one phone that reach a node over nothing but blanks into `phone_arcs`,
    and return how many they are. `gains[n]` becomes the best score of the blanks from `node - n`.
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
def append_piece(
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
                if terminal >= 0 and shortfall_of(nodes, arc.source, score, second.target) <= beam:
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
