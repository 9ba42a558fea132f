"""OpenFst's and k2's text formats. A transducer is read by its output labels."""

from collections.abc import Mapping
from itertools import pairwise

from lattices import limits
from lattices.files import InputFile
from lattices.formats.options import Entries, ReadOptions
from lattices.table import ArcTable
from lattices.table_builder import TableBuilder

_FINAL = "final"
_Row = tuple[int, str]  # A line, after its number.


def read(file: InputFile, options: ReadOptions) -> Entries:
    rows = []
    for line in file.lines():
        rows.append((file.line_number, line))
        limits.check(len(rows), limits.ROWS, "rows of arcs and states", file.name)
    is_named = options.format and options.format != "fst"
    kind = str(options.format) if is_named else _kind([line for _, line in rows], file)
    machines = _machines(rows)
    for number, machine in enumerate(machines, 1):
        yield _table(machine, kind, file.stem + f"-{number}" * (len(machines) > 1), file, options)


def _machines(rows: list[_Row]) -> list[list[_Row]]:
    """`write` gives each lattice the states 0 to n, and ends it with n. A file may have several."""
    ends = [n for n, (_, line) in enumerate(rows, 1) if line.isdecimal()]
    if len(ends) < 2 or ends[-1] < len(rows):
        return [rows]
    machines = [rows[start:end] for start, end in pairwise([0, *ends])]
    for machine in machines:
        states = {state for _, line in machine for state in line.split()[:2]}
        is_whole = states == {*map(str, range(len(states)))} and machine[1:]
        if not is_whole or machine[-1][1] != str(len(states) - 1):
            return [rows]
    return machines


def _table(rows: list[_Row], kind: str, id: str, file: InputFile, options: ReadOptions) -> ArcTable:
    widths = {"k2": (4, 5), "fst-acceptor": (3, 4)}.get(kind, (4, 5))
    builder = TableBuilder(file.name)
    for file.line_number, line in rows:
        fields = line.split()
        source = file.integer(fields[0], "the state")
        if len(fields) <= 2:
            builder.arc(
                source, _FINAL, None, -file.number(fields[1], "the cost") if fields[1:] else 0
            )
            continue
        if len(fields) not in widths:
            raise file.error(
                f"an arc of {kind} has {widths[0]} or {widths[1]} columns. Correct it."
            )
        weighted = kind == "k2" or len(fields) == widths[1]
        weight = file.number(fields.pop(), "the weight") if weighted else 0.0
        name = fields[-1]
        label: str | None = None if name in ("<eps>", "-1") else name
        if name.isdecimal():
            label = options.label(file.integer(name, "the label"), file.place)
        target = file.integer(fields[1], "the state")
        builder.arc(source, target, label, weight if kind == "k2" else -weight)
    if _FINAL not in builder.nodes:
        raise file.error("there is no final state, so the file is truncated. Write it again.")
    start = 0 if kind == "k2" else next(iter(builder.nodes))
    return builder.finish(id, start, _FINAL, origin="fst")


def _kind(lines: list[str], file: InputFile) -> str:
    arcs = [fields for line in lines if len(fields := line.split()) > 2]
    widths = {len(fields) for fields in arcs}
    if any(fields[2] == "-1" for fields in arcs):
        return "k2"
    if 5 in widths:
        return "fst-transducer"
    if widths != {4}:
        return "fst-acceptor"
    last = {fields[3] for fields in arcs}
    if not all(_is_number(field) for field in last):
        return "fst-transducer"
    if not all(field.isdecimal() for field in last):
        return "fst-acceptor"
    file.line_number = 0
    raise file.error(
        "the fourth column could be a cost or an output label. Say which with "
        "--input-format fst-acceptor or --input-format fst-transducer."
    )


def _is_number(field: str) -> bool:
    try:
        float(field)
    except ValueError:
        return False
    return True


def write(table: ArcTable, numbers: Mapping[str, int] | None) -> str:
    """A transducer with equal labels on both sides, and the two scores in one cost."""
    table = table.trimmed()
    lines = []
    for arc, score in enumerate(table.scores(table.acoustic_scale)):
        name = "_".join((table.label(arc) or "<eps>").split())
        label = name if numbers is None else numbers[name]
        ends = f"{table.sources[arc]}\t{table.targets[arc]}"
        lines.append(f"{ends}\t{label}\t{label}\t{0 - score:.10g}")
    return "\n".join([*lines, str(table.end), ""])
