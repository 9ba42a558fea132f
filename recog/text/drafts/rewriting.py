"""Making changes in every copy of a draft's words, and nowhere else."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from recog.text.drafts.edits import Edit, edits_within_lines
from recog.text.drafts.json_values import documents
from recog.text.drafts.lines import TAG
from recog.text.drafts.transcript import Copy, Draft, Field, Layout, Transcript

_LIKELY_DIFFERENCES = 64  # Between two copies. A wrong guess costs only time.


class _Part(NamedTuple):
    """The characters of one field of a copy that an edit replaces."""

    field: int
    start: int
    end: int


def rewritten(draft: Draft, changes: Mapping[Transcript, Sequence[Edit]]) -> str:
    """The draft's source, with some changes in the texts of its transcripts."""
    splices: set[Edit] = set()
    for transcript, its_changes in changes.items():
        text, fills_lines = transcript.text, not draft.is_json
        edits = [
            e
            for c in sorted(its_changes)
            for e in edits_within_lines(text, c, fills_lines=fills_lines)
        ]
        for copy in transcript.copies if edits else ():
            located = _located(text, edits, copy)
            write = _in_entries if copy.layout is Layout.WORDS else _in_running_text
            splices.update(write(draft, copy, located))
    return _spliced(draft.source, splices, 0, len(draft.source))


def _spliced(source: str, splices: Iterable[Edit], position: int, stop: int) -> str:
    """Two removals may overlap in the space between them."""
    parts: list[str] = []
    for start, end, new in sorted(splices):
        parts += source[position:start], new
        position = max(position, end)
    return "".join([*parts, source[position:stop]])


def _located(text: str, edits: Sequence[Edit], copy: Copy) -> Iterator[tuple[list[_Part], str]]:
    """Each edit's parts in a copy, with its new text. Copies differ in spaces, marks and case."""
    first, stop, _ = copy.part.indices(len(text))
    edits = edits[bisect_left(edits, (first,)) : bisect_left(edits, (stop,))]
    if not edits:
        return
    places = [place for place in range(first, stop) if not text[place].isspace()]
    cells = [
        (number, place, character.lower())
        for number, field in enumerate(copy.fields)
        for place, character in enumerate(field.text)
        if not character.isspace()
    ]
    ours, theirs = [text[place].lower() for place in places], [cell[2] for cell in cells]
    matches: dict[int, int] = {}
    for block in Levenshtein.opcodes(ours, theirs, score_hint=_LIKELY_DIFFERENCES):
        if block.tag == "equal":
            old_places = places[block.src_start : block.src_end]
            matches.update(zip(old_places, range(block.dest_start, block.dest_end), strict=True))
    for start, end, new in edits:
        matched = [matches[place] for place in range(start, end) if place in matches]
        if matched and all(
            place in matches for place in range(start, end) if text[place].isalnum()
        ):
            runs = groupby(cells[matched[0] : matched[-1] + 1], lambda cell: cell[0])
            by_field = [(number, [cell[1] for cell in cells]) for number, cells in runs]
            yield [_Part(number, cells[0], cells[-1] + 1) for number, cells in by_field], new


def _in_running_text(
    draft: Draft, copy: Copy, located: Iterable[tuple[list[_Part], str]]
) -> Iterator[Edit]:
    for parts, new in located:
        for number, (owner, start, end) in enumerate(parts):
            field = copy.fields[owner]
            if field.stale:
                yield Edit(*field.stale, "[]")
            if not new:
                start, end = _with_one_space(field.text, start, end)
            if copy.layout is Layout.CHARACTERS:
                yield _respelled(draft, field, start, end, new * (not number))
            else:
                yield _replaced(draft, field, start, end, new * (not number))


def _with_one_space(text: str, start: int, end: int) -> tuple[int, int]:
    """A word that goes takes the space after it, or at a line's end the one before."""
    if text[end:].strip():
        return start, len(text) - len(text[end:].lstrip())
    return len(text[:start].rstrip()), end


