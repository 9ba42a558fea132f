"""The networkx contract, and the way from a graph to its arrays."""

from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lattices import attributes
from lattices.errors import LatticeError
from lattices.table import ArcTable, Frames
from lattices.table_builder import TableBuilder

if TYPE_CHECKING:
    import networkx as nx

Lattice: TypeAlias = "nx.DiGraph | ArcTable"


def as_table(lattice: Lattice) -> ArcTable:
    """Check a graph and compile it to arrays; the graph stays as it is.

    Raises:
        LatticeError: if it is empty, cyclic or disconnected, or an attribute is unusable.
    """
    if isinstance(lattice, ArcTable):
        return lattice
    import networkx as nx  # Slow to import, and decoding files never needs it.

    if not isinstance(lattice, nx.DiGraph):
        raise LatticeError(
            f"a lattice is a networkx DiGraph or MultiDiGraph, not {type(lattice).__name__}. "
            "Build one with lattices.from_phones, from_ctc or read."
        )
    return table_of_graph(lattice, f"lattice {str(lattice.graph.get('id', 'utterance'))!r}")


def table_of_graph(graph: "nx.DiGraph", place: str) -> ArcTable:
    """`place` opens the errors and warnings."""
    about, edges = graph.graph, list[dict[str, Any]]()
    builder = TableBuilder(place, about.get("symbols", ()) if "origin" in about else ())

    def number(value: Any, what: str) -> float:
        if not isinstance(value, Real):
            raise LatticeError(f"{place}: {what} is {value!r}. Give a number.")
        return float(value)

    for node, time in graph.nodes(data="time"):
        builder.node(node, None if time is None else number(time, f"the time of node {node!r}"))
    for source, target, edge in graph.edges(data=True):
        label = edge.get("label")
        if not isinstance(label, str | None):
            raise LatticeError(
                f"{place}: the edge from {source!r} to {target!r} has the label "
                f"{label!r}. Give a string, or None for no label."
            )
        scores = [number(edge.get(key, 0), f"a score {key!r}") for key in ("acoustic", "language")]
        builder.arc(source, target, label, *scores)
        if len(builder) > len(edges):  # An impossible edge is left out.
            edges.append(edge)
    nodes = [node for _, node in graph.nodes(data=True)]
    table = builder.finish(
        str(about.get("id", "utterance")),
        about.get("start"),
        about.get("end"),
        origin=about.get("origin", ""),
        acoustic_scale=number(about.get("acoustic_scale", 1.0), "acoustic_scale"),
        frame_shift=number(about.get("frame_shift", 0), "frame_shift"),
        node_names=np.fromiter(graph, object, len(graph)),
        node_columns=attributes.other_columns(nodes, attributes.NODE_ATTRIBUTES),
        arc_columns=attributes.other_columns(edges, attributes.EDGE_ATTRIBUTES),
    )
    attributes.check_labels(edges, nodes, place)
    attributes.check_scores(edges, nodes, place)
    frames = about.get("frames")
    return replace(table, frames=frames) if isinstance(frames, Frames) else table


def validate(lattice: Lattice) -> None:
    """Check that a graph keeps the contract. Scores that would be misread get a warning.

    Args:
        lattice: the graph.

    Raises:
        LatticeError: saying what is wrong.
    """
    as_table(lattice)
