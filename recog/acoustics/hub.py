"""Transformers CTC models, of phones or of letters, as front ends."""

import json
import re
import threading
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from lattices.ctc import matrix_table
from lattices.kernels import Floats
from lattices.table import ArcTable
from recog._util.hub import has_bfloat16, load_weights, loading
from recog._util.snapshots import file_stamp
from recog.acoustics.audio import SAMPLE_RATE
from recog.errors import RecogError, log, optional

WAV2VEC2 = "facebook/wav2vec2-base-960h"
# The commit that the shipped head and layers were trained on. Its owner can move `main`.
WAV2VEC2_REVISION = "22aad52d435eb6dbaf354bdad9b0da84ce7d6156"

_MARKER = re.compile(r"(?i)(?!.unk.$)(<.*>|\[.+\])")
_WRITES = re.compile(r"[^\W_]|[|' ▁]")
# The usual strides all divide the difference between these two lengths.
_PROBE_SAMPLES = 8000, 8000 + 38400

_loading = threading.Lock()


class HubModel:
    """A configuration may misstate the blank and the frame rate, so those are measured."""

    def __init__(self, name: str, device: str) -> None:
        with loading(name, "a CTC model") as transformers:
            self._model, revision = _weights(transformers, name, device)
            self._features = transformers.AutoFeatureExtractor.from_pretrained(
                name, revision=revision, trust_remote_code=False
            )
            by_id, boundary = _vocabulary(transformers, name, revision)
        if getattr(self._features, "sampling_rate", SAMPLE_RATE) != SAMPLE_RATE:
            raise RecogError(f"{name}: the model is not for 16 kHz audio. Choose one that is.")
        config = self._model.config
        symbols = (by_id.get(column, f"<unused{column}>") for column in range(config.vocab_size))
        self.symbols = ["|" if symbol == boundary else symbol for symbol in symbols]
        stated = config.pad_token_id
        self._stated_blank = stated if stated in range(len(self.symbols)) else 0

    def run(self, samples: Floats, layers: Sequence[int] = ()) -> tuple[Floats, Any]:
        """Return the logits, and a tensor of the states of some layers side by side."""
        torch, model = optional("torch", "transformers"), self._model
        features = self._features(samples, sampling_rate=SAMPLE_RATE, return_tensors="pt")
        inputs = features.to(device=model.device, dtype=model.dtype)
        with torch.inference_mode():
            output = model(**inputs, output_hidden_states=bool(layers))
            states = [output.hidden_states[layer][0] for layer in layers]
            logits = np.asarray(output.logits[0].float().cpu())
            return logits, torch.cat(states, dim=1) if layers else None

    def table(self, logits: Floats, samples: int, place: str) -> ArcTable:
        """The lattice of what `run` gave for so many samples."""
        shift = (self._samples_per_frame or samples / len(logits)) / SAMPLE_RATE
        blank = self._blank(logits)
        symbols = [f"<unused{n}>" if s == "<pad>" else s for n, s in enumerate(self.symbols)]
        symbols[blank] = "<pad>"
        return matrix_table(logits, symbols, "", place, shift, "<pad>")

    def _blank(self, logits: Floats) -> int:
        """The marker that wins the most frames. In fairseq's models that is `<s>`."""
        wins = np.bincount(logits.argmax(axis=1), minlength=len(self.symbols))
        markers = [n for n, symbol in enumerate(self.symbols) if _MARKER.fullmatch(symbol)]
        markers += [self._stated_blank] * (not _WRITES.search(self.symbols[self._stated_blank]))
        return max(filter(wins.item, markers), key=wins.item, default=self._stated_blank)

    @cached_property
    def _samples_per_frame(self) -> float | None:
        """Two lengths tell it, whatever is lost at the edges; None if both are padded alike."""
        noise = np.random.default_rng(0).normal(0, 0.01, _PROBE_SAMPLES[1]).astype(np.float32)
        short, long = (len(self.run(noise[:size])[0]) for size in _PROBE_SAMPLES)
        return (_PROBE_SAMPLES[1] - _PROBE_SAMPLES[0]) / (long - short) if long > short else None


def _weights(transformers: Any, name: str, device: str) -> tuple[Any, str]:
    """The model and its revision, in bfloat16 on a CPU that computes in it."""
    load = partial(load_weights, transformers.AutoModelForCTC, name, device)
    revision = WAV2VEC2_REVISION if name == WAV2VEC2 else "main"
    try:
        model = load(revision)
    except OSError:
        if revision == "main":
            raise
        model = load(revision := "main")  # A mirror or a cache may have no other.
        if getattr(model.config, "_commit_hash", None) != WAV2VEC2_REVISION:
            log.warning(
                f"{name}: the revision {WAV2VEC2_REVISION} cannot be had, so `main` is used. Our "
                "head and phone layers were trained on that one, and may not suit other weights."
            )
    return model.bfloat16() if device == "cpu" and has_bfloat16() else model, revision


def _vocabulary(transformers: Any, name: str, revision: str) -> tuple[dict[int, str], str | None]:
    """Each id's symbol, and the word boundary's. A phone model's tokenizer may need a phonemizer,
    which naming its symbols does not.
    """
    try:
        tokenizer = transformers.AutoTokenizer.from_pretrained(
            name, revision=revision, trust_remote_code=False
        )
        table, boundary = tokenizer.get_vocab(), getattr(tokenizer, "word_delimiter_token", None)
    except (ImportError, RuntimeError, OSError, ValueError, TypeError):
        path = Path(transformers.utils.cached_file(name, "vocab.json", revision=revision))
        table, boundary = json.loads(path.read_text("utf-8")), None
    return {number: symbol for symbol, number in table.items()}, boundary and str(boundary)


def hub_model(name: str, device: str) -> HubModel:
    """Threads share one copy, until the model's folder changes."""
    with _loading:
        return _loaded(name, device, file_stamp(name))


@lru_cache(2)
def _loaded(name: str, device: str, _stamp: object) -> HubModel:
    return HubModel(name, device)
