"""Hypotheses as text, JSON, CTM, trn and TextGrid."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lattices.formats import textgrid
from lattices.transcripts import Segment
from recog.errors import RecogError
from recog.io.inputs import Utterance
from recog.io.results import Hypothesis, Word
from recog.lexicon.tree import OPENS_MORPH

FORMATS = ("text", "json", "ctm", "trn", "textgrid")
TEXT_FORMATS = ("text", "trn")  # These read nothing of a hypothesis but its text.

# What each phone is taken to last, where a format needs times and the input has none.
NOMINAL_PHONE_SECONDS = 0.1
_SHORTEST_INTERVAL = 1e-4


def format_hypotheses(
    utterance: Utterance, hypotheses: Sequence[Hypothesis], format: str, is_ranked: bool
) -> str:
    """Return the lines for one utterance. JSON holds all hypotheses, and a TextGrid only the best.

    In the other formats, `is_ranked` gives the ids `id-1`, `id-2`, as in Kaldi.
    """
    id = utterance.id
    if format == "ctm" and utterance.channel:
        id = utterance.channel[0]
    channel = utterance.channel[1] if utterance.channel else "1"
    if format not in FORMATS:
        raise RecogError(f"cannot write {format!r}. Choose from {', '.join(FORMATS)}.")
    if format == "json":
        record = {"id": id, "hypotheses": [_record(hypothesis) for hypothesis in hypotheses]}
        return json.dumps(record, ensure_ascii=False) + "\n"
    if format == "textgrid":
        return _textgrid(_timed(hypotheses[0].words))
    lines = []
    for rank, hypothesis in enumerate(hypotheses, 1):
        name = f"{id}-{rank}" if id and is_ranked else id
        if format == "ctm":
            lines += [
                f"{name} {channel} {start:.3f} {end - start:.3f} {word.word} {word.confidence:.3f}"
                for word in _timed(hypothesis.words)
                for start, end in [(word.start or 0.0, word.end or 0.0)]
            ]
        else:
            line = (
                f"{name} {hypothesis.text}" if format == "text" else f"{hypothesis.text} ({name})"
            )
            lines.append(line.strip())
    return "".join(f"{line}\n" for line in lines)


def _record(hypothesis: Hypothesis) -> dict[str, object]:
    words = [
        {
            "word": word.word,
            "start": None if word.start is None else round(word.start, 4),
            "end": None if word.end is None else round(word.end, 4),
            "confidence": round(word.confidence, 4),
            "phonemes": word.phonemes,
            "phones": word.phones,
            "morphs": word.morphs,
            "oov": word.oov,
            "spellings": [
                {"spelling": spelling, "confidence": round(confidence, 5)}
                for spelling, confidence in word.spellings
            ],
        }
        for word in hypothesis.words
    ]
    return {"text": hypothesis.text, "score": round(hypothesis.score, 3), "words": words}


def _timed(words: Sequence[Word]) -> list[Word]:
    if all(
        phone.start is not None and phone.end is not None for w in words for phone in w.timed_phones
    ):
        return list(words)
    result, done = [], 0
    for word in words:
        times = [NOMINAL_PHONE_SECONDS * (done + i) for i in range(len(word.timed_phones) + 1)]
        spans = zip(word.timed_phones, times, times[1:], strict=False)
        phones = tuple(phone._replace(start=start, end=end) for phone, start, end in spans)
        result.append(replace(word, start=times[0], end=times[-1], timed_phones=phones))
        done += len(phones)
    return result


def _morph_segments(word: Word, phones: Sequence[Segment]) -> Iterator[Segment]:
    """A morph with no phone of its own shares an interval with its neighbour."""
    columns = [-1 if phone.column is None else phone.column for phone in word.timed_phones]
    waiting, done = [], 0
    spans = word.tree.spans(OPENS_MORPH)
    for morph, (_, stop) in zip(word.morphs, spans, strict=False):
        waiting.append(morph)
        later = next((i for i, column in enumerate(columns) if column >= stop), None)
        until = len(phones) if stop == spans[-1][1] else later
        if until is not None and until > done:
            yield phones[done][0], phones[until - 1][1], " ".join(waiting)
            waiting, done = [], until


def _textgrid(words: Sequence[Word]) -> str:
    tiers: dict[str, list[Segment]] = {"words": [], "morphs": [], "phones": []}
    now = 0.0
    for word in words:
        phones: list[Segment] = []
        # Praat allows no interval without length, which Kaldi's unaligned lattices are full of.
        for label, start, end in [phone[:3] for phone in word.timed_phones] or [
            ("", word.start, word.end)
        ]:
            start = max(start or 0.0, now)
            phones.append((start, now := max(end or 0.0, start + _SHORTEST_INTERVAL), label))
        tiers["words"].append((phones[0][0], now, word.word))
        tiers["morphs"] += _morph_segments(word, phones)
        tiers["phones"] += phones
    return textgrid.write(tiers, max(now, _SHORTEST_INTERVAL))
