"""The way from arrays to a networkx graph, and the operations that return a new graph."""

from typing import TYPE_CHECKING

from lattices.algorithms import posteriors, pruned_table
from lattices.graph import Lattice, as_table

if TYPE_CHECKING:
    import networkx as nx


def as_graph(lattice: Lattice) -> "nx.MultiDiGraph":
    """Return a new graph with numbered nodes and every attribute of the contract."""
    from lattices.notebook import LatticeGraph  # Imports networkx, which is slow.

    table = as_table(lattice)
    graph = LatticeGraph(
        id=table.id,
        start=table.start,
        end=table.end,
        origin=table.origin,
        acoustic_scale=table.acoustic_scale,
        symbols=table.symbols,
        **({"frames": table.frames} if table.frames else {}),
        **({"frame_shift": table.frame_shift} if table.frame_shift else {}),
    )
    for node in range(len(table.times)):
        time = table.time(node)
        graph.add_node(node, **({} if time is None else {"time": time}))
    for arc in range(len(table.sources)):
        graph.add_edge(
            int(table.sources[arc]),
            int(table.targets[arc]),
            label=table.label(arc),
            acoustic=float(table.acoustic[arc]),
            language=float(table.language[arc]),
        )
    return graph


def with_posteriors(lattice: Lattice, *, acoustic_scale: float | None = None) -> "nx.MultiDiGraph":
    """Find each edge's share of all paths' probability.

    Args:
        lattice: a graph that keeps the contract.
        acoustic_scale: what the acoustic scores are weighed by; by default the graph's own.

    Returns:
        A copy whose edges also have a `posterior` between 0 and 1.

    Raises:
        LatticeError: if the graph breaks the contract.
    """
    table = as_table(lattice)
    graph = as_graph(table)
    keys: dict[tuple[int, int], int] = {}
    for arc, share in enumerate(posteriors(table, acoustic_scale=acoustic_scale).tolist()):
        ends = int(table.sources[arc]), int(table.targets[arc])
        keys[ends] = keys.get(ends, -1) + 1
        graph.edges[*ends, keys[ends]]["posterior"] = share
    return graph


def prune(
    lattice: Lattice, beam: float, *, acoustic_scale: float | None = None
) -> "nx.MultiDiGraph":
    """Keep the paths near the best.

    Args:
        lattice: a graph that keeps the contract.
        beam: how near, in natural logs.
        acoustic_scale: what the acoustic scores are weighed by; by default the graph's own.

    Returns:
        A copy with only the edges of those paths.

    Raises:
        LatticeError: if the graph breaks the contract, or the beam is negative.
    """
    return as_graph(pruned_table(as_table(lattice), beam, acoustic_scale))
