"""Alignments of the Montreal Forced Aligner as JSON or CSV, and Allosaurus' top-k output."""

import csv
import json
import math
import re

from lattices.files import InputFile
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.formats.textgrid import phone_tiers
from lattices.table import ArcTable, TableBuilder
from lattices.transcripts import Segment

TOP_K = r"\S+ \((?:\d\.?\d*(?:e-?\d+)?)\)"


def read_json(file: InputFile, options: ReadOptions) -> Entries:
    try:
        tiers = json.loads(file.text())["tiers"]
        pairs = tiers.items() if isinstance(tiers, dict) else ((own["name"], own) for own in tiers)
        found = [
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
    yield from phone_tiers(found, file, options)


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
        (f"{speaker} - {kind}" if are_several else kind, own)
        for (speaker, kind), own in tiers.items()
    ]
    yield from phone_tiers(named, file, options)


def read_top_k(file: InputFile, options: ReadOptions) -> Entries:
    """A line has perhaps a file's name, then frames of `phone (probability)`, with `|` between."""
    is_alone = len(file.first_lines()) == 1
    for number, line in enumerate(file.lines(), 1):
        id = file.stem if is_alone else f"{file.stem}-{number}"
        if not re.match(TOP_K, line):
            id, _, line = line.partition(" ")
        frames = [frame.split() for frame in line.split(" | ")]
        if any(len(frame) % 2 or not frame for frame in frames):
            yield file.error("expected `phone (probability)`, with `|` between frames. Correct it.")
            continue
        shares = [
            [file.number(own.strip("()"), "the probability") for own in frame[1::2]]
            for frame in frames
        ]
        yield attempt(_sausage, [frame[::2] for frame in frames], shares, id, file.place)


def _sausage(labels: list[list[str]], shares: list[list[float]], id: str, place: str) -> ArcTable:
    builder = TableBuilder(place)
    for slot, (own, chances) in enumerate(zip(labels, shares, strict=True)):
        for label, share in zip(own, chances, strict=True):
            if share > 0:
                builder.arc(slot, slot + 1, None if label == "<blk>" else label, math.log(share))
    return builder.finish(id, origin="sausage")
