"""The prose in a file that holds more: a manifest, a table, subtitles, or a recognizer's JSON."""

import json
import re
from collections import Counter
from collections.abc import Iterator

from recog._util.files import InputFile
from recog._util.tables import Header, find_header, named_rows
from recog.errors import log
from recog.text.drafts.kinds import is_json, is_json_line, is_subtitles, markup_kind

# As NeMo, Lhotse, Whisper, Common Voice and others name it, the likeliest first.
_TEXT_NAMES = "text", "sentence", "transcript", "transcription", "normalized_text", "wrd", "txt"
_WITH_BARS = re.compile(r"[^\s|\d]*+\d[^\s|]*+\|.+")  # As LJSpeech: `id|text|normalized text`.


def check_is_text(file: InputFile) -> None:
    """Refuse a file whose markup or numbers would be taken for words."""
    if kind := markup_kind(file):
        raise file.error(f"this is {kind}. Give its words as plain text, or as CSV.")


def prose_lines(file: InputFile) -> Iterator[str] | None:
    """The text of each utterance, or None if the file is plain text already."""
    check_is_text(file)
    if not (head := file.first_lines()[:10]):
        return None
    if is_json(head):
        kind, lines = "JSON", _json_texts(file)
    elif is_subtitles(head):
        kind, lines = "subtitles", _cue_texts(file)
    elif header := find_header(file, _names_a_text):
        kind, lines = "a table", _column(file, header)
    elif all(map(_WITH_BARS.fullmatch, head)):
        kind, lines = "rows of `id|text`", (line.rpartition("|")[2] for line in file.lines())
    else:
        return None
    log.info(f"{file.name}: read as {kind}, of which only the text is taken")
    return lines


def _names_a_text(names: list[str]) -> bool:
    """A line of prose may have `text` between commas too, but has longer parts beside it."""
    return any(name in _TEXT_NAMES for name in names) and not any(" " in name for name in names)


def _column(file: InputFile, header: Header) -> Iterator[str]:
    name = next(filter(header.names.__contains__, _TEXT_NAMES))
    # Common Voice quotes nothing, and its sentences may start with a quotation mark.
    rows = named_rows(file, header, has_quoting=header.separator in ",;" or '"' in header.line)
    return (row.get(name, "") for row in rows)


def _json_texts(file: InputFile) -> Iterator[str]:
    """Of one document, or of one on each line."""
    is_by_line = is_json_line(file.first_lines()[0])
    counts = Counter[bool]()
    for document in file.lines() if is_by_line else [file.text()]:
        try:
            texts = list(_texts_in(json.loads(document)))
        except (ValueError, RecursionError) as error:
            raise file.error(f"broken JSON ({str(error)[:80]}). Correct it.") from None
        counts[bool(texts)] += 1
        yield from texts
    file.line_number, lack = 0, f"no field named {' or '.join(_TEXT_NAMES[:4])}"
    if not counts[True]:
        raise file.error(f"this JSON has {lack}. Rename the one that has the text.")
    if counts[False]:
        log.warning(f"{file.name}: {counts[False]} lines have {lack}, and are left out")


def _texts_in(item: object) -> Iterator[str]:
    """The outermost text alone, for Whisper's segments and words repeat it."""
    if isinstance(item, dict):
        texts = [item[name] for name in _TEXT_NAMES if isinstance(item.get(name), str)]
        # A recognizer's other hypotheses were not said.
        inner = best[:1] if isinstance(best := item.get("hypotheses"), list) else [*item.values()]
        yield from texts[:1] or _texts_in(inner)
    elif isinstance(item, list):
        for inner in item:
            yield from _texts_in(inner)


def _cue_texts(file: InputFile) -> Iterator[str]:
    """A sentence runs on from cue to cue. Rolling captions repeat a line, which counts once."""
    from recog.text.drafts.lines import text_draft

    draft = text_draft("\n".join(file.lines(blank=True)))
    yield " ".join(draft.transcripts[0].text.split())
