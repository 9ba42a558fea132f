"""Kaldi's lattice archives, text and binary, compact or not."""

import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from lattices import limits
from lattices.algorithms import forward
from lattices.errors import LatticeError
from lattices.files import InputFile
from lattices.formats.binary import BinaryReader
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.table import ArcTable
from lattices.table_builder import TableBuilder

FST_MAGIC = struct.pack("<i", 2125659606)
FRAME_SHIFT = 0.01

_USUAL_ACOUSTIC_SCALE = 0.1
_FINAL = "final"
_WEIGHT_LAYOUTS = {
    "compactlattice44": "<ffi",
    "compactlattice84": "<ddi",
    "lattice4": "<ff",
    "lattice8": "<dd",
}

# Source, target, label, graph cost, acoustic cost, frames.
_Row = tuple[int, int | str, int | str, float, float, int]


def _table(rows: list[_Row], start: int, key: str, place: str, options: ReadOptions) -> ArcTable:
    if not any(row[1] == _FINAL for row in rows):
        raise LatticeError(f"{place}: no final state, so it is empty or truncated. Write it again.")
    builder = TableBuilder(place)
    lengths = {}
    for source, target, label, graph, acoustic, frames in rows:
        name = options.label(label, place) if isinstance(label, int) else label
        builder.arc(source, target, None if name == "<eps>" else name, -acoustic, -graph)
        lengths[builder.nodes[source], builder.nodes[target]] = frames
    # Node numbers stand in for the times until the nodes are sorted and frames can be added up.
    for state, number in builder.nodes.items():
        builder.node(state, number)
    timed = any(lengths.values())
    table = builder.finish(key, start, _FINAL, origin="kaldi")
    numbers = table.times.astype(int).tolist()
    elapsed = [0.0 if timed else math.nan] * len(numbers)
    for source, target in zip(table.sources.tolist(), table.targets.tolist(), strict=True):
        elapsed[target] = max(
            elapsed[target], elapsed[source] + lengths[numbers[source], numbers[target]]
        )
    times = np.array(elapsed) * (options.frame_shift or FRAME_SHIFT)
    return replace(table, times=times, acoustic_scale=implied_scale(table, elapsed[table.end]))


def implied_scale(table: ArcTable, frames: float) -> float:
    """Kaldi stores no scale. A decoder's likelihoods need its usual one, and posteriors none."""
    if not frames > 0:
        return 1.0
    best = forward(table, table.acoustic)[table.end]
    are_posteriors = not table.language.any() and -frames < best <= 0
    return 1.0 if are_posteriors else _USUAL_ACOUSTIC_SCALE


def read_text(file: InputFile, options: ReadOptions) -> Entries:
    for key, rows in _text_entries(file):
        if isinstance(rows, LatticeError):
            yield rows
        else:
            start = rows[0][0] if rows else 0
            yield attempt(_table, rows, start, key, f"{file.name}, lattice {key}", options)


def _text_entries(file: InputFile) -> Iterator[tuple[str, list[_Row] | LatticeError]]:
    key, rows, fault, after_blank = None, list[_Row](), None, False
    for line in file.lines(blank=True):
        fields = line.split()
        if not fields:
            after_blank = True
            continue
        # A lone number is a final state, or the next key if a finished lattice came before.
        is_key = key is None or not fields[0].isdigit()
        if is_key or (after_blank and len(fields) == 1 and any(r[1] == _FINAL for r in rows)):
            if key is not None:
                yield key, fault or rows
            key, rows, fault = line, [], None
        else:
            limits.check(len(rows) + 1, limits.ROWS, "rows of arcs and states", file.name)
            try:
                rows.append(_text_row(fields, file))
            except LatticeError as error:
                fault = fault or error
        after_blank = False
    if key is not None:
        yield key, fault or rows


def _text_row(fields: list[str], file: InputFile) -> _Row:
    weight = fields.pop().split(",") if "," in fields[-1] and len(fields) != 3 else ["0", "0"]
    if len(fields) not in (1, 3, 4) or len(weight) > 3:
        raise file.error("this row is neither an arc nor a final state. Correct it.")
    graph, acoustic = file.number(weight[0], "the cost"), file.number(weight[1], "the cost")
    frames = weight[2].count("_") + 1 if weight[2:] and weight[2] else 0
    source = file.integer(fields[0], "the state")
    if len(fields) == 1:
        return source, _FINAL, 0, graph, acoustic, frames
    frames += len(fields) == 4 and fields[2] != "0"
    label = file.integer(fields[-1], "the label") if fields[-1].isdecimal() else fields[-1]
    return source, file.integer(fields[1], "the state"), label, graph, acoustic, frames


def read_binary(file: InputFile, options: ReadOptions) -> Entries:
    reader = BinaryReader(file)
    while (key := reader.key()) is not None:
        if reader.take(4) != FST_MAGIC or reader.string() != "vector":
            raise reader.error("not a lattice. The archive is damaged; write it again")
        layout = _WEIGHT_LAYOUTS.get(arc_type := reader.string())
        if layout is None:
            raise reader.error(f"the arc type {arc_type!r} is no Kaldi lattice's. Print it as text")
        _, flags, _, start, states, _ = reader.unpack("<iiQqqq")
        tables = [_symbol_table(reader) for bit in (1, 2) if flags & bit]
        rows: list[_Row] = []
        for state in range(limits.check(states, limits.NODES, "states", reader.place)):
            final = _binary_weight(reader, layout)
            if final[0] != math.inf:
                rows.append((state, _FINAL, 0, *final))
            (arcs,) = reader.unpack("<q")
            limits.check(len(rows) + arcs, limits.ROWS, "arcs and states", reader.place)
            for _ in range(arcs):
                transition, label = reader.unpack("<ii")
                graph, acoustic, frames = _binary_weight(reader, layout)
                frames += not arc_type.startswith("compact") and transition != 0
                rows.append((state, reader.unpack("<i")[0], label, graph, acoustic, frames))
        with_symbols = (
            replace(options, symbols=tables[-1]) if tables and not options.symbols else options
        )
        yield attempt(_table, rows, start, key, reader.place, with_symbols)


def _binary_weight(reader: BinaryReader, layout: str) -> tuple[float, float, int]:
    graph, acoustic, *count = reader.unpack(layout)
    frames = limits.check(sum(count), limits.NODES, "frames", reader.place)
    reader.take(4 * frames)
    return graph, acoustic, frames


def _symbol_table(reader: BinaryReader) -> dict[int, str]:
    reader.take(4)
    reader.string()
    count = limits.check(reader.unpack("<qq")[1], limits.NODES, "symbols", reader.place)
    pairs = [(reader.string(), reader.unpack("<q")[0]) for _ in range(count)]
    return {number: symbol for symbol, number in pairs}


def write(table: ArcTable, numbers: Mapping[str, int] | None) -> str:
    """A CompactLattice. Times become runs of the transition-id 1; labels are numbered if asked."""
    table = table.trimmed()
    frames = np.nan_to_num(np.round(table.times / FRAME_SHIFT)).astype(int)
    frames[0] = 0
    lines = ["_".join(table.id.split()) + " "]
    for arc, (source, target) in enumerate(zip(table.sources, table.targets, strict=True)):
        label = "_".join((table.label(arc) or "<eps>").split())
        lines.append(
            f"{source}\t{target}\t{label if numbers is None else numbers[label]}\t"
            f"{0 - table.language[arc]:.10g},{0 - table.acoustic[arc]:.10g},"
            + "_".join("1" * (frames[target] - frames[source]))
        )
    return "\n".join([*lines, f"{table.end}\t0,0,", "", ""])
