"""Tuning a layer's weights for unknown words on far more of them than its own training meets."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import recog
from recipes.common.corpora import speaker_of
from recog._util.parallel import Workers
from recog.adaptation.folds import Fold
from recog.adaptation.tasks import Example, Setting
from recog.adaptation.tuning import Tuner

_ROUNDS = 2


def with_open_weights(
    layer: recog.PhoneLayer, model: recog.Model, folds: Sequence[Fold]
) -> recog.PhoneLayer:
    """The layer with the weights that suit a model's unknown words best."""
    if layer.plain:
        plain_folds = [Fold(fold.layer.plain or fold.layer, fold.tested) for fold in folds]
        layer = replace(layer, plain=with_open_weights(layer.plain, model, plain_folds))
    with Workers(setting := Setting(model, {}), 1, None) as workers:
        tuner = Tuner(workers, setting, folds)
        return replace(layer, weights=tuner.tune_open(layer.weights, _ROUNDS))


def with_balance(model: recog.Model, layer: recog.PhoneLayer, folds: Sequence[Fold]) -> recog.Model:
    """The model with what a layer's bonus for rare words would gain by being tuned for it."""
    weights, hierarchy = layer.weights, model.parts.hierarchy
    with Workers(setting := Setting(model, {}), 1, None) as workers:
        tuned = Tuner(workers, setting, folds).improved(weights, {"rare_word_bonus": 0.8}, "open")
    bonus = hierarchy.balance.rare_bonus + tuned.rare_word_bonus - weights.rare_word_bonus
    balanced = replace(hierarchy, balance=hierarchy.balance._replace(rare_bonus=bonus))
    return recog.Model(model.parts.with_parts({"hierarchy": balanced}))


def whole(
    layer: recog.PhoneLayer, utterances: Sequence[recog.Utterance], words: Mapping[str, list[str]]
) -> Fold:
    """All the speakers, for a layer that has learned no word's own variants from them."""
    return Fold(layer, [Example(item.source.whole(), words[item.id]) for item in utterances])


def halves(utterances: Sequence[recog.Utterance], words: Mapping[str, list[str]]) -> list[Fold]:
    """Each half of the speakers, with a layer that has counted the other half."""
    sides: tuple[list[recog.Utterance], ...] = [], []
    for item in utterances:
        sides[zlib.crc32(speaker_of(item.id).encode()) % 2].append(item)
    return [
        whole(recog.train_phone_layer(other, words, rounds=2, tune=False), side, words)
        for side, other in zip(sides, sides[::-1], strict=True)
    ]
