"""Hypotheses as text, JSON, CTM, trn and TextGrid."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

from lattices.formats import textgrid
from lattices.transcripts import Segment
from recog.errors import RecogError
from recog.io.results import Hypothesis, Unwritten, Word
from recog.io.utterance import Utterance
from recog.lexicon.tree import OPENS_MORPH

FORMATS = ("text", "json", "ctm", "trn", "textgrid")
TEXT_FORMATS = ("text", "trn")  # These read nothing of a hypothesis but its text.

# What each phone is taken to last, where a format needs times and the input has none.
NOMINAL_PHONE_SECONDS = 0.1
_SHORTEST_INTERVAL = 1e-4
_UNSAID, _UNWRITTEN = "not said", "not in the text"


def format_hypotheses(
    utterance: Utterance, hypotheses: Sequence[Hypothesis], format: str, is_ranked: bool
) -> str:
    """Return the lines for one utterance. JSON holds all hypotheses, and a TextGrid only the best.

    In the other formats, `is_ranked` gives the ids `id-1`, `id-2`, as in Kaldi.
    """
    if format not in FORMATS:
        raise RecogError(f"cannot write {format!r}. Choose from {', '.join(FORMATS)}.")
    id = utterance.id
    if format == "json":
        record = {"id": id, "hypotheses": [_record(hypothesis) for hypothesis in hypotheses]}
        return json.dumps(record, ensure_ascii=False) + "\n"
    if format == "textgrid":
        return textgrid_of(with_times(hypotheses[0].words))
    lines = []
    for rank, hypothesis in enumerate(hypotheses, 1):
        suffix = f"-{rank}" if id and is_ranked else ""
        if format == "ctm":
            lines.append(ctm_rows(utterance, with_times(hypothesis.words), suffix))
        else:
            name, text = id + suffix, hypothesis.text
            lines.append(
                (f"{name} {text}" if format == "text" else f"{text} ({name})").strip() + "\n"
            )
    return "".join(lines)


def ctm_rows(utterance: Utterance, words: Sequence[Word], suffix: str = "") -> str:
    name, channel = utterance.channel or (utterance.id, "1")
    spans = ((word.start or 0.0, word.end or 0.0) for word in words)
    return "".join(
        f"{name}{suffix} {channel} {a:.3f} {b - a:.3f} {word.word} {word.confidence:.3f}\n"
        for word, (a, b) in zip(words, spans, strict=True)
    )


def rounded(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 4)


def _record(hypothesis: Hypothesis) -> dict[str, object]:
    words = [
        {
            "word": word.word,
            "start": rounded(word.start),
            "end": rounded(word.end),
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


def with_times(words: Sequence[Word]) -> list[Word]:
    """Where the input has none, they are made up."""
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


def _with_length(segments: Iterable[Segment], now: float = 0.0) -> Iterator[Segment]:
    """Praat allows no interval without length, which Kaldi's unaligned lattices are full of."""
    for start, end, label in segments:
        start = max(start, now)
        yield start, (now := max(end, start + _SHORTEST_INTERVAL)), label


def textgrid_of(words: Sequence[Word], unwritten: Sequence[Unwritten] | None = None) -> str:
    """An aligned text has a last tier for its `unwritten` speech and its unsaid words."""
    tiers: dict[str, list[Segment]] = {"words": [], "morphs": [], "phones": []}
    now, marks = 0.0, list[Segment]()
    for word in words:
        heard = [phone[:3] for phone in word.timed_phones] or [("", word.start, word.end)]
        phones = list(_with_length(((a or 0.0, b or 0.0, label) for label, a, b in heard), now))
        now = phones[-1][1]
        tiers["words"].append((phones[0][0], now, word.word))
        tiers["morphs"] += _morph_segments(word, phones)
        tiers["phones"] += phones
        marks += [(phones[0][0], now, _UNSAID)] * (not word.timed_phones)
    if unwritten is not None:
        marks += ((start, end, _UNWRITTEN) for start, end in unwritten)
        tiers["mismatches"] = list(_with_length(sorted(marks, key=itemgetter(1))))
        now = max([now, *(end for _, end, _ in tiers["mismatches"])])
    return textgrid.write(tiers, max(now, _SHORTEST_INTERVAL))
