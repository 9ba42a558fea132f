"""An aligned text as CTM, TextGrid, JSON or subtitles, with each word as the text has it."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby, pairwise

from recog.io import output, subtitles
from recog.io.results import AlignedText, Unwritten, Word, joined_words
from recog.io.utterance import Utterance

FORMATS = ("ctm", "textgrid", "json", *subtitles.FORMATS)

# A dash or an ellipsis parts two words even where it has no space beside it.
_BETWEEN_FIELDS = re.compile(r"\s+|(?:(?<=[—…])|(?<=--)|(?<=\.\.\.))(?=[^\W\d])(?<!\s.)")


def text_fields(text: str) -> list[str]:
    return [field for field in _BETWEEN_FIELDS.split(text) if field]


def format_alignment(
    utterance: Utterance, fields: Sequence[str], aligned: AlignedText, format: str
) -> str:
    by_field = _by_field(fields, aligned)
    words = output.with_times(list(by_field.values()))
    if format in subtitles.FORMATS:
        # Marks that are no words are shown with the word before them.
        bounds = [0, *list(by_field)[1:], len(fields)]
        texts = (" ".join(fields[a:b]) for a, b in pairwise(bounds))
        shown = [replace(word, word=text) for word, text in zip(words, texts, strict=True)]
        return subtitles.subtitles(subtitles.cues_of(shown), format)
    if format == "ctm":
        return output.ctm_rows(utterance, words)
    if format == "textgrid":
        return output.textgrid_of(words, aligned.unwritten)
    record = {
        "id": utterance.id,
        "unwritten": [*map(_run_record, aligned.unwritten)],
        "text": " ".join(fields),
        "words": [*map(_word_record, by_field.values())],
    }
    return json.dumps(record, ensure_ascii=False) + "\n"


def _by_field(fields: Sequence[str], aligned: AlignedText) -> dict[int, Word]:
    """One Word for each field that has any, spelled as that field."""
    by_field = {}
    for number, pairs in groupby(zip(aligned.fields, aligned.words, strict=True), lambda p: p[0]):
        words = [word for _, word in pairs]
        said = [word for word in words if word.timed_phones]
        if said or any(map(str.isalnum, fields[number])):
            by_field[number] = replace(reduce(joined_words, said or words), word=fields[number])
    return by_field


def _run_record(run: Unwritten) -> dict[str, float | None]:
    return {"start": output.rounded(run.start), "end": output.rounded(run.end)}


def _word_record(word: Word) -> dict[str, object]:
    phones = [
        {
            "phone": phone.label,
            "start": output.rounded(phone.start),
            "end": output.rounded(phone.end),
        }
        for phone in word.timed_phones
    ]
    return {
        "word": word.word,
        "start": output.rounded(word.start),
        "end": output.rounded(word.end),
        "confidence": round(word.confidence, 4),
        "said": bool(phones),
        "phonemes": word.phonemes,
        "phones": phones,
    }
