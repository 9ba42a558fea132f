"""Writing lattices, and saying what a format cannot hold."""

from collections.abc import Mapping

import numpy as np

from lattices.errors import LatticeError
from lattices.formats import fst, graphml, kaldi_lattice, slf
from lattices.graph import Lattice, as_table

FORMATS = ("slf", "kaldi", "fst", "graphml")


def dumps(lattice: Lattice, format: str, *, numbers: Mapping[str, int] | None = None) -> str:
    """Write a lattice as text.

    Args:
        lattice: a graph that keeps the contract.
        format: `slf`, `kaldi`, `fst` or `graphml`. Only the last keeps further attributes.
        numbers: an id above 0 for each Kaldi or OpenFst label. By default they go by name.

    Returns:
        The text.

    Raises:
        LatticeError: if the graph breaks the contract, or a label has no id.
    """
    if format not in FORMATS:
        raise LatticeError(f"cannot write {format!r}. Choose from {', '.join(FORMATS)}.")
    table = as_table(lattice)
    if format in ("slf", "graphml"):
        return (slf if format == "slf" else graphml).write(table)
    if numbers is not None:
        numbers = {**{"_".join(name.split()): n for name, n in numbers.items()}, "<eps>": 0}
        for arc in np.unique(table.labels, return_index=True)[1]:
            if (label := table.label(arc)) and not numbers.get("_".join(label.split())):
                raise LatticeError(
                    f"lattice {table.id!r}: {label!r} has no id above 0. Add it to the table."
                )
    return (fst if format == "fst" else kaldi_lattice).write(table, numbers)


def losses(lattice: Lattice, format: str) -> list[str]:
    """Say what writing a lattice would lose.

    Args:
        lattice: a graph that keeps the contract.
        format: as for `dumps`.

    Returns:
        A phrase for each loss.

    Raises:
        LatticeError: if the graph breaks the contract.
    """
    table = as_table(lattice)
    further = [f"the attribute {name}" for name in (*table.arc_columns, *table.node_columns)]
    if format in ("slf", "graphml"):
        return further if format == "slf" else []
    times = table.times[~np.isnan(table.times)]
    frames = times / kaldi_lattice.FRAME_SHIFT
    lost = {
        "nodes that no path crosses": not table.useful_nodes().all(),
        "spaces in names, which become _": any(" " in name for name in (table.id, *table.symbols)),
    }
    if format == "fst":
        lost["the utterance's id"] = True
        lost["times"] = len(times) > 0
        lost["acoustic and language scores apart"] = bool(table.language.any())
    else:
        lost["times finer than 10 ms"] = not np.allclose(frames, frames.round(), atol=1e-4)
        lost["real transition-ids: each frame is written as 1"] = len(times) > 0
        implied = kaldi_lattice.implied_scale(table, frames.max(initial=0))
        lost[f"the acoustic scale, which is {table.acoustic_scale:.3g}"] = (
            table.acoustic_scale != implied and bool(table.acoustic.any())
        )
    return [what for what, happens in lost.items() if happens] + further
