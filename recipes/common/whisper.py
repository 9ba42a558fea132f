"""Whisper's drafts of the recordings, through faster-whisper in int8 with greedy search."""

import json
from collections.abc import Callable, Container, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lattices.kernels import Floats
from recipes.common.corpora import audio_folder
from recipes.common.data import Data
from recog.acoustics.audio import SAMPLE_RATE

_GREEDY = {"language": "en", "beam_size": 1, "temperature": 0}
_RETRIES = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)  # Whisper's own temperatures.
_WINDOW, _GAP = 29 * SAMPLE_RATE, SAMPLE_RATE // 2  # In samples.


def read_texts(path: Path) -> dict[str, str]:
    rows = map(json.loads, path.read_text("utf-8").splitlines())
    return {row["id"]: row["text"] for row in rows}


def whisper_drafts(
    data: Data,
    size: str,
    corpus: str,
    part: str,
    *,
    only: Container[str] | None = None,
    prompt: Callable[[str], str] | None = None,
    packed: bool = False,
) -> Path:
    """A file of JSON lines, which the scratch folder keeps. `prompt` gives one for each id.

    Whisper takes about as long for a short clip as for its whole window of 30 seconds. With
    `packed`, each window is filled with clips, which serves for training but not for reporting.
    """
    path = data.kept / "drafts" / f"{size}-{corpus}-{part}{'-prompted' * bool(prompt)}.jsonl"
    if not path.exists():
        from faster_whisper import WhisperModel, decode_audio

        model = WhisperModel(str(_converted(data, size)), compute_type="int8")
        files = sorted(audio_folder(data, corpus, part).iterdir())
        clips = ((f.stem, decode_audio(str(f))) for f in files if only is None or f.stem in only)
        if packed:
            texts = [pair for window in _windows(clips) for pair in _texts_of(model, window)]
        else:
            texts = [(id, _text_of(model, clip, prompt and prompt(id))) for id, clip in clips]
        path.parent.mkdir(exist_ok=True)
        rows = (json.dumps({"id": id, "text": text.strip()}) + "\n" for id, text in texts)
        path.write_text("".join(rows), "utf-8")
    return path


def _text_of(model: Any, clip: Floats, prompt: str | None) -> str:
    """A prompt may send Whisper into a loop, which it leaves by trying again with sampling."""
    options = {"temperature": _RETRIES, "initial_prompt": prompt} if prompt else {}
    segments, _ = model.transcribe(clip, **_GREEDY | options)
    return "".join(segment.text for segment in segments)


def _windows(clips: Iterable[tuple[str, Floats]]) -> Iterator[dict[str, Floats]]:
    window: dict[str, Floats] = {}
    for id, clip in clips:
        if window and sum(map(len, window.values())) + len(clip) > _WINDOW:
            yield window
            window = {}
        window[id] = np.pad(clip, (0, _GAP))
    yield window


def _texts_of(model: Any, window: dict[str, Floats]) -> Iterator[tuple[str, str]]:
    """Each word goes to the clip in which it ends. A clip that Whisper skipped is left out."""
    segments, _ = model.transcribe(
        np.concatenate([*window.values()]), without_timestamps=True, word_timestamps=True, **_GREEDY
    )
    ids, ends = list(window), np.cumsum([*map(len, window.values())]) / SAMPLE_RATE
    texts = dict.fromkeys(ids, "")
    for word in next((segment.words for segment in segments), ()):
        texts[ids[ends[:-1].searchsorted(word.end)]] += word.word
    return ((id, text) for id, text in texts.items() if text)


def _converted(data: Data, size: str) -> Path:
    from ctranslate2.converters import TransformersConverter

    if not (folder := data.kept / f"whisper-{size}").exists():
        files = ["tokenizer.json", "preprocessor_config.json"]
        converter = TransformersConverter(f"openai/whisper-{size}", copy_files=files)
        converter.convert(str(folder), quantization="int8")
    return folder
