"""Cepstral features, computed by kaldi-native-fbank."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from lattices.formats.kaldi_matrix import write_matrices
from lattices.table import ArcTable
from recog.acoustics import audio
from recog.errors import RecogError, optional
from recog.files import PathLike, writing
from recog.kernels import Floats

if TYPE_CHECKING:
    from recog.inputs import Utterance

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


def features_of(utterance: "Utterance") -> Floats:
    """The cepstra of a recording, or those that were read from an archive."""
    source = utterance._source
    if isinstance(source, ArcTable):
        raise RecogError(f"{utterance.place}: this is no recording. Name the audio files.")
    if isinstance(source, np.ndarray):
        return source
    return cepstra(np.concatenate([piece for _, piece in audio.pieces(source, utterance.place)]))


def write_features(utterances: Iterable["Utterance"], path: PathLike) -> None:
    """Write the recordings' cepstra as a Kaldi archive."""
    with writing(path) as stream:
        write_matrices(stream, ((item.id, features_of(item)) for item in utterances))
