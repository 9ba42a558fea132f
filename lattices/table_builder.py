"""Making an ArcTable arc by arc, as a reader meets them. It is checked and sorted at the end."""

import heapq
import math
from array import array
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from lattices import limits
from lattices.errors import LatticeError
from lattices.kernels import Floats, Ints, kernel
from lattices.table import NO_LABEL, ArcTable


class TableBuilder:
    """Collects nodes of any name and arcs in any order. `place` opens its error messages."""

    def __init__(self, place: str, symbols: Sequence[str] = ()) -> None:
        self.place = place
        self.nodes: dict[Hashable, int] = {}
        self._symbols = {symbol: number for number, symbol in enumerate(dict.fromkeys(symbols))}
        self._times = array("d")
        self._arcs = array("i")
        self._scores = array("d")

    def __len__(self) -> int:
        return len(self._scores) // 2

    def node(self, name: Hashable, time: float | None = None) -> int:
        index = self.nodes.get(name)
        if index is None:
            index = limits.check(len(self.nodes) + 1, limits.NODES, "nodes", self.place) - 1
            self.nodes[name] = index
            self._times.append(math.nan)
        if time is not None:
            if not math.isfinite(time):
                raise LatticeError(f"{self.place}: node {name!r} has the time {time}. Correct it.")
            self._times[index] = time
        return index

    def arc(
        self,
        source: Hashable,
        target: Hashable,
        label: str | None,
        acoustic: float = 0.0,
        language: float = 0.0,
    ) -> None:
        """Add an arc. One that scores minus infinity is impossible, and adds only its nodes."""
        ends = self.node(source), self.node(target)
        if not acoustic + language < math.inf:
            raise LatticeError(
                f"{self.place}: the arc from {source!r} to {target!r} has the score "
                f"{acoustic + language}. Scores must be natural logs; check what wrote them."
            )
        if acoustic + language > -math.inf:
            limits.check(len(self) + 1, limits.ARCS, "arcs", self.place)
            symbols = self._symbols
            index = NO_LABEL if label is None else symbols.setdefault(label, len(symbols))
            self._arcs.extend((*ends, index))
            self._scores.extend((acoustic, language))

    def finish(
        self,
        id: str,
        start: Hashable | None = None,
        end: Hashable | None = None,
        *,
        origin: str = "",
        acoustic_scale: float = 1.0,
        frame_shift: float = 0.0,
        **columns: Any,
    ) -> ArcTable:
        """Check and sort. A start or end that is not given is the only node that could be it.

        `columns` are the table's last three fields, in the order in which nodes and arcs came.
        """
        if not self.nodes:
            raise LatticeError(f"{self.place}: the lattice is empty. Give at least one phone.")
        sources, targets, labels = np.array(self._arcs, np.int32).reshape(-1, 3).T.copy()
        acoustic, language = np.array(self._scores).reshape(-1, 2).T.copy()
        times = np.array(self._times)
        order = self._sorted_nodes(sources, targets, times)
        first, last = self._terminus(start, targets, "start"), self._terminus(end, sources, "end")
        table = ArcTable(
            id, tuple(self._symbols), sources, targets, labels, acoustic, language, times,
            first, last, origin, acoustic_scale, frame_shift, **columns,
        ).renumbered(order)  # fmt: skip
        if not table.useful_nodes()[table.end]:
            names = list(self.nodes)
            raise LatticeError(
                f"{self.place}: the lattice is disconnected: no path leads from its start "
                f"{names[first]!r} to its end {names[last]!r}. Check for missing arcs."
            )
        return table

    def _sorted_nodes(self, sources: Ints, targets: Ints, times: Floats) -> Ints:
        known = np.nan_to_num(times)
        if (sources < targets).all() and (np.diff(known) >= 0).all():
            return np.arange(len(times))
        by_source = np.argsort(sources, kind="stable")
        offsets = np.searchsorted(sources[by_source], np.arange(len(times) + 1))
        order = _topological_order(offsets, targets[by_source], known)
        if len(order) < len(times):
            raise LatticeError(
                f"{self.place}: the lattice has a cycle through node "
                f"{list(self.nodes)[_node_on_cycle(sources, targets, order)]!r}. "
                "A lattice must be acyclic; remove the arc that leads back."
            )
        return order

    def _terminus(self, name: Hashable | None, excluded: Ints, role: str) -> int:
        if name is not None:
            if name not in self.nodes:
                raise LatticeError(f"{self.place}: its {role} {name!r} is not a node. Correct it.")
            return self.nodes[name]
        candidates = np.flatnonzero(np.bincount(excluded, minlength=len(self.nodes)) == 0)
        if len(candidates) > 1:
            names = list(self.nodes)
            raise LatticeError(
                f"{self.place}: the lattice is disconnected or open: {len(candidates)} nodes "
                f"could be its {role}, such as {names[candidates[0]]!r} and "
                f"{names[candidates[1]]!r}. Join them, or name the {role}."
            )
        return int(candidates[0])


def _node_on_cycle(sources: Ints, targets: Ints, sortable: Sequence[int] | Ints) -> int:
    stuck = ~np.isin(sources, sortable)
    before = dict(zip(targets[stuck].tolist(), sources[stuck].tolist(), strict=True))
    node, seen = next(iter(before)), set()
    while node not in seen:
        seen.add(node)
        node = before[node]
    return node


@kernel
def _topological_order(offsets: Ints, targets: Ints, times: Floats) -> Ints:
    """Earlier nodes first, where the arcs allow. Nodes on or behind a cycle are left out."""
    waiting = np.zeros(len(times), np.int32)
    for target in targets:
        waiting[target] += 1
    ready = [(times[node], node) for node in range(len(times)) if waiting[node] == 0]
    heapq.heapify(ready)
    order = np.empty(len(times), np.int64)
    count = 0
    while ready:
        node = heapq.heappop(ready)[1]
        order[count] = node
        count += 1
        for arc in range(offsets[node], offsets[node + 1]):
            target = int(targets[arc]) + 0
            waiting[target] -= 1
            if waiting[target] == 0:
                heapq.heappush(ready, (times[target], target))
    return order[:count]
