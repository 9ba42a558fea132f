"""Word times by PocketSphinx's forced alignment."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from recipes.common.corpora import audio_folder
from recipes.common.data import Data

Times = list[tuple[float, float]]

_FRAME_SECONDS, _HALF_OVERLAP = 0.01, (0.0256 - 0.01) / 2
# In decibels. The weakest consonants lie about that range under a vowel.
_ABOVE_NOISE, _RANGE = 6.0, 30.0


def forced_times(
    recordings: Mapping[str, Path], words: Mapping[str, Sequence[str]]
) -> Iterator[tuple[str, Times]]:
    """Each word's start and end, for the utterances whose words its dictionary has."""
    import pocketsphinx
    import soundfile

    decoder = pocketsphinx.Decoder(lm=None, loglevel="FATAL", bestpath=False)
    for id, path in recordings.items():
        if all(map(decoder.lookup_word, words[id])):
            decoder.set_align_text(" ".join(words[id]))
            decoder.reinit_feat()
            decoder.start_utt()
            decoder.process_raw(soundfile.read(path, dtype="int16")[0].tobytes(), full_utt=True)
            decoder.end_utt()
            spoken = [segment for segment in decoder.seg() or () if segment.word[0] not in "<[("]
            if len(spoken) == len(words[id]):
                yield id, [(s.start_frame / 100, (s.end_frame + 1) / 100) for s in spoken]


def tightened(times: Times, path: Path) -> Times:
    """An HMM's frames see some way into a pause, so each word beside one is cut down to its sound.

    A frame is also counted from the start of its window, and is moved to the middle.
    """
    import soundfile

    samples, rate = soundfile.read(path)
    emphasized, size = samples[1:] - 0.97 * samples[:-1], round(_FRAME_SECONDS * rate)
    frames = emphasized[: len(emphasized) // size * size].reshape(-1, size)
    levels = 10 * np.log10(np.square(frames).mean(axis=1) + 1e-12)
    floor, edges = np.percentile(levels, 5) + _ABOVE_NOISE, [-1.0, *np.ravel(times), np.inf]
    tight = []
    for number, (start, end) in enumerate(times):
        word_levels = levels[round(start / _FRAME_SECONDS) : round(end / _FRAME_SECONDS)]
        peak = word_levels.max(initial=-np.inf)
        loud = start + _FRAME_SECONDS * np.flatnonzero(
            word_levels >= min(max(floor, peak - _RANGE), peak)
        )
        first = loud[0] if len(loud) and edges[2 * number] < start else start + _HALF_OVERLAP
        is_paused = len(loud) and end < edges[2 * number + 3]
        tight.append((first, loud[-1] + _FRAME_SECONDS if is_paused else end + _HALF_OVERLAP))
    return tight


def training_times(data: Data, corpora: Iterable[str], words: Mapping[str, Sequence[str]]) -> Path:
    """A CTM file for the training recordings, which the scratch folder keeps."""
    if not (path := data.kept / "sphinx-train.ctm").exists():
        folders = (audio_folder(data, corpus, "train") for corpus in corpora)
        recordings = {file.stem: file for folder in folders for file in sorted(folder.iterdir())}
        rows = [
            f"{id} 1 {start:.3f} {end - start:.3f} {word}\n"
            for id, times in forced_times(recordings, words)
            for word, (start, end) in zip(words[id], tightened(times, recordings[id]), strict=True)
        ]
        path.write_text("".join(rows), "utf-8")
    return path