def _replaced(draft: Draft, field: Field, start: int, end: int, new: str) -> Edit:
    first, last = field.starts[start], field.ends[end - 1]
    gaps = (draft.source[field.ends[n - 1] : field.starts[n]] for n in range(start + 1, end))
    before, after = _markup_around("".join(gaps))
    if not (new or before or after or draft.is_json):
        # An empty line would end its cue, so a line that has nothing left goes too.
        opening = re.search(r"(\r\n?|\n)\Z", draft.source[max(first - 2, 0) : first])
        if opening and draft.source[last : last + 1] in "\r\n":
            first -= len(opening[0])
    return Edit(first, last, before + draft.escape(new) + after)


def _markup_around(markup: str) -> tuple[str, str]:
    """What stood inside some words, as it must stand before and after the one that replaces them.

    Pairs stay whole, and a tag that opened on a later word opens on the new one.
    """
    markup = re.sub(r"<\d[\d:.]+>", "", markup)
    markup = re.sub(r"</(\w+)><\1>", "", markup)
    if not (opening := re.match(rf"(?:(?!</)(?:{TAG}))*", markup)):
        return "", markup
    return opening[0], markup[opening.end() :]


def _respelled(draft: Draft, field: Field, start: int, end: int, new: str) -> Edit:
    """Each new character gets the object of the old one that stood about there."""
    first, last = field.starts[start], field.ends[end - 1]
    if not new and end < len(field.text):
        last = field.starts[end]
    elif not new and start:
        first = field.ends[start - 1]
    objects = []
    for number, character in enumerate(new):
        old = start + round(number * (end - start - 1) / max(len(new) - 1, 1))
        written = draft.source[field.starts[old] : field.ends[old]]
        text = next(documents(written)).string("char", "text")
        assert text
        splice = Edit(*text.span, f'"{draft.escape(character)}"')
        objects.append(_spliced(written, [splice], 0, len(written)))
    comma = draft.source[field.ends[0] : field.starts[1]] if field.text[1:] else ","
    return Edit(first, last, comma.join(objects))


def _in_entries(
    draft: Draft, copy: Copy, located: Iterable[tuple[list[_Part], str]]
) -> Iterator[Edit]:
    """The entries of words that become one are joined into the first, which takes their time."""
    fields, splices = copy.fields, defaultdict[int, list[Edit]](list)
    heads: dict[int, int] = {}  # For each entry that goes, the one that it joins.
    for parts, new in located:
        head = parts[0].field if new else parts[0].field - 1
        for number, start, end in parts:
            field = fields[number]
            if number != head:
                heads[number], start = heads.get(head, head), 0
            end = end if number == parts[-1].field and new else len(field.text)
            text = draft.escape(new) * (number == head)
            splices[number].append(Edit(field.starts[start], field.ends[end - 1], text))
    for head, members in groupby(sorted(splices), lambda number: heads.get(number, number)):
        numbers = sorted({head, *members} - {-1})
        texts = [
            _spliced(draft.source, splices[n], fields[n].starts[0], fields[n].ends[-1])
            for n in numbers
        ]
        if head >= 0 and fields[head].text:
            yield Edit(fields[head].starts[0], fields[head].ends[-1], "".join(texts))
            first, last = fields[head].entry, fields[numbers[-1]].entry
            if first and last and first.end_time and last.end_time:
                start, end = first.end_time
                yield Edit(start, end, draft.source[slice(*last.end_time)])
    yield from _removals(fields, sorted(heads))


def _removals(fields: Sequence[Field], numbers: Iterable[int]) -> Iterator[Edit]:
    """An entry goes with the comma before it, unless nothing before it stays."""
    opening = None  # The end of the last one that went from the start of its list.
    for entry in filter(None, (fields[number].entry for number in numbers)):
        start, end = entry.span
        if entry.previous_end in (None, opening):
            opening = end
            yield Edit(start, entry.next_start or end, "")
        else:
            yield Edit(entry.previous_end or start, end, "")
