"""Telling subtitles, JSON and markup from plain text, by a file's first non-blank lines."""

import re
from collections.abc import Sequence

from lattices.formats.ctm import is_ctm
from recog._util.files import InputFile

_TIME = r"(?:\d+:)?\d+:\d+(?:[.,]\d+)?"
CUE_TIMES = re.compile(rf"\s*\[?({_TIME})\s*-->\s*({_TIME})(\]\s*|.*)")
_JSON_OPENING = re.compile(r'[\s\ufeff]*(\[\s*)?\{\s*"[^"]*"\s*:')
# What is no text, by a line that one of its first few matches.
_NO_TEXT = {
    "an ARPA n-gram": r"\\data\\",
    "HTML or XML": r"(?i)<(\?xml|!doctype|html|tt xmlns)\b.*",
    "RTF": r"\{\\rtf.*",
    "a PDF": r"%PDF-.*",
    "a workbook, a document or a zip": r"PK\x03\x04.*",
    "a TextGrid": r'(File type = )?"ooTextFile.*',
    "SubStation Alpha": r"\[Script Info\]",
}


def markup_kind(file: InputFile) -> str | None:
    """What a file is, if its markup or its numbers would be taken for words."""
    head = file.first_lines()[:10]
    kinds = (
        kind for kind, line in _NO_TEXT.items() if any(re.fullmatch(line, t) for t in head[:3])
    )
    return "a CTM file" if is_ctm(head) else next(kinds, None)


def is_subtitles(lines: Sequence[str]) -> bool:
    return "".join(lines[:1]).startswith("WEBVTT") or any(map(CUE_TIMES.match, lines[:10]))


def is_json(lines: Sequence[str]) -> bool:
    """Whether they have JSON's objects: one document, or one on half of them."""
    head = lines[:10]
    return (
        bool(_JSON_OPENING.match("".join(head)))
        or 2 * sum(map(is_json_line, head)) >= len(head) > 0
    )


def is_json_line(line: str) -> bool:
    return line.endswith("}") and bool(_JSON_OPENING.match(line))
