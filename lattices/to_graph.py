"""The way from arrays to a networkx graph, and the operations that return a new graph."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lattices.algorithms import posteriors, pruned_table
from lattices.graph import Lattice, as_table
from lattices.table import ArcTable, Columns

if TYPE_CHECKING:
    import networkx as nx


def as_graph(table: ArcTable) -> "nx.MultiDiGraph":
    """Return a new graph with every attribute of the contract, and the table's further ones."""
    from lattices.notebook import LatticeGraph  # Imports networkx, which is slow.

    names = [table.name(node) for node in range(len(table.times))]
    graph = LatticeGraph(
        id=table.id,
        start=names[table.start],
        end=names[table.end],
        origin=table.origin,
        acoustic_scale=table.acoustic_scale,
        symbols=table.symbols,
        **({"frames": table.frames} if table.frames else {}),
        **({"frame_shift": table.frame_shift} if table.frame_shift else {}),
    )
    graph.add_nodes_from(
        (name, _row(table.node_columns, node, time=table.time(node)))
        for node, name in enumerate(names)
    )
    for arc in range(len(table.sources)):
        source, target = names[table.sources[arc]], names[table.targets[arc]]
        key = graph.add_edge(
            source,
            target,
            label=table.label(arc),
            acoustic=float(table.acoustic[arc]),
            language=float(table.language[arc]),
        )
        if table.arc_columns:
            graph.edges[source, target, key].update(_row(table.arc_columns, arc))
    return graph


def _row(columns: Columns, number: int, **more: object) -> dict[str, object]:
    row = more | {name: column[number] for name, column in columns.items()}
    return {name: value for name, value in row.items() if value is not None}


def with_posterior_column(table: ArcTable, acoustic_scale: float | None = None) -> ArcTable:
    shares = np.minimum(posteriors(table, acoustic_scale=acoustic_scale), 1).astype(object)
    return replace(table, arc_columns={**table.arc_columns, "posterior": shares})


def with_posteriors(lattice: Lattice, *, acoustic_scale: float | None = None) -> "nx.MultiDiGraph":
    """Find each edge's share of all paths' probability.

    Args:
        lattice: a graph that keeps the contract.
        acoustic_scale: what the acoustic scores are weighed by; by default the graph's own.

    Returns:
        A copy with numbered nodes, whose edges also have a `posterior` between 0 and 1.

    Raises:
        LatticeError: if the graph breaks the contract.
    """
    table = with_posterior_column(as_table(lattice), acoustic_scale)
    return as_graph(replace(table, node_names=None))


def prune(
    lattice: Lattice, beam: float, *, acoustic_scale: float | None = None
) -> "nx.MultiDiGraph":
    """Keep the paths near the best.

    Args:
        lattice: a graph that keeps the contract.
        beam: how near, in natural logs.
        acoustic_scale: what the acoustic scores are weighed by; by default the graph's own.

    Returns:
        A copy with numbered nodes, and only the edges of those paths.

    Raises:
        LatticeError: if the graph breaks the contract, or the beam is negative.
    """
    return as_graph(replace(pruned_table(as_table(lattice), beam, acoustic_scale), node_names=None))
