"""Phone recognizers that turn a recording into lattices."""

import re
import tempfile
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lattices.ctc import matrix_table
from lattices.files import InputFile
from lattices.formats import slf
from lattices.formats.options import ReadOptions
from lattices.table import ArcTable
from lattices.transcripts import timed_table
from recog.acoustics import audio
from recog.acoustics.estimator import PhoneEstimator
from recog.acoustics.features import cepstra
from recog.errors import RecogError, optional
from recog.files import PathLike
from recog.kernels import Floats
from recog.phones.features import PAUSE
from recog.phones.sets import CMUDICT_PHONES, translate

_Recognizer = Callable[[Floats, str], ArcTable]

# hama's outputs for English. Its word boundary and its other languages' sounds count as blank.
_HAMA_ENGLISH = (
    "i ɪ eɪ ɛ æ ɑ ɔ ʌ ə oʊ ʊ u ɝ ɚ aɪ aʊ ɔɪ p b t d k g ɡ t͡ʃ d͡ʒ f v θ ð s z ʃ ʒ h m n ŋ l ɫ ɹ r w j"
)
_HAMA_FLOOR = -14.0
_LEAST_SPHINX_POSTERIOR = 0.001

_threads_own = threading.local()


def recognize(
    source: Path | bytes | Floats, name: str, id: str, front_end: PathLike
) -> Iterator[ArcTable]:
    """Yield a lattice for each piece of a recording, with times from the recording's start."""
    if isinstance(source, np.ndarray):
        yield replace(PhoneEstimator.load(front_end)._lattice(source, name), id=id)
        return
    recognizers = vars(_threads_own)
    if str(front_end) not in recognizers:
        make = {"hama": _hama, "pocketsphinx": _pocketsphinx}.get(str(front_end))
        recognizers[str(front_end)] = make() if make else _estimator(front_end)
    for start, samples in audio.pieces(source, name):
        table = recognizers[str(front_end)](samples, name)
        yield replace(table, id=id, times=table.times + start)


def _hama() -> _Recognizer:
    model = optional("hama", "audio").ASRModel()
    phones = [phone.lower() for phone in CMUDICT_PHONES]
    pooling = np.zeros((len(model.decoder_tokens), 1 + len(phones)), np.float32)
    for output, token in enumerate(model.decoder_tokens):
        ways = translate(token, "ipa", phones, {}) if token in _HAMA_ENGLISH.split() else None
        pooling[output, 1 + phones.index(ways[0][0]) if ways else 0] = 1

    def run(samples: Floats, name: str) -> ArcTable:
        inputs = {"waveform": samples[None], "waveform_lengths": np.array([len(samples)])}
        scores, frames = model.session.run(["log_probs", "out_lengths"], inputs)
        pooled = np.exp(scores[0, : int(np.ravel(frames)[0])]) @ pooling
        matrix = np.log(np.maximum(pooled, np.exp(_HAMA_FLOOR)))
        return matrix_table(matrix, ("<blank>", *CMUDICT_PHONES), "", name)

    return run


def _pocketsphinx() -> _Recognizer:
    """The phones are its words, under its phone n-gram."""
    sphinx = optional("pocketsphinx", "audio")
    with tempfile.TemporaryDirectory() as scratch:
        dictionary = Path(scratch, "phones.dict")
        dictionary.write_text("".join(f"{phone} {phone}\n" for phone in CMUDICT_PHONES))
        decoder: Any = sphinx.Decoder(
            lm=sphinx.get_model_path("en-us/en-us-phone.lm.bin"),
            dict=str(dictionary),
            lw=5,
            bestpathlw=5,
            fwdflat=False,
            ascale=10,
            wip=1,
            wbeam=1e-20,
            loglevel="FATAL",
        )

    def run(samples: Floats, name: str) -> ArcTable:
        decoder.reinit_feat()  # Or the noise estimate of one recording would reach the next.
        decoder.start_utt()
        decoder.process_raw(
            (np.clip(samples, -1, 1) * 32767).astype("<i2").tobytes(), full_utt=True
        )
        decoder.end_utt()
        decoder.get_prob()  # Computes the links' posteriors.
        if (lattice := decoder.get_lattice()) is None:
            return timed_table(
                [(0, len(samples) / audio.SAMPLE_RATE, PAUSE)], "", name, "pocketsphinx"
            )
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "lattice.slf")
            lattice.write_htk(str(path))
            path.write_text(_likely_links(path.read_text()))
            with InputFile(path) as file:
                (table,) = slf.read(file, ReadOptions())
        if not isinstance(table, ArcTable):
            raise RecogError(f"{name}: PocketSphinx found no path. Try --front-end hama.")
        return table

    return run


def _likely_links(text: str) -> str:
    lines = [
        line
        for line in text.splitlines()
        if not line.startswith("J=") or float(line.rpartition("p=")[2]) >= _LEAST_SPHINX_POSTERIOR
    ]
    links = sum(line.startswith("J=") for line in lines)
    return re.sub(r"\tL=\d+", f"\tL={links}", "\n".join(lines), count=1)


def _estimator(name: PathLike) -> _Recognizer:
    estimator = PhoneEstimator.load(name)
    return lambda samples, place: estimator._lattice(cepstra(samples), place)
