"""The JSON of Whisper, whisper.cpp, WhisperX, OpenAI's API and Transformers, and JSON lines."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePath

from recog.errors import RecogError, log
from recog.text.drafts.json_values import Value, documents
from recog.text.drafts.lines import joined_lines
from recog.text.drafts.transcript import Copy, Draft, Entry, Field, Layout, Transcript

_SEGMENTS = "segments", "transcription", "chunks"
_WORDS = "words", "word_segments"
_TIMES = "start", "timestamp", "offsets"


def json_draft(source: str) -> Draft:
    try:
        values = list(documents(source))
    except (ValueError, RecursionError) as error:
        raise RecogError(f"broken JSON ({str(error)[:80]}). Correct it.") from None
    records = [record for value in values for record in value.items or [value]]
    if all(map(_is_segment, records)) and not any(record.string("id") for record in records):
        records = [Value(source, (0, 0), {"segments": Value(source, (0, 0), {}, records)}, [])]
    transcripts = [transcript for record in records if (transcript := _transcript(record))]
    if not transcripts:
        raise RecogError(
            f"this JSON is no draft, as it has no `text`, `{'` or `'.join(_SEGMENTS)}`. "
            "Give a recognizer's own JSON, or lines with `id` and `text`."
        )
    if lacking := len(records) - len(transcripts):
        log.warning(f"{lacking} records of the draft have no `text`, and stay as they are")
    is_escaped = source.isascii() and '"word_segments"' not in source  # WhisperX escapes nothing.
    return Draft(
        source,
        "JSON lines" if values[1:] else "JSON",
        transcripts,
        lambda text: json.dumps(text, ensure_ascii=is_escaped)[1:-1],
    )


def _is_segment(value: Value) -> bool:
    return any(name in value.members for name in _TIMES)


def _transcript(record: Value) -> Transcript | None:
    """Its lines are the segments, or else the whole text. All the rest are copies."""
    whole = _line(record) if record.string("text") else None
    segments = next(filter(None, map(record.array, _SEGMENTS)), [])
    segments = [segment for segment in segments if segment.string("text")]
    lines = [*map(_line, segments)]
    copies = [Copy([*_entries(record.array(name))], Layout.WORDS) for name in _WORDS]
    if whole and "chunks" in record.members and not any(f.text.split()[1:] for f in lines):
        is_spelled = all(len(line.text) == 1 for line in lines)
        characters = Copy([_characters(segments)], Layout.CHARACTERS)
        copies.append(characters if is_spelled else Copy([*_entries(segments)], Layout.WORDS))
        lines, segments = [], []
    copies += [
        Copy([word for s in segments for word in _entries(s.array("words"))], Layout.WORDS),
        Copy([_characters(segment.array("chars")) for segment in segments], Layout.CHARACTERS),
    ]
    if whole and _size(lines) < _size([whole]):  # Segments may be missing.
        lines, copies = [whole], [Copy(lines), *copies]
    elif whole:
        copies.append(Copy([whole]))
    elif not any(name in record.members for name in _SEGMENTS):
        return None
    speakers = [name and name.written for name in (s.string("speaker") for s in segments)]
    turns = [False, *(a != b for a, b in pairwise(speakers))]
    transcript = joined_lines(_id(record), lines, turns)
    return replace(transcript, repeats=[copy for copy in copies if _size(copy.fields)])


def _size(fields: Sequence[Field]) -> int:
    return sum(len("".join(field.text.split())) for field in fields)


def _id(record: Value) -> str | None:
    """NeMo's manifests name the recording instead."""
    if id := record.members.get("id"):
        return id.field().text if id.is_string else id.written
    path = record.string("audio_filepath")
    return path and PurePath(path.field().text).stem


def _line(segment: Value) -> Field:
    text, tokens, seconds = segment.members["text"], segment.members.get("tokens"), None
    with suppress(LookupError, ValueError):
        if "offsets" in segment.members:
            seconds = float(segment.members["offsets"].members["from"].written) / 1000
        else:
            seconds = float((segment.members.get("start") or segment.array("timestamp")[0]).written)
    return text.field()._replace(
        seconds=seconds, stale=tokens.span if tokens and tokens.items else None
    )


def _entries(words: Sequence[Value]) -> Iterator[Field]:
    for number, word in enumerate(words):
        if text := word.string("word", "text"):
            end = word.members.get("end") or next(iter(word.array("timestamp")[1:]), None)
            entry = Entry(
                word.span,
                end.span if end else None,
                words[number - 1].span[1] if number else None,
                words[number + 1].span[0] if number + 1 < len(words) else None,
            )
            yield text.field()._replace(entry=entry)


def _characters(objects: Sequence[Value]) -> Field:
    """One field for a list of them, or an empty one if any holds no single character."""
    texts = [text.field().text for item in objects if (text := item.string("char", "text"))]
    if len(texts) < len(objects) or any(len(text) != 1 for text in texts):
        return Field("", (), ())
    return Field("".join(texts), [o.span[0] for o in objects], [o.span[1] for o in objects])
