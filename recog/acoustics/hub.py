"""Transformers CTC models, of phones or of letters, as front ends."""

import json
import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from lattices.kernels import Floats
from recog._util.hub import load_weights, loading
from recog._util.snapshots import file_stamp
from recog.acoustics.audio import SAMPLE_RATE
from recog.errors import RecogError, optional

WAV2VEC2 = "facebook/wav2vec2-base-960h"

_loading = threading.Lock()


class HubModel:
    """`symbols` names the columns, and `blank` is one of them."""

    def __init__(self, name: str, device: str) -> None:
        with loading(name, "a CTC model") as transformers:
            self._model = load_weights(transformers.AutoModelForCTC, name, device)
            self._features = transformers.AutoFeatureExtractor.from_pretrained(
                name, trust_remote_code=False
            )
            by_id, boundary = _vocabulary(transformers, name)
        config = self._model.config
        if getattr(self._features, "sampling_rate", SAMPLE_RATE) != SAMPLE_RATE:
            raise RecogError(f"{name}: the model is not for 16 kHz audio. Choose one that is.")
        names = (by_id.get(column, f"<unused{column}>") for column in range(config.vocab_size))
        self.symbols = ["|" if own == boundary else own for own in names]
        self.symbols[config.pad_token_id or 0] = self.blank = "<pad>"
        self.samples_per_frame = getattr(config, "inputs_to_logits_ratio", 0)

    def run(self, samples: Floats, layers: Sequence[int] = ()) -> tuple[Floats, Any]:
        """Return the logits, and a tensor of the states of some layers side by side."""
        torch, model = optional("torch", "transformers"), self._model
        inputs = self._features(samples, sampling_rate=SAMPLE_RATE, return_tensors="pt")
        values = inputs[model.main_input_name].to(model.device, model.dtype)
        with torch.inference_mode():
            output = model(values, output_hidden_states=bool(layers))
            states = [output.hidden_states[layer][0] for layer in layers]
            logits = np.asarray(output.logits[0].float().cpu())
            return logits, torch.cat(states, dim=1) if layers else None


def _vocabulary(transformers: Any, name: str) -> tuple[dict[int, str], str | None]:
    """Each id's symbol, and the word boundary's. A phone model's tokenizer may need a phonemizer,
    which naming its symbols does not.
    """
    try:
        tokenizer = transformers.AutoTokenizer.from_pretrained(name, trust_remote_code=False)
        table, boundary = tokenizer.get_vocab(), getattr(tokenizer, "word_delimiter_token", None)
    except (ImportError, RuntimeError, OSError, ValueError, TypeError):
        with open(transformers.utils.cached_file(name, "vocab.json"), encoding="utf-8") as file:  # noqa: PTH123
            table, boundary = json.load(file), None
    return {number: symbol for symbol, number in table.items()}, boundary and str(boundary)


def hub_model(name: str, device: str) -> HubModel:
    """Threads share one copy, until the model's folder changes."""
    with _loading:
        return _loaded(name, device, file_stamp(name))


@lru_cache(2)
def _loaded(name: str, device: str, _stamp: object) -> HubModel:
    return HubModel(name, device)
