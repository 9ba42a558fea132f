"""NIST's time-marked conversation files, with alternatives."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lattices.errors import LatticeError
from lattices.files import InputFile
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.table import ArcTable
from lattices.table_builder import TableBuilder

# File, channel, start, end, token.
_Row = tuple[str, str, float, float, str]

_PLAIN_ROW = re.compile(r";;.*|\S+\s+\S+\s+\d*\.\d+\s+\d*\.\d+\s+\S+(\s+[\d.]+)?")


def is_ctm(lines: Sequence[str]) -> bool:
    """Whether some lines can be nothing else, though words may be numbers."""
    return bool(lines) and all(map(_PLAIN_ROW.fullmatch, lines))


def read_rows(file: InputFile) -> Iterator[_Row]:
    for line in file.lines():
        fields = line.split()
        if line.startswith(";;"):
            continue
        if len(fields) < 5:
            raise file.error("expected `file channel start duration token`. Correct the row.")
        start, duration = (0.0 if f == "*" else file.number(f, "the time") for f in fields[2:4])
        if duration < 0:
            raise file.error(f"the duration is {duration}. Correct it.")
        yield fields[0], fields[1], start, start + duration, fields[4]


def read(file: InputFile, options: ReadOptions) -> Entries:
    seen: set[str] = set()
    for name, rows in itertools.groupby(read_rows(file), key=lambda row: row[0]):
        channels: dict[str, list[_Row]] = {}
        for row in rows:
            channels.setdefault(row[1], []).append(row)
        is_first = name not in seen
        seen.add(name)
        for channel, rows_of_channel in channels.items():
            id = name if len(channels) == 1 and is_first else f"{name}-{channel}"
            entry = attempt(_table, rows_of_channel, id, f"{file.name}, utterance {id}", options)
            yield (
                entry
                if isinstance(entry, LatticeError)
                else replace(entry, channel=(name, channel))
            )


def _table(rows: list[_Row], id: str, place: str, options: ReadOptions) -> ArcTable:
    builder = TableBuilder(place)
    names = itertools.count(1)
    node, now = 0, 0.0
    fork: tuple[int, float, int] | None = None  # Its node, its time, and where its branches meet.
    builder.node(0, 0.0)
    if not any(row[4].startswith("<ALT") for row in rows):
        rows = sorted(rows, key=lambda row: row[2])
    for _, _, start, end, token in rows:
        if token == "<ALT_BEGIN>":
            fork = node, now, next(names)
        elif token in ("<ALT>", "<ALT_END>"):
            if fork is None:
                raise LatticeError(f"{place}: {token} has no <ALT_BEGIN> before it. Add one.")
            builder.arc(node, fork[2], None)
            builder.node(fork[2], now)
            node, now, fork = (*fork[:2], fork) if token == "<ALT>" else (fork[2], now, None)
        else:
            label = None if token == "@" else token
            if token.isdecimal() and len(token) < 10:
                label = options.label(int(token), place)
            for text, time in [(None, start)] * (start > now + 1e-6) + [(label, end)]:
                builder.arc(node, node := next(names), text)
                builder.node(node, now := max(now, time))
    if fork:
        raise LatticeError(f"{place}: an <ALT_BEGIN> has no <ALT_END>. The file is truncated.")
    return builder.finish(id, 0, node)
