"""The networkx contract, and the way from a graph to its arrays."""

from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

from lattices.errors import LatticeError
from lattices.table import ArcTable, Frames, TableBuilder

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
    about = lattice.graph
    name = str(about.get("id", "utterance"))
    builder = TableBuilder(
        f"lattice {name!r}", about.get("symbols", ()) if "origin" in about else ()
    )

    def number(value: Any, what: str) -> float:
        if not isinstance(value, Real):
            raise LatticeError(f"{builder.place}: {what} is {value!r}. Give a number.")
        return float(value)

    for node, time in lattice.nodes(data="time"):
        builder.node(node, None if time is None else number(time, f"the time of node {node!r}"))
    for source, target, edge in lattice.edges(data=True):
        label = edge.get("label")
        if not isinstance(label, str | None):
            raise LatticeError(
                f"{builder.place}: the edge from {source!r} to {target!r} has the label "
                f"{label!r}. Give a string, or None for no label."
            )
        scores = [number(edge.get(key, 0), f"a score {key!r}") for key in ("acoustic", "language")]
        builder.arc(source, target, label, *scores)
    table = builder.finish(
        name,
        about.get("start"),
        about.get("end"),
        origin=about.get("origin", ""),
        acoustic_scale=number(about.get("acoustic_scale", 1.0), "acoustic_scale"),
        frame_shift=number(about.get("frame_shift", 0), "frame_shift"),
    )
    frames = about.get("frames")
    return replace(table, frames=frames) if isinstance(frames, Frames) else table


def validate(lattice: Lattice) -> None:
    """Check that a graph keeps the contract.

    Args:
        lattice: the graph.

    Raises:
        LatticeError: saying what is wrong.
    """
    as_table(lattice)
