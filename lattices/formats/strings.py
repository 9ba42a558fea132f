"""Phone strings, one utterance a line: bare, behind an id as in Kaldi, or before one as in trn."""

import itertools
import re

from lattices.errors import LatticeError
from lattices.files import InputFile
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.table import ArcTable, TableBuilder
from lattices.transcripts import string_table, timed_table

TRN_LINE = re.compile(r"(.*)\(([^()]+)\)")
_LOOKS_LIKE_AN_ID = re.compile(r"\d\d|[-_/]\d|\w{3}\d|\w{5}")


def read(file: InputFile, options: ReadOptions) -> Entries:
    openings = [line.split()[0] for line in file.first_lines()]
    is_label = options.is_label or (lambda field: not _LOOKS_LIKE_AN_ID.search(field))
    has_ids = options.format == "keyed-strings" or (
        options.format != "bare-strings" and 2 * sum(map(is_label, openings)) < len(openings)
    )
    for number, line in enumerate(file.lines(), 1):
        labels = line.split()
        id = labels.pop(0) if has_ids else file.stem + f"-{number}" * (len(openings) > 1)
        if options.symbols and all(label.isdecimal() and len(label) < 10 for label in labels):
            names = (options.label(int(label), file.place) for label in labels)
            labels = [name for name in names if name]
        yield attempt(string_table, labels, id, f"{file.place}, utterance {id}")


def read_lengths(file: InputFile, options: ReadOptions) -> Entries:
    """`id phone frames ; phone frames`, from Kaldi's `ali-to-phones --write-lengths`."""
    for line in file.lines():
        id, *fields = line.replace(";", " ").split()
        if len(fields) % 2 or not all(own.isdecimal() and len(own) < 10 for own in fields[1::2]):
            yield file.error("expected `id phone frames ; phone frames`. Correct the row.")
            continue
        shift, place = options.frame_shift or 0.01, f"{file.place}, utterance {id}"
        ends = [
            shift * frames for frames in itertools.accumulate(map(int, fields[1::2]), initial=0)
        ]
        labels = [
            options.label(int(n), place) if n.isdecimal() and len(n) < 10 else n
            for n in fields[::2]
        ]
        yield attempt(timed_table, zip(ends, ends[1:], labels, strict=False), id, place)


def read_trn(file: InputFile, options: ReadOptions) -> Entries:
    for line in file.lines():
        if parts := TRN_LINE.fullmatch(line):
            yield attempt(_trn_table, parts[1], parts[2], file.place)
        else:
            yield file.error("expected `labels (id)`. Add the id.")


def _trn_table(text: str, id: str, place: str) -> ArcTable:
    builder = TableBuilder(place)
    node = 0
    forks: list[tuple[int, int]] = []
    for number, token in enumerate(re.findall(r"[{}/]|[^\s{}/]+", text), 1):
        if token == "{":
            forks.append((node, number))
        elif token in "/}":
            if not forks:
                raise LatticeError(f"{place}: {token!r} stands outside braces. Correct it.")
            builder.arc(node, forks[-1][1], None)
            node = forks[-1][0] if token == "/" else forks.pop()[1]
        else:
            if token == "@" or token.startswith("("):
                builder.arc(node, number, None)
            if token != "@":
                builder.arc(node, number, token.strip("()"))
            node = number
    if forks:
        raise LatticeError(f"{place}: a brace is never closed. Correct it.")
    return builder.finish(id)
