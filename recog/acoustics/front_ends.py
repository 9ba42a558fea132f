"""Recognizers that turn a recording into lattices."""

import re
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lattices.ctc import matrix_table
from lattices.files import InputFile
from lattices.formats import slf
from lattices.formats.options import ReadOptions
from lattices.kernels import Floats
from lattices.table import ArcTable
from lattices.transcripts import timed_table
from recog._util.files import PathLike, shipped
from recog._util.progress import progress
from recog._util.snapshots import file_stamp
from recog.acoustics import audio
from recog.acoustics.ctc_head import CtcHead
from recog.acoustics.estimator import PhoneEstimator, estimated_lattice
from recog.acoustics.features import cepstra
from recog.acoustics.hub import WAV2VEC2, hub_model
from recog.acoustics.pieces import Piece
from recog.errors import RecogError, optional
from recog.phones.features import PAUSE
from recog.phones.sets import CMUDICT_PHONES, translate

_Recognizer = Callable[[Floats, str], Piece]

_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")

# hama's outputs for English. Its word boundary and its other languages' sounds count as blank.
_HAMA_ENGLISH = (
    "i ɪ eɪ ɛ æ ɑ ɔ ʌ ə oʊ ʊ u ɝ ɚ aɪ aʊ ɔɪ p b t d k g ɡ t͡ʃ d͡ʒ f v θ ð s z ʃ ʒ h m n ŋ l ɫ ɹ r w j"
)
_HAMA_FLOOR = -14.0
_LEAST_SPHINX_POSTERIOR = 0.001

_per_thread = threading.local()


def is_estimator(front_end: str) -> bool:
    return front_end == "timit" or Path(front_end).is_file()


def recognize(
    source: Path | bytes | Floats,
    name: str,
    front_end: str,
    device: str = "cpu",
    channel: int | None = None,
) -> Iterator[tuple[float, Piece]]:
    """Yield the start of each piece of a recording in seconds, and what the front end heard."""
    if isinstance(source, np.ndarray):
        yield 0.0, Piece(estimated_lattice(PhoneEstimator.load(front_end), source, name))
        return
    recognizer = recognizer_for(front_end, device)
    for start, samples in progress(
        audio.pieces(source, name, channel), f"hearing {Path(name).name}", unit="piece"
    ):
        yield start, recognizer(samples, name)


def recognizer_for(front_end: str, device: str) -> _Recognizer:
    """Each thread keeps its own, until the front end's file or folder changes."""
    recognizers, key = vars(_per_thread), f"{front_end} {device}"
    stamp = Path(front_end).is_absolute() and file_stamp(front_end)  # A name is never absolute.
    if key not in recognizers or recognizers[key][0] != stamp:
        recognizers[key] = stamp, _recognizer(front_end, device)
    return recognizers[key][1]


def _recognizer(front_end: str, device: str) -> _Recognizer:
    if front_end in ("hama", "pocketsphinx"):
        return _hama() if front_end == "hama" else _pocketsphinx()
    if is_estimator(front_end):
        return _estimator(front_end)
    if front_end == "wav2vec2":
        return _wav2vec2(device)
    if Path(front_end).is_dir() or _HUB_NAME.fullmatch(front_end):
        return _hub(front_end, device)
    raise RecogError(
        f"{front_end}: no such front end or phone estimator. Choose hama, pocketsphinx, "
        "timit or wav2vec2, or give an estimator's file, a model's folder or its hub name."
    )


def _hub(name: str, device: str) -> _Recognizer:
    model = hub_model(name, device)

    def run(samples: Floats, place: str) -> Piece:
        table = model.table(model.run(samples)[0], len(samples), place)
        return Piece(table, "wav2vec2-letters" if name == WAV2VEC2 else None)

    return run


def _wav2vec2(device: str) -> _Recognizer:
    """Letters from the model's own head, and phones from ours."""
    model, head = hub_model(WAV2VEC2, device), CtcHead.load(shipped("wav2vec2.head"))

    def run(samples: Floats, place: str) -> Piece:
        letters, states = model.run(samples, head.layers)
        phones = matrix_table(head.log_posteriors(states), head.symbols, "", place)
        return Piece(phones, "wav2vec2", matrix_table(letters, model.symbols, "", place))

    return run


def _hama() -> _Recognizer:
    try:
        model = optional("hama", "audio").ASRModel()
    except (RuntimeError, OSError) as error:
        raise RecogError(
            f"hama does not run on this system ({error}). "
            "Use --front-end wav2vec2, or --front-end pocketsphinx."
        ) from None
    phones = [phone.lower() for phone in CMUDICT_PHONES]
    pooling = np.zeros((len(model.decoder_tokens), 1 + len(phones)), np.float32)
    for output, token in enumerate(model.decoder_tokens):
        ways = translate(token, "ipa", phones, {}) if token in _HAMA_ENGLISH.split() else None
        pooling[output, 1 + phones.index(ways[0][0]) if ways else 0] = 1

    def run(samples: Floats, name: str) -> Piece:
        inputs = {"waveform": samples[None], "waveform_lengths": np.array([len(samples)])}
        scores, frames = model.session.run(["log_probs", "out_lengths"], inputs)
        pooled = np.exp(scores[0, : int(np.ravel(frames)[0])]) @ pooling
        matrix = np.log(np.maximum(pooled, np.exp(_HAMA_FLOOR)))
        return Piece(matrix_table(matrix, ("<blank>", *CMUDICT_PHONES), "", name), "hama")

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

    def run(samples: Floats, name: str) -> Piece:
        decoder.reinit_feat()  # Or the noise estimate of one recording would reach the next.
        decoder.start_utt()
        decoder.process_raw(
            (np.clip(samples, -1, 1) * 32767).astype("<i2").tobytes(), full_utt=True
        )
        decoder.end_utt()
        decoder.get_prob()  # Computes the links' posteriors.
        if (lattice := decoder.get_lattice()) is None:
            silence = 0, len(samples) / audio.SAMPLE_RATE, PAUSE
            return Piece(timed_table([silence], "", name, "pocketsphinx"))
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "lattice.slf")
            lattice.write_htk(str(path))
            path.write_text(_likely_links(path.read_text()))
            with InputFile(path) as file:
                (table,) = slf.read(file, ReadOptions())
        if not isinstance(table, ArcTable):
            raise RecogError(f"{name}: PocketSphinx found no path. Try --front-end hama.")
        return Piece(table)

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
    return lambda samples, place: Piece(estimated_lattice(estimator, cepstra(samples), place))
