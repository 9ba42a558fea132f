"""Opening a draft so that all its bytes can be written again, in whatever encoding it has."""

import re
from collections.abc import Container, Sequence
from itertools import islice

from lattices.formats.ctm import is_ctm
from recog._util.files import InputFile
from recog.errors import RecogError
from recog.text.drafts.json_layouts import json_draft
from recog.text.drafts.lines import text_draft
from recog.text.drafts.transcript import Draft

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
_JSON_OPENING = re.compile(r'[\s\ufeff]*(\[\s*)?\{\s*"[^"]*"\s*:')
_FORMATS = "Give plain text, rows of `id words`, SRT, WebVTT, or a recognizer's JSON."


def markup_kind(file: InputFile) -> str | None:
    """What a file is, if its markup or its numbers would be taken for words."""
    head = file.first_lines()[:10]
    kinds = (
        kind for kind, line in _NO_TEXT.items() if any(re.fullmatch(line, t) for t in head[:3])
    )
    return "a CTM file" if is_ctm(head) else next(kinds, None)


def is_json(lines: Sequence[str]) -> bool:
    """Whether a file's first lines have JSON's objects: one document, or one on half of them."""
    head = lines[:10]
    return (
        bool(_JSON_OPENING.match("".join(head)))
        or 2 * sum(map(is_json_line, head)) >= len(head) > 0
    )


def is_json_line(line: str) -> bool:
    return line.endswith("}") and bool(_JSON_OPENING.match(line))


def parse_draft(source: str, ids: Container[str] = ()) -> Draft:
    """`ids` are those that the caller expects, which tell Kaldi's rows from plain text."""
    head = [line[0].strip() for line in islice(re.finditer(r"\S.*", source), 10)]
    return json_draft(source) if is_json(head) else text_draft(source, ids)


def read_draft(file: InputFile, ids: Container[str] = ()) -> Draft:
    if kind := markup_kind(file):
        raise file.error(f"this is {kind}, which is no known format of draft. {_FORMATS}")
    data, encoding = file.stream.read(), file.wide_encoding
    try:
        encoding = encoding or _narrow_encoding(data)
        source = data.decode(encoding, _stray_bytes(encoding))
    except UnicodeError as error:
        raise file.error(f"broken text ({error}). Save the file as UTF-8.") from None
    if "\0" in source:
        raise file.error(f"this is binary data, which is no known format of draft. {_FORMATS}")
    try:
        return parse_draft(source, ids)._replace(encoding=encoding)
    except RecogError as error:
        raise file.error(str(error)) from None


def encoded(text: str, encoding: str) -> bytes:
    """The text of a draft as its file has it."""
    return text.encode(encoding, _stray_bytes(encoding))


def _stray_bytes(encoding: str) -> str:
    return "surrogatepass" if encoding.startswith(("utf-16", "utf-32")) else "surrogateescape"


def _narrow_encoding(data: bytes) -> str:
    """whisper.cpp may part the bytes of a character, and its file is still meant as UTF-8.

    Any other code page is read as Windows-1252, which keeps its bytes too.
    """
    high = re.sub(rb"[\0-\x7f]+", b"", data)
    lost = len(high) - len(high.decode("utf-8", "ignore").encode())
    return "cp1252" if 2 * lost > len(high) else "utf-8"
