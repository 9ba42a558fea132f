"""From a change in a transcript to the least edits that make it, none of which crosses a line."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from recog.text.drafts.transcript import LINE_BREAK


class Edit(NamedTuple):
    """`text[start:end]`, which has no space at either end, becomes `new`."""

    start: int
    end: int
    new: str


def edits_within_lines(text: str, change: Edit, *, fills_lines: bool) -> Iterator[Edit]:
    """Each new word takes the place of the old words that it stands for, so the breaks and the
    times between words stay. If it `fills_lines`, none is emptied that could have a word.
    """
    old = list(re.compile(r"\S+").finditer(text, change.start, change.end))
    new = change.new.split()
    places = zip(_places([word[0] for word in old], new), new, strict=True)
    groups = [
        (place, [word for _, word in group]) for place, group in groupby(places, lambda p: p[0])
    ]
    stops = [*(place for place, _ in groups[1:]), len(old)]
    for (first, words), stop in zip(groups, stops, strict=True):
        edit = Edit(old[first].start(), old[stop - 1].end(), " ".join(words))
        if LINE_BREAK in text[edit.start : edit.end]:
            yield from _on_one_line(text, edit, fills_lines)
        elif text[edit.start : edit.end] != edit.new:
            yield edit


def _places(old: Sequence[str], new: Sequence[str]) -> list[int]:
    """For each new word, the old word whose start is nearest to its own, by their letters."""
    if len(old) == len(new):
        return list(range(len(new)))
    old_starts = list(accumulate(map(len, old[:-1]), initial=0))
    blocks = Levenshtein.opcodes("".join(new).lower(), "".join(old).lower())
    places = [0]
    for start in accumulate(map(len, new[:-1])):
        block = next(block for block in blocks if block.src_end > start)
        there = min(block.dest_start + start - block.src_start, block.dest_end)
        distances = [abs(old_start - there) for old_start in old_starts]
        places.append(distances.index(min(distances)))
    return places


def _on_one_line(text: str, edit: Edit, fills_lines: bool) -> list[Edit]:
    """A word is written whole, with the marks that touch it, and leaves the other lines."""
    before = text[text.rfind(LINE_BREAK, 0, edit.start) + 1 : edit.start]
    after = text[edit.end : text.find(LINE_BREAK, edit.end) % (len(text) + 1)]
    lead, trail = re.split(r"\s", before)[-1], re.split(r"\s", after)[0]
    parts = re.compile(r"\S([^\n]*\S)?")
    if fills_lines and before.strip() != lead and after.strip() == trail:
        *others, home = parts.finditer(text, edit.start - len(lead), edit.end)
        new = lead + edit.new
    else:
        home, *others = parts.finditer(text, edit.start, edit.end + len(trail))
        new = edit.new + trail
    return sorted([Edit(*home.span(), new), *(Edit(*other.span(), "") for other in others)])
