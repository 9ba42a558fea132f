"""HTK's label files and master label files, and the like from Audacity and Allosaurus."""

import itertools
import re
from collections.abc import Iterable

from lattices import limits
from lattices.errors import LatticeError
from lattices.files import InputFile, without_suffixes
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.formats.slf import unquote
from lattices.table import ArcTable
from lattices.table_builder import TableBuilder

_TICKS_PER_SECOND = 1e7
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(e[-+]?\d+)?", re.IGNORECASE)
# A lone backslash is X-SAMPA's, as in `r\\`.
_ESCAPED = re.compile(r"""^(["']).*\1$|\\([0-7]{3}|[\\"'])""")

# Start and end in seconds, label, score.
_Row = tuple[float | None, float | None, str, float]


def read(file: InputFile, options: ReadOptions) -> Entries:
    if file.first_lines()[:1] != ["#!MLF!#"]:
        yield _table(_alternatives(file.lines(), options, file), file.stem, file.name)
        return
    entries, damage = [], None
    lines = (line for line in file.lines() if line != "#!MLF!#")
    for line in lines:
        if "->" in line or "=>" in line:
            damage = file.error("this entry only names a folder. Give that folder as input.")
            break
        *folders, name = unquote(line).replace("\\", "/").split("/")
        rows = list(itertools.takewhile(lambda text: text != ".", itertools.chain(lines, [""])))
        if rows[-1:] == [""]:
            damage = file.error(
                f"the entry {without_suffixes(name)} has no closing `.`, so the file is truncated."
            )
            break
        entries.append(
            (
                [
                    *(folder for folder in folders if folder not in ("", "*", ".")),
                    without_suffixes(name),
                ],
                rows,
            )
        )
        limits.check(len(entries), limits.NODES, "entries", file.name)
    # An id is as much of the path as tells all entries apart.
    depth, deepest = 1, max((len(path) for path, _ in entries), default=0)
    while depth < deepest and len({tuple(path[-depth:]) for path, _ in entries}) < len(entries):
        depth += 1
    for path, rows in entries:
        id = "/".join(path[-depth:])
        yield attempt(_table, _alternatives(rows, options, file), id, f"{file.name}, entry {id}")
    if damage:
        raise damage


def _alternatives(lines: Iterable[str], options: ReadOptions, file: InputFile) -> list[list[_Row]]:
    alternatives: list[list[_Row]] = [[]]
    for line in lines:
        if line == "///":
            alternatives.append([])
        elif not line.startswith("\\\t"):  # Audacity's row of frequencies.
            alternatives[-1].append(_row(line.split()))
    if options.format == "allosaurus":  # The second time is a duration.
        rows = [row for alternative in alternatives for row in alternative]
        if any(start is None or length is None or length < 0 for start, length, _, _ in rows):
            raise file.error("expected rows of `start duration phone`. Correct them.")
        return [
            [(a, (a or 0) + (b or 0), label, score) for a, b, label, score in alternative]
            for alternative in alternatives
        ]
    return alternatives


def _row(fields: list[str]) -> _Row:
    times: list[float | None] = []
    while len(times) < 2 and len(fields) > 1 and _NUMBER.fullmatch(fields[0]):
        written = fields.pop(0)
        # Audacity and Allosaurus write the same rows in seconds, with a decimal point.
        times.append(float(written) / (1 if "." in written else _TICKS_PER_SECOND))
    start, end = [*times, None, None][:2]
    scored = len(fields) > 1 and _NUMBER.fullmatch(fields[1])
    return (
        start,
        end,
        unquote(fields[0]) if _ESCAPED.search(fields[0]) else fields[0],
        float(fields[1]) if scored else 0.0,
    )


def _table(alternatives: list[list[_Row]], id: str, place: str) -> ArcTable:
    builder = TableBuilder(place)
    for number, rows in enumerate(alternatives):
        for start, end, label, _ in rows:
            if start is not None and end is not None and end < start:
                raise LatticeError(
                    f"{place}: the times of {label!r} run backwards, from {start:g} to {end:g} s. "
                    "Correct them; if the second is a duration, give --input-format allosaurus."
                )
        nodes = ["start", *((number, row) for row in range(1, len(rows))), "end"]
        for (start, end, label, score), source, target in zip(rows, nodes, nodes[1:], strict=False):
            builder.node(source, start)
            builder.node(target, end)
            builder.arc(source, target, label, score)
    return builder.finish(id, origin="htk")
