"""Playing the stretches of recordings in which a word was heard."""

import io
import wave
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from recog._util.files import PathLike
from recog.acoustics import audio
from recog.errors import RecogError, log
from recog.io.input_files import recordings_in
from recog.io.unknown_table import Place, UnknownWord

# Seconds on each side. A word's times are those of a recognizer's labels, and so not exact.
_AROUND_A_WORD, _AROUND_A_SENTENCE = 0.2, 2.5
_LONGEST_SECONDS = 60


def with_recordings(rows: Mapping[str, UnknownWord], folder: PathLike) -> dict[str, UnknownWord]:
    """Each place gets the folder's recording of its id, if there is one."""
    by_id = recordings_in(folder)

    def located(places: Iterable[Place]) -> tuple[Place, ...]:
        return tuple(p._replace(recording=by_id.get(p.id, p.recording)) for p in places)

    if not any(place.id in by_id for row in rows.values() for place in row.where):
        log.warning(f"{folder}: no recording is named like an utterance of the table")
    return {word: replace(row, where=located(row.where)) for word, row in rows.items()}


def can_play(place: Place) -> bool:
    return None not in (place.start, place.end) and Path(place.recording or "").is_file()


def stretch_as_wav(place: Place, *, with_sentence: bool) -> bytes:
    if place.start is None or place.end is None or not (place.recording and can_play(place)):
        raise RecogError(f"There is no recording of {place.id}. Name its folder with --recordings.")
    margin = _AROUND_A_SENTENCE if with_sentence else _AROUND_A_WORD
    start = max(place.start - margin, 0)
    end = min(place.end + margin, start + _LONGEST_SECONDS)
    samples = audio.stretch(place.recording, start, end)
    if not len(samples):
        raise RecogError(f"{place.recording} has no sound at {place.start:.2f} s. Check the file.")
    with wave.open(data := io.BytesIO(), "wb") as file:
        file.setparams((1, 2, audio.SAMPLE_RATE, 0, "NONE", ""))
        file.writeframes((np.clip(samples, -1, 1) * 32767).astype("<i2").tobytes())
    return data.getvalue()
