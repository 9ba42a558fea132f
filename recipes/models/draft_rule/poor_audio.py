"""wav2vec2's letters for poor copies of LibriSpeech's training recordings.

It was trained on the originals, and makes next to no errors on them. A rule that saw only those
would believe its spelling of every rare word.
"""

import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr

import recog
from lattices.kernels import Floats
from recipes.common import corpora
from recipes.common.data import Data, all_of
from recog.acoustics.audio import SAMPLE_RATE
from recog.acoustics.hub import WAV2VEC2

_SPEEDS, _ECHO_SECONDS, _NOISE_DECIBELS = (1.1, 1.25), (0.05, 0.3), (18, 35)


def poor_letters(data: Data) -> list[recog.Utterance]:
    """For the recordings that have no letters yet. The scratch folder keeps the posteriors."""
    if not (path := corpora.kept_posteriors(data, "poor", "librispeech", "train")).exists():
        done = {item.id for item in corpora.letters(data, "librispeech", "train")}
        files = sorted(corpora.audio_folder(data, "librispeech", "train").iterdir())
        chance = np.random.default_rng(0)
        with tempfile.TemporaryDirectory() as folder:
            for file in (file for file in files if file.stem not in done):
                samples, rate = soundfile.read(file)
                copy = _worsened(samples, rate, chance)
                soundfile.write(Path(folder) / f"{file.stem}.wav", copy, SAMPLE_RATE)
            corpora.save_heard(path, all_of(recog.read_utterances(folder, front_end=WAV2VEC2)))
    return corpora.matrices(path, data.folder / "letters" / "vocab.json")


def _worsened(samples: Floats, rate: int, chance: np.random.Generator) -> Floats:
    """Faster and higher, in a room that echoes, with noise."""
    samples = soxr.resample(samples, rate * chance.uniform(*_SPEEDS), SAMPLE_RATE)
    length = int(SAMPLE_RATE * chance.uniform(*_ECHO_SECONDS))
    room = chance.standard_normal(length) * np.logspace(0, -3, length)
    room[0] = np.linalg.norm(room)  # The direct sound is as loud as all its echoes.
    size = len(samples) + length
    samples = np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(room, size))
    loudness = samples.std() * 10 ** (-chance.uniform(*_NOISE_DECIBELS) / 20)
    samples += loudness * chance.standard_normal(len(samples))
    return samples / np.abs(samples).max()
