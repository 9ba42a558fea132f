"""Alignments of the Montreal Forced Aligner as JSON or CSV, and Allosaurus' top-k output."""

import csv
import json
import math
import re
from typing import NamedTuple

from lattices.errors import LatticeError
from lattices.files import InputFile
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.formats.textgrid import phone_tiers
from lattices.table import ArcTable
from lattices.table_builder import TableBuilder
from lattices.transcripts import Segment

TOP_K = r"\S+ \((?:\d\.?\d*(?:e-?\d+)?)\)"
TIMED_TOP_K = rf"\d+\.\d+\s+\d+\.\d+\s+{TOP_K}"


def read_json(file: InputFile, options: ReadOptions) -> Entries:
    try:
        tiers = json.loads(file.text())["tiers"]
        pairs = (
            tiers.items() if isinstance(tiers, dict) else ((tier["name"], tier) for tier in tiers)
        )
        chosen = [
            (
                str(name),
                [
                    (float(row[0]), float(row[-2]), str(row[-1]).strip() or None)
                    for row in tier["entries"]
                ],
            )
            for name, tier in pairs
        ]
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError) as error:
        raise file.error(
            f"this JSON has no tiers of `entries` as MFA's has ({error!r:.80}). Export it again."
        ) from None
    yield from phone_tiers(chosen, file, options)


def read_csv(file: InputFile, options: ReadOptions) -> Entries:
    lines = file.lines()
    header = next(lines)
    separator = max(",;\t", key=header.count)
    names = [name.strip('" ').lower() for name in header.split(separator)]
    tiers: dict[tuple[str, str], list[Segment]] = {}
    try:
        for fields in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            if not any(fields):
                continue
            if len(fields) != len(names):
                raise file.error(f"the row lacks the header's {len(names)} columns. Correct it.")
            row = {name: field.strip() for name, field in zip(names, fields, strict=True)}
            start, end = (
                file.number(row[key].replace(",", "."), "the time") for key in ("begin", "end")
            )
            key = row.get("speaker", ""), row.get("type", "phones")
            tiers.setdefault(key, []).append((start, end, row["label"] or None))
    except csv.Error as error:
        raise file.error(f"broken CSV ({error}). Export it again.") from None
    file.line_number, are_several = 0, len({speaker for speaker, _ in tiers}) > 1
    named = [
        (f"{speaker} - {kind}" if are_several else kind, intervals)
        for (speaker, kind), intervals in tiers.items()
    ]
    yield from phone_tiers(named, file, options)


def read_top_k(file: InputFile, options: ReadOptions) -> Entries:
    """A line has perhaps a file's name, then frames of `phone (probability)`, with `|` between.

    With `--timestamp`, a line is one frame, after its start and its duration.
    """
    if re.match(TIMED_TOP_K, "".join(file.first_lines()[:1])):
        slots = [_slot(line, file) for line in file.lines()]
        yield attempt(_sausage, slots, file.stem, file.name)
        return
    is_alone = len(file.first_lines()) == 1
    for number, line in enumerate(file.lines(), 1):
        id = file.stem if is_alone else f"{file.stem}-{number}"
        if not re.match(TOP_K, line):
            id, _, line = line.partition(" ")
        try:
            yield _sausage([_slot(frame, file) for frame in line.split(" | ")], id, file.place)
        except LatticeError as error:
            yield error


class _Slot(NamedTuple):
    choices: list[tuple[str, float]]
    start: float | None = None
    end: float | None = None


def _slot(text: str, file: InputFile) -> _Slot:
    fields, start, end = text.split(), None, None
    if re.match(TIMED_TOP_K, text):
        start, duration = (file.number(fields.pop(0), "the time") for _ in range(2))
        end = start + duration
    if len(fields) % 2 or not fields:
        raise file.error("expected `phone (probability)`, with `|` between frames. Correct it.")
    shares = (file.number(field.strip("()"), "the probability") for field in fields[1::2])
    return _Slot(list(zip(fields[::2], shares, strict=True)), start, end)


def _sausage(slots: list[_Slot], id: str, place: str) -> ArcTable:
    """A slot lasts until the next one starts, if it would overlap that; else a gap follows it."""
    builder, node = TableBuilder(place), 0
    for (choices, start, end), following in zip(slots, [*slots[1:], _Slot([])], strict=True):
        builder.node(node, start)
        for label, share in choices:
            if share > 0:
                builder.arc(node, node + 1, None if label == "<blk>" else label, math.log(share))
        builder.node(node := node + 1, end)
        if end is not None and following.start is not None and following.start > end:
            builder.arc(node, node := node + 1, None)
    return builder.finish(id, origin="sausage")
