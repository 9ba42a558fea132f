"""Opening a draft so that all its bytes can be written again, in whatever encoding it has."""

import re
from collections.abc import Container
from itertools import islice

from recog._util.files import InputFile
from recog.errors import RecogError
from recog.text.drafts.json_layouts import json_draft
from recog.text.drafts.kinds import is_json, markup_kind
from recog.text.drafts.lines import text_draft
from recog.text.drafts.transcript import Draft

_FORMATS = "Give plain text, rows of `id words`, SRT, WebVTT, or a recognizer's JSON."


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
