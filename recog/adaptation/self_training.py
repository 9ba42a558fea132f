"""A phone layer from untranscribed output, learned from the decoder's own confident words."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from recog._util.parallel import Workers
from recog._util.progress import progress
from recog.adaptation import tasks
from recog.adaptation.tasks import Example, Setting
from recog.decoding.options import SearchOptions
from recog.decoding.pipeline import Pipeline
from recog.decoding.session import compile_table
from recog.errors import RecogError, log
from recog.terminals.phone_layer import LETTERS, PhoneLayer
from recog.terminals.weights import Weights

_ROUNDS = 3
_LEAST_POSTERIOR = 0.5
_FEWEST_WORDS = 300
_PRIOR_EVENTS = 8000.0  # The first layer counts as at most this many phonemes.


def self_trained(
    workers: Workers[Setting], setting: Setting, examples: Sequence[Example], empty: PhoneLayer,
    start: PhoneLayer | None, on_error: Callable[[RecogError], None],
) -> PhoneLayer:  # fmt: skip
    """Each half of the examples is decoded by a layer that learned from the other half, so that no
    error confirms itself. A round is kept only if it makes the decoder surer of those words.
    """
    first, usable = Pipeline(setting.model, start, SearchOptions(phone_map=setting.phone_map)), []
    for example in examples:
        try:
            engine, symbols = first.engine(example.piece.table, example.piece.layer)
            compile_table(engine, symbols, example.piece.table)
            usable.append((example, engine))
        except RecogError as error:
            on_error(error)
    if not usable:
        raise RecogError("no utterance could be used for training. See the reasons above.")
    engines = [engine for _, engine in usable]
    best = start = max(dict.fromkeys(engines), key=engines.count).layer
    halves = [[example for example, _ in usable[half::2]] for half in range(2)]
    prior, layers, sureness = _as_prior(start, empty), [start, start], 0.0
    found = [tasks.share_out(workers, tasks.transcribe, half, layer=start) for half in halves]
    for _ in progress(range(_ROUNDS), "self-training"):
        shares = [share for half in found for _, own in half for share in own]
        if sum(share >= _LEAST_POSTERIOR for share in shares) < _FEWEST_WORDS:
            log.warning(f"fewer than {_FEWEST_WORDS} words are sure, so the layer stays as it was")
            break
        sureness = sureness or float(np.mean(shares))
        alignments = []
        for half, heard, layer in zip(halves, found, layers, strict=True):
            labelled = [
                Example(example.piece, words, [share >= _LEAST_POSTERIOR for share in own])
                for example, (words, own) in zip(half, heard, strict=True)
                if words
            ]
            results = tasks.share_out(workers, tasks.align, labelled, layer=layer)
            alignments.append([own for own in results if not isinstance(own, RecogError)])
        layers = [prior.after(other) for other in reversed(alignments)]
        found = [
            tasks.share_out(workers, tasks.transcribe, half, layer=layer)
            for half, layer in zip(halves, layers, strict=True)
        ]
        now = float(np.mean([share for half in found for _, own in half for share in own]))
        log.info(f"the held-out words' mean posterior went from {sureness:.3f} to {now:.3f}")
        if now <= sureness:
            break
        best, sureness = prior.after(alignments[0] + alignments[1]), now
    return best


def _as_prior(start: PhoneLayer, empty: PhoneLayer) -> PhoneLayer:
    """A general layer is held loosely, and gains timing and words' own variants. A recognizer's own
    layer was trained on true words, and is held as it is.
    """
    phones = tuple(dict.fromkeys([*start.phones, *empty.phones]))
    if start.variants:
        return replace(start, phones=phones)
    weights = replace(
        start.weights,
        variant_smoothing=3 * Weights.variant_smoothing,
        gap_scale=empty.weights.gap_scale,
    )
    total = sum(start.events.values()) if start.phone_set != LETTERS else 0
    return replace(start.as_prior(min(_PRIOR_EVENTS / (total or 1), 1), weights), phones=phones)
