"""Tuning a layer's weights for unknown words on far more of them than its own training meets."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import recog
from recipes.common.corpora import speaker_of
from recog._util.parallel import Workers
from recog.adaptation.tasks import Example, Setting
from recog.adaptation.tuning import Fold, Tuner

_ROUNDS = 2


def with_open_weights(
    layer: recog.PhoneLayer,
    model: recog.Model,
    utterances: Sequence[recog.Utterance],
    words: Mapping[str, list[str]],
) -> recog.PhoneLayer:
    """The `model` decodes each half of the speakers, with counts from the other half."""
    halves: tuple[list[recog.Utterance], ...] = [], []
    for item in utterances:
        halves[zlib.crc32(speaker_of(item.id).encode()) % 2].append(item)
    folds = [
        Fold(
            recog.train_phone_layer(other, words, rounds=2, tune=False),
            [Example(item.source.whole(), words[item.id]) for item in half],
        )
        for half, other in zip(halves, halves[::-1], strict=True)
    ]
    with Workers(setting := Setting(model, {}), 1, None) as workers:
        weights = Tuner(workers, setting, folds).tune_open(layer.weights, _ROUNDS)
    return replace(layer, weights=weights)
