"""HTK's label files and master label files."""

import re

from lattices.files import InputFile, without_suffixes
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.table import ArcTable, TableBuilder

_TICKS_PER_SECOND = 1e7
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(e[-+]?\d+)?", re.IGNORECASE)

# Start and end in seconds, label, score.
_Row = tuple[float | None, float | None, str, float]


def read(file: InputFile, options: ReadOptions) -> Entries:
    is_master = file.first_lines()[:1] == ["#!MLF!#"]
    name = None if is_master else file.stem
    alternatives: list[list[_Row]] = [[]]
    for line in file.lines():
        if name is None:
            if line != "#!MLF!#":
                if "->" in line or "=>" in line:
                    raise file.error("this entry only names a folder. Give that folder as input.")
                name = without_suffixes(line.strip("\"'").rsplit("/", 1)[-1])
        elif line == "." and is_master:
            yield attempt(_table, alternatives, name, f"{file.name}, entry {name}")
            name, alternatives = None, [[]]
        elif line == "///":
            alternatives.append([])
        else:
            alternatives[-1].append(_row(line.split()))
    if not is_master:
        yield _table(alternatives, file.stem, file.name)
    elif name is not None:
        raise file.error(f"the entry {name} has no closing `.`, so the file is truncated.")


def _row(fields: list[str]) -> _Row:
    times: list[float | None] = []
    while len(times) < 2 and len(fields) > 1 and _NUMBER.fullmatch(fields[0]):
        written = fields.pop(0)
        # Audacity and Festival write the same rows in seconds, with a decimal point.
        times.append(float(written) / (1 if "." in written else _TICKS_PER_SECOND))
    start, end = [*times, None, None][:2]
    scored = len(fields) > 1 and _NUMBER.fullmatch(fields[1])
    return start, end, fields[0], float(fields[1]) if scored else 0.0


def _table(alternatives: list[list[_Row]], id: str, place: str) -> ArcTable:
    builder = TableBuilder(place)
    for number, rows in enumerate(alternatives):
        nodes = ["start", *((number, row) for row in range(1, len(rows))), "end"]
        for (start, end, label, score), source, target in zip(rows, nodes, nodes[1:], strict=False):
            builder.node(source, start)
            builder.node(target, end)
            builder.arc(source, target, label, score)
    return builder.finish(id, origin="htk")
