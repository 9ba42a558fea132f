"""Phone strings, one utterance a line: bare, behind an id as in Kaldi, or before one as in trn.

Kaldi's alignments are such strings too, with a phone for each frame or with its length.
"""

import itertools
import re
import struct
from collections.abc import Iterator, Sequence

from lattices import limits
from lattices.errors import LatticeError
from lattices.files import InputFile
from lattices.formats.binary import BinaryReader
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.table import ArcTable
from lattices.table_builder import TableBuilder
from lattices.transcripts import string_table, timed_table

# An id that stands apart may have parentheses of its own, as `take_(1)` has.
TRN_LINE = re.compile(r"(.*?)\(((?<!\S\()(?:(?!\)\()\S)+|[^()]+)\)")
_LOOKS_LIKE_AN_ID = re.compile(r"\d\d|[-_/]\d|\w{3}\d|\w{5}")
_FRAME_SHIFT = 0.01
# Even at 30 ms, most frames repeat their neighbour. Hardly any phones of a transcript do.
_SHARE_OF_REPEATS, _FEWEST_REPEATS = 0.4, 10
_LARGEST_ID = 1 << 23  # The bits of any probability but 0 make a larger number.


def is_trn(lines: Sequence[str]) -> bool:
    """A line that is only `take_(1)` is Kaldi's, of an utterance with no words."""
    return all(TRN_LINE.fullmatch(line) and (line[0] == "(" or line.split()[1:]) for line in lines)


def are_frames(rows: Sequence[Sequence[object]]) -> bool:
    """Whether some strings have a label for each frame."""
    repeats = sum(left == right for row in rows for left, right in itertools.pairwise(row))
    return repeats >= max(_SHARE_OF_REPEATS * sum(map(len, rows)), _FEWEST_REPEATS)


def first_vector(head: bytes) -> list[int] | None:
    """The start of an archive's first entry, if that is a binary vector of ids and no Posterior."""
    if not (entry := re.match(rb"\S+ \0B((?:\x04....)+)", head, re.DOTALL)):
        return None
    size, *ids = (number for (number,) in struct.iter_unpack("<xi", entry[1]))
    return ids if any(ids) and len(ids) <= size and max(ids) < _LARGEST_ID else None


def read(file: InputFile, options: ReadOptions) -> Entries:
    rows = _binary_rows(file) if first_vector(file.head) else _text_rows(file, options)
    for id, fields in rows:
        place = f"{file.place}, utterance {id}"
        are_numbers = options.symbols and all(f.isdecimal() and len(f) < 10 for f in fields)
        labels = [options.label(int(f), file.place) if are_numbers else f for f in fields]
        if options.format == "kaldi-per-frame":
            runs = [(label, len([*run])) for label, run in itertools.groupby(labels)]
            yield attempt(_timed_runs, runs, id, place, options)
        else:
            yield attempt(string_table, filter(None, labels), id, place)


def _text_rows(file: InputFile, options: ReadOptions) -> Iterator[tuple[str, list[str]]]:
    openings = [line.split()[0] for line in file.first_lines()]
    is_label = options.is_label or (lambda field: not _LOOKS_LIKE_AN_ID.search(field))
    has_ids = options.format == "keyed-strings" or (
        options.format != "bare-strings" and 2 * sum(map(is_label, openings)) < len(openings)
    )
    for number, line in enumerate(file.lines(), 1):
        fields = line.split()
        yield fields.pop(0) if has_ids else file.stem + f"-{number}" * (len(openings) > 1), fields


def _binary_rows(file: InputFile) -> Iterator[tuple[str, list[str]]]:
    reader = BinaryReader(file)
    while (key := reader.key()) is not None:
        reader.take(2)
        size = limits.check(reader.sized("i"), limits.NODES, "labels", reader.place)
        yield key, [str(reader.sized("i")) for _ in range(size)]


def _timed_runs(
    runs: Sequence[tuple[str | None, int]], id: str, place: str, options: ReadOptions
) -> ArcTable:
    """From each label and the number of its frames."""
    frames = itertools.accumulate((length for _, length in runs), initial=0)
    times = [(options.frame_shift or _FRAME_SHIFT) * frame for frame in frames]
    return timed_table(zip(times, times[1:], (label for label, _ in runs), strict=False), id, place)


def read_lengths(file: InputFile, options: ReadOptions) -> Entries:
    """`id phone frames ; phone frames`, from Kaldi's `ali-to-phones --write-lengths`."""
    for line in file.lines():
        id, *fields = line.replace(";", " ").split()
        if len(fields) % 2 or not all(
            field.isdecimal() and len(field) < 10 for field in fields[1::2]
        ):
            yield file.error("expected `id phone frames ; phone frames`. Correct the row.")
            continue
        place = f"{file.place}, utterance {id}"
        runs = [
            (options.label(int(n), place) if n.isdecimal() and len(n) < 10 else n, int(length))
            for n, length in zip(fields[::2], fields[1::2], strict=True)
        ]
        yield attempt(_timed_runs, runs, id, place, options)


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
