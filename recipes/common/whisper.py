"""Whisper's drafts of the recordings, through faster-whisper in int8 with greedy search."""

import json
from collections.abc import Callable, Container
from pathlib import Path

from recipes.common.corpora import audio_folder
from recipes.common.data import Data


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
) -> Path:
    """A file of JSON lines, which the scratch folder keeps. `prompt` gives one for each id."""
    path = data.work / "drafts" / f"{size}-{corpus}-{part}{'-prompted' * bool(prompt)}.jsonl"
    if not path.exists():
        from faster_whisper import WhisperModel

        model, rows = WhisperModel(str(_converted(data, size)), compute_type="int8"), []
        files = sorted(audio_folder(data, corpus, part).iterdir())
        for file in (file for file in files if only is None or file.stem in only):
            segments, _ = model.transcribe(
                str(file),
                language="en",
                beam_size=1,
                temperature=0,
                initial_prompt=prompt and prompt(file.stem),
            )
            text = "".join(segment.text for segment in segments).strip()
            rows.append(json.dumps({"id": file.stem, "text": text}) + "\n")
        path.parent.mkdir(exist_ok=True)
        path.write_text("".join(rows), "utf-8")
    return path


def _converted(data: Data, size: str) -> Path:
    from ctranslate2.converters import TransformersConverter

    if not (folder := data.work / f"whisper-{size}").exists():
        files = ["tokenizer.json", "preprocessor_config.json"]
        converter = TransformersConverter(f"openai/whisper-{size}", copy_files=files)
        converter.convert(str(folder), quantization="int8")
    return folder
