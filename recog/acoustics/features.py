"""Cepstral features, computed by kaldi-native-fbank."""

from pathlib import Path

import numpy as np

from lattices.kernels import Floats
from recog.acoustics import audio
from recog.errors import optional

FRAME_SHIFT = 0.01
CEPSTRA = 13


def cepstra(samples: Floats) -> Floats:
    """Kaldi's MFCCs of 16 kHz samples; frame i is centred on the middle of the ith 10 ms."""
    kaldi = optional("kaldi_native_fbank", "audio")
    options = kaldi.MfccOptions()
    options.frame_opts.dither, options.frame_opts.snip_edges = 0, False
    options.num_ceps, options.energy_floor = CEPSTRA, 1.0
    computer = kaldi.OnlineMfcc(options)
    computer.accept_waveform(audio.SAMPLE_RATE, 32768 * samples)
    computer.input_finished()
    return np.array([computer.get_frame(i) for i in range(computer.num_frames_ready)], np.float32)


def cepstra_of(sound: Path | bytes | Floats, name: str) -> Floats:
    """The cepstra of a recording, or those that were read from an archive."""
    if isinstance(sound, np.ndarray):
        return sound
    return cepstra(np.concatenate([piece for _, piece in audio.pieces(sound, name)]))
