"""ESPS xlabel files, as Festival and Buckeye have them: `end colour label` after a `#`."""

from lattices.files import InputFile
from lattices.formats.options import Entries, ReadOptions
from lattices.transcripts import Segment, timed_table


def read(file: InputFile, options: ReadOptions) -> Entries:
    lines, separator = file.lines(), ";"
    for line in lines:
        if line == "#":
            break
        separator = line.split()[-1] if line.startswith("separator ") else separator
    segments: list[Segment] = []
    for line in lines:
        fields = line.split(None, 2)
        if len(fields) < 2:
            raise file.error("expected `end-time colour label`. Correct the row.")
        start, end = segments[-1][1] if segments else 0.0, file.number(fields[0], "the time")
        if end < start:
            raise file.error(f"the time runs backwards, from {start:g} to {end:g} s. Correct it.")
        label = "".join(fields[2:]).split(separator)[0].split()
        segments.append((start, end, label[0] if label else None))
    yield timed_table(segments, file.stem, file.name, "xlabel")
