"""The lattice as flat arrays."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lattices.errors import LatticeError
from lattices.kernels import Flags, Floats, Ints, kernel

NO_LABEL = -1

# Attributes by name, each an array of objects: one for each arc or node, or None where it has none.
Columns = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Frames:
    """The matrix that a lattice was made from. It tells which recognizer wrote it, and how sure
    that was.
    """

    scores: Floats  # Log posteriors: frames × symbols.
    blank: int  # The blank's column, or NO_LABEL.


@dataclass(frozen=True, eq=False)
class ArcTable:
    """A lattice in arrays: what readers yield and kernels take.

    Every arc leads to a higher node, arcs are sorted by source, and a path joins start and end.
    """

    id: str
    symbols: tuple[str, ...]
    sources: Ints
    targets: Ints
    labels: Ints  # Indices into `symbols`, or NO_LABEL.
    acoustic: Floats
    language: Floats
    times: Floats  # Seconds for each node; NaN where unknown.
    start: int
    end: int
    origin: str = ""  # The kind of producer, such as "ctc" or "pocketsphinx".
    acoustic_scale: float = 1.0  # What the producer weighs acoustic scores by.
    frame_shift: float = 0.0  # Seconds, if it was made from a matrix.
    frames: Frames | None = None
    channel: tuple[str, str] | None = None  # A recording and its channel, where a file names them.
    # What no kernel reads: the nodes' own names in a graph, and its further attributes.
    node_names: np.ndarray | None = None
    node_columns: Columns = field(default_factory=dict)
    arc_columns: Columns = field(default_factory=dict)

    @cached_property
    def offsets(self) -> Ints:
        """The arcs that leave node n are `offsets[n]` up to `offsets[n + 1]`."""
        return np.searchsorted(self.sources, np.arange(len(self.times) + 1)).astype(np.int32)

    def label(self, arc: int) -> str | None:
        return None if self.labels[arc] == NO_LABEL else self.symbols[self.labels[arc]]

    def time(self, node: int) -> float | None:
        return None if math.isnan(self.times[node]) else float(self.times[node])

    def name(self, node: int) -> Hashable:
        return int(node) if self.node_names is None else self.node_names[node]

    def scores(self, acoustic_scale: float | None = None) -> Floats:
        """Each arc's score, by default under the table's own `acoustic_scale`."""
        acoustic_scale = self.acoustic_scale if acoustic_scale is None else acoustic_scale
        if not 0 < acoustic_scale < math.inf:
            raise LatticeError(f"acoustic_scale is {acoustic_scale}; give a finite number above 0")
        return acoustic_scale * self.acoustic + self.language

    def with_arcs(self, arcs: Ints | Flags) -> "ArcTable":
        """The same nodes under a selection of the arcs."""
        return replace(
            self,
            sources=self.sources[arcs],
            targets=self.targets[arcs],
            labels=self.labels[arcs],
            acoustic=self.acoustic[arcs],
            language=self.language[arcs],
            arc_columns={name: column[arcs] for name, column in self.arc_columns.items()},
        )

    def renumbered(self, order: Ints) -> "ArcTable":
        """Keep the nodes of `order`, which must cover the arcs, and number them by it."""
        rank = np.zeros(len(self.times), np.int32)
        rank[order] = np.arange(len(order))
        table = replace(
            self,
            sources=rank[self.sources],
            targets=rank[self.targets],
            times=self.times[order],
            start=int(rank[self.start]),
            end=int(rank[self.end]),
            node_names=None if self.node_names is None else self.node_names[order],
            node_columns={name: column[order] for name, column in self.node_columns.items()},
        )
        return table.with_arcs(np.argsort(table.sources, kind="stable"))

    def useful_nodes(self) -> Flags:
        """Which nodes lie on a path from start to end."""
        return _on_a_path(self.sources, self.targets, len(self.times), self.start, self.end)

    def trimmed(self) -> "ArcTable":
        """Without the nodes that no path crosses, so that start is first and end is last."""
        useful = self.useful_nodes()
        if useful.all():
            return self
        table = self.with_arcs(useful[self.sources] & useful[self.targets])
        return table.renumbered(np.flatnonzero(useful))


@kernel
def _on_a_path(sources: Ints, targets: Ints, nodes: int, start: int, end: int) -> Flags:
    reached = np.zeros(nodes, np.bool_)
    useful = np.zeros(nodes, np.bool_)
    reached[start] = True
    for arc in range(len(sources)):
        reached[targets[arc]] |= reached[sources[arc]]
    useful[end] = reached[end]
    for arc in range(len(sources) - 1, -1, -1):
        useful[sources[arc]] |= useful[targets[arc]] and reached[sources[arc]]
    return useful


def concatenate(tables: Sequence[ArcTable]) -> ArcTable:
    """One lattice after another, joined by unlabelled arcs."""
    if len(tables) == 1:
        return tables[0]
    symbols = tuple(dict.fromkeys(symbol for table in tables for symbol in table.symbols))
    index = {symbol: number for number, symbol in enumerate(symbols)}
    pieces, first = [], 0
    for table in (tables := [table.trimmed() for table in tables]):
        labels = np.array([*(index[symbol] for symbol in table.symbols), NO_LABEL])[table.labels]
        arcs = table.sources + first, table.targets + first, labels, table.acoustic, table.language
        first += len(table.times)
        pieces += [arcs, ([first - 1], [first], [NO_LABEL], [0.0], [0.0])]
    sources, targets, labels, acoustic, language = map(
        np.concatenate, zip(*pieces[:-1], strict=True)
    )
    return replace(
        tables[0], symbols=symbols, sources=sources.astype(np.int32),
        targets=targets.astype(np.int32), labels=labels.astype(np.int32), acoustic=acoustic,
        language=language, times=np.concatenate([table.times for table in tables]), end=first - 1,
        frames=_joined_frames(tables), node_names=None,
        node_columns=_joined_columns([table.node_columns for table in tables], 0),
        arc_columns=_joined_columns([table.arc_columns for table in tables], 1),
    )  # fmt: skip


def _joined_columns(parts: Sequence[Columns], gap: int) -> Columns:
    """The columns that all parts have. `gap` rows between two parts are empty, zero or false."""
    joined = {}
    for name in (name for name in parts[0] if all(name in part for part in parts)):
        between = np.full(gap, type(parts[0][name][0])(), object)
        joined[name] = np.concatenate([c for part in parts for c in (between, part[name])][1:])
    return joined


def _joined_frames(tables: Sequence[ArcTable]) -> Frames | None:
    parts = [
        table.frames for table in tables if table.frames and table.symbols == tables[0].symbols
    ]
    if len(parts) < len(tables):
        return None
    return Frames(np.concatenate([part.scores for part in parts]), parts[0].blank)
