"""Between the nodes that a search went through, and those of the caller's own graph."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from lattices.algorithms import best_path
from lattices.kernels import Floats, Ints, Record
from lattices.table import NO_LABEL, ArcTable
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Posteriors, Source, joined_pieces
from recog.errors import RecogError


class InputNodes:
    """Names the node of a whole input at which a node of the search stands.

    Where the search went through another lattice of the same speech, as when the layer corrects a
    matrix or the input comes in pieces, it is the nearest in time on the input's best path.
    """

    def __init__(self, source: Source, pieces: Sequence[Piece]) -> None:
        """`pieces` are the source's, so that no recording is heard twice."""
        self._is_searched = len(pieces) == 1 and not pieces[0].letters
        is_cut = isinstance(source, Posteriors) and len(pieces) > 1
        self._whole = (source.whole() if is_cut else joined_pieces(pieces)).table

    @cached_property
    def _path(self) -> tuple[Ints, Floats]:
        """The best path's nodes, and the times halfway from each to the next."""
        arcs = list(best_path(self._whole).arcs)
        nodes = np.append(self._whole.start, self._whole.targets[arcs])
        times = self._whole.times[nodes]
        return nodes, (times[:-1] + times[1:]) / 2

    def name(self, node: Record) -> Hashable:
        if self._is_searched and node["input_node"] >= 0:
            return self._whole.name(node["input_node"])
        nodes, halfways = self._path
        return self._whole.name(nodes[halfways.searchsorted(node["time"])])


def between_nodes(table: ArcTable, nodes: tuple[Hashable, Hashable]) -> ArcTable:
    """The paths from one of the caller's nodes to another."""
    if not isinstance(nodes, tuple | list) or len(nodes) != 2:
        raise RecogError(f"nodes is {nodes!r}. Give two of the graph's nodes: (first, last).")
    names = [table.name(node) for node in range(len(table.times))]
    for name in nodes:
        if name not in names:
            raise RecogError(f"the lattice has no node {name!r}. Give two of its own as `nodes`.")
    span = replace(table, start=names.index(nodes[0]), end=names.index(nodes[1]))
    if not span.useful_nodes()[span.end] or ((span := span.trimmed()).labels == NO_LABEL).all():
        raise RecogError(
            f"no path with a label leads from node {nodes[0]!r} to {nodes[1]!r}. "
            "Give `nodes` in the order of the edges, with a phone between them."
        )
    return span
