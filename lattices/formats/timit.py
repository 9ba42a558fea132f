"""TIMIT's `.phn` and `.wrd` files, and its alignment of phonemes with phones."""

from collections.abc import Iterator
from dataclasses import dataclass

from lattices.files import InputFile
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.transcripts import Segment, string_table, timed_table

_SAMPLE_RATE = 16000


@dataclass(frozen=True)
class AlignmentRow:
    """In `phoneme` and `phone`, `-` is nothing and `+` continues the row above."""

    phoneme: str
    phone: str
    stress: str
    boundary: int  # Before this row: 0 none, 1 syllable, 2 word, 3 utterance.
    word: str  # On a word's first row.


def read(file: InputFile, options: ReadOptions) -> Entries:
    yield timed_table(segments(file), file.stem, file.name, "timit")


def segments(file: InputFile) -> list[Segment]:
    """Each row's times in seconds, and its label. Those of words may overlap."""
    rows: list[Segment] = []
    for line in file.lines():
        fields = line.split()
        if len(fields) != 3:
            raise file.error(f"expected `start end label`, not {line[:60]!r}. Correct the row.")
        start, end = (file.number(field, "the sample") / _SAMPLE_RATE for field in fields[:2])
        rows.append((start, end, fields[2]))
    return rows


def alignments(file: InputFile) -> Iterator[tuple[str, list[AlignmentRow]]]:
    """Yield each utterance's name, such as `train/dr1/fvmh0/sa1`, and its rows."""
    name, rows = file.stem, list[AlignmentRow]()
    for line in file.lines():
        fields = line.split()
        if line.startswith("#"):
            if len(fields) == 1 and len(line) > 1:
                if rows:
                    yield name, rows
                name, rows = line[1:], []
        elif len(fields) in (5, 6):
            boundary = file.integer(fields[4], "the boundary")
            rows.append(
                AlignmentRow(fields[0], fields[1], fields[3], boundary, "".join(fields[5:]))
            )
        else:
            raise file.error(
                "expected `phoneme phone distance stress boundary [word]`. Correct it."
            )
    if rows:
        yield name, rows


def read_alignments(file: InputFile, options: ReadOptions) -> Entries:
    for name, rows in alignments(file):
        phones = [row.phone for row in rows if row.phone not in "+-"]
        yield attempt(string_table, phones, name, f"{file.name}, utterance {name}")
