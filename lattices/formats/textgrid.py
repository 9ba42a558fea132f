"""Praat's TextGrids: both forms are read, and the long one is written."""

import re
from collections.abc import Iterator, Mapping, Sequence

from lattices.files import InputFile
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.transcripts import Segment, timed_table

Tiers = list[tuple[str, list[Segment]]]  # Each one's name and items.

_TOKEN = re.compile(r'"((?:[^"]|"")*+)"|![^\n]*|([^\s"=]+)')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_PHONE_TIER = re.compile(r"phon|segment|\bmau\b", re.IGNORECASE)


def _values(text: str) -> Iterator[str | float]:
    for token in _TOKEN.finditer(text):
        if token[1] is not None:
            yield token[1].replace('""', '"')
        elif token[2] and _NUMBER.fullmatch(token[2]):
            yield float(token[2])


def read_grids(file: InputFile) -> list[Tiers]:
    """There are several where they were written one after another."""
    texts = re.split(r'(?m)^(?=File type = "ooTextFile"$)', file.text())
    return [_tiers(text, file) for text in texts if text.strip()] or [_tiers("", file)]


def _tiers(text: str, file: InputFile) -> Tiers:
    """Points, whose ends are equal, are included."""
    values, tiers = _values(text), Tiers()

    def take(kind: type) -> str:
        value = next(values, None)
        if not isinstance(value, kind):
            where = f"item {len(tiers[-1][1]) + 1} of tier {len(tiers)}" if tiers else "the header"
            raise file.error(f"{where} is truncated or disagrees with its count. Save it again.")
        return str(value)

    def count() -> range:
        return range(int(min(max(float(take(float)), 0), 1e9)))

    for kind in str, str, float, float:
        take(kind)
    for _ in count():
        has_intervals = take(str).lower() == "intervaltier"
        tiers.append((take(str), []))
        take(float)
        take(float)
        for _ in count():
            start = float(take(float))
            end = float(take(float)) if has_intervals else start
            tiers[-1][1].append((start, end, take(str).strip() or None))
    if next(values, None) is not None:
        raise file.error("there are more items than its counts say. Save it again in Praat.")
    return tiers


def read(file: InputFile, options: ReadOptions) -> Entries:
    grids = read_grids(file)
    for number, tiers in enumerate(grids, 1):
        yield from phone_tiers(tiers, file, options, f"-{number}" * (len(grids) > 1))


def phone_tiers(tiers: Tiers, file: InputFile, options: ReadOptions, suffix: str = "") -> Entries:
    """The tier of phones, or each speaker's where MFA names them `speaker - phones`."""
    speakers = [tier for tier in tiers if tier[0].endswith(" - phones")]
    if len(speakers) > 1 and not options.tier:
        for name, segments in speakers:
            id = f"{file.stem}{suffix}-{name.removesuffix(' - phones')}"
            yield attempt(timed_table, segments, id, f"{file.name}, tier {name}")
        return
    if options.tier:
        chosen = [t for n, t in enumerate(tiers, 1) if options.tier in (t[0], str(n))]
    else:
        chosen = [tier for tier in tiers if _PHONE_TIER.search(tier[0]) or len(tiers) == 1]
    if len(chosen) != 1:
        names = ", ".join(f"{number} {name!r}" for number, (name, _) in enumerate(tiers, 1))
        raise file.error(
            f"{len(chosen)} of its tiers ({names}) could hold the phones. "
            "Give one's name or number with --tier."
        )
    yield timed_table(chosen[0][1], file.stem + suffix, file.name)


def write(tiers: Mapping[str, Sequence[Segment]], duration: float) -> str:
    """Tiers must be in time order, without overlaps. Gaps become empty intervals."""

    def quoted(text: str) -> str:
        return '"' + text.replace('"', '""') + '"'

    def span(start: float, end: float, indent: int) -> list[str]:
        return [f"{' ' * indent}xmin = {start:.6f}", f"{' ' * indent}xmax = {end:.6f}"]

    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *span(0, duration, 0)]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, segments) in enumerate(tiers.items(), 1):
        intervals: list[Segment] = []
        now = 0.0
        for start, end, label in [*segments, (duration, duration, None)]:
            if round(start, 6) > round(now, 6):
                intervals.append((now, start, None))
            if label is not None:
                intervals.append((start, end, label))
                now = end
        lines += [f"    item [{number}]:", '        class = "IntervalTier"']
        lines += [f"        name = {quoted(name)}", *span(0, duration, 8)]
        lines += [f"        intervals: size = {len(intervals)}"]
        for index, (start, end, label) in enumerate(intervals, 1):
            lines += [f"        intervals [{index}]:", *span(start, end, 12)]
            lines += [f"            text = {quoted(label or '')}"]
    return "\n".join(lines) + "\n"
