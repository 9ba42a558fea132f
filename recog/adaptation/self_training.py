"""A phone layer from untranscribed output, learned from the decoder's own confident words."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lattices.kernels import Floats
from recog._util.parallel import Workers
from recog._util.progress import progress
from recog._util.views import View, chosen
from recog.adaptation import tasks
from recog.adaptation.tasks import Example, Setting, Transcript
from recog.errors import RecogError, log
from recog.terminals.phone_layer import LETTERS, AlignedWord, LayerSource, PhoneLayer
from recog.terminals.weights import Weights

_ROUNDS = 3
_LEAST_POSTERIOR = 0.5
_FEWEST_WORDS = 300
_PRIOR_EVENTS = 8000.0  # The first layer counts as at most this many phonemes.


def self_trained(
    workers: Workers[Setting],
    setting: Setting,
    examples: Sequence[Example],
    empty: PhoneLayer,
    start: PhoneLayer | None,
    on_error: Callable[[RecogError], None],
) -> PhoneLayer:
    """Learn a layer from the examples' phones alone.

    Each half of them is decoded by a layer that learned from the other half, so that no error
    confirms itself. A round is kept only if it makes the decoder surer of those words.
    """
    graphs, is_usable, sources = setting.graphs(start), [], Counter[LayerSource]()
    for example in examples:
        try:
            inventory = graphs.inventory(example.piece)
            graphs.compile(example.piece.table, inventory)
        except RecogError as error:
            on_error(error)
            is_usable.append(False)
            continue
        is_usable.append(True)
        sources[inventory.source] += 1
    if not (usable := chosen(examples, is_usable)):
        raise RecogError("no utterance could be used for training. See the reasons above.")
    best = start = sources.most_common(1)[0][0].layer
    halves, prior, layers = [usable[0::2], usable[1::2]], _as_prior(start, empty), [start, start]

    def transcribed(layers: Sequence[PhoneLayer]) -> list[list[Transcript]]:
        pairs = zip(halves, layers, strict=True)
        return [
            tasks.share_out(workers, tasks.transcribe, half, layer=layer) for half, layer in pairs
        ]

    transcripts = transcribed(layers)
    for _ in progress(range(_ROUNDS), "self-training"):
        posteriors = _posteriors(transcripts)
        if (posteriors >= _LEAST_POSTERIOR).sum() < _FEWEST_WORDS:
            log.warning(f"fewer than {_FEWEST_WORDS} words are sure, so the layer stays as it was")
            break
        alignments = [
            _aligned(workers, *part) for part in zip(halves, transcripts, layers, strict=True)
        ]
        layers = [prior.after(other) for other in reversed(alignments)]
        transcripts = transcribed(layers)
        before, after = posteriors.mean(), _posteriors(transcripts).mean()
        log.info(f"the held-out words' mean posterior went from {before:.3f} to {after:.3f}")
        if not after > before:
            break
        best = prior.after(alignments[0] + alignments[1])
    return replace(best, familiar=start.familiar, plain=start.plain)


def _posteriors(halves: Sequence[list[Transcript]]) -> Floats:
    return np.array([p for half in halves for transcript in half for p in transcript.posteriors])


def _aligned(
    workers: Workers[Setting],
    examples: Sequence[Example],
    transcripts: Sequence[Transcript],
    layer: PhoneLayer,
) -> list[list[AlignedWord]]:
    """The examples aligned with the decoder's words, of which only the sure ones will count."""
    labelled = chosen(View(_labelled, examples, transcripts), (t.words for t in transcripts))
    results = tasks.share_out(workers, tasks.align, labelled, layer=layer)
    return [result for result in results if not isinstance(result, RecogError)]


def _labelled(example: Example, transcript: Transcript) -> Example:
    is_sure = [posterior >= _LEAST_POSTERIOR for posterior in transcript.posteriors]
    return Example(example.piece, transcript.words, is_sure)


def _as_prior(start: PhoneLayer, empty: PhoneLayer) -> PhoneLayer:
    """The layer that self-training adds its counts to.

    A general layer is held loosely, and gains timing and words' own variants. A recognizer's own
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
