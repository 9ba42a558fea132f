"""Which affixes a stem takes: a logistic model over the stem's ends, frequency and other affixes.

`walk` with `walked` makes `walking` likely, and a stem in a voiceless stop says `-ed` as T.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints, vector_kernel
from recog._util.ragged import Ragged, numbered, offsets_of
from recog.lexicon.treebank import Treebank

_FREQUENCY_BANDS = 8
_FEWEST_STEMS_SHARE = 3e-4  # A feature of fewer stems than this has no weights.
_EPOCHS, _LEARNING_RATE = 16, 0.25
# The outcomes for a stem and an affix: no such word, a rare one, or one that says nothing here.
ABSENT, PRESENT, UNCOUNTED = 0, 1, 2


class Derivations(NamedTuple):
    """The lexicon's derived entries in columns, each with its stem's entry and its affix."""

    entries: Ints
    stems: Ints
    affixes: Ints


def frequency_bands(frequencies: Floats) -> Ints:
    """Each entry's band, from 0 for the most frequent words. Each band is about twice the last."""
    ranks = np.searchsorted(np.sort(-frequencies), -frequencies) + 1
    return np.maximum(np.log2(ranks / len(ranks)) + _FREQUENCY_BANDS, 0).astype(np.int32)


def stem_features(bank: Treebank, bands: Ints, derived: Derivations, affixes: int) -> Ragged:
    """Each entry's features as a stem.

    Feature a is that the stem is listed with affix a; the next `affixes` are that it has one.
    """
    last_columns, columns_before = (
        bank.rows.values[bank.rows.offsets[1:] - np.minimum(bank.rows.lengths, back)].tolist()
        for back in (1, 2)
    )
    # A stressed vowel of one letter is what doubles a consonant: `stopping`, but `stooping`.
    shapes = [(c.part, c.stress != "0", min(len(c.letters), 2)) for c in bank.columns]
    endings = [(column.stress, column.morph) for column in bank.columns]
    aspects: list[Sequence[Hashable]] = [
        [sounds[-1] for sounds in bank.sounds],
        [sounds[-2:] for sounds in bank.sounds],
        *([word[-size:] for word in bank.spellings] for size in (1, 2, 3)),
        [word[0] for word in bank.spellings],
        [endings[column] for column in last_columns],
        [(shapes[a], shapes[b]) for a, b in zip(columns_before, last_columns, strict=True)],
        np.minimum(bank.rows.lengths, 10).tolist(),
        bands.tolist(),
    ]
    owners = [derived.stems, derived.entries]
    features = [derived.affixes, affixes + derived.affixes]
    size = 2 * affixes
    for values in aspects:
        least = _FEWEST_STEMS_SHARE * len(bank)
        index = numbered(value for value, count in Counter(values).items() if count >= least)
        numbers = np.array([index.get(value, -1) for value in values])
        owners.append(np.flatnonzero(numbers >= 0))
        features.append(size + numbers[numbers >= 0])
        size += len(index)
    keys = np.unique(np.concatenate(owners).astype(np.int64) * size + np.concatenate(features))
    return Ragged(
        (keys % size).astype(np.int32), offsets_of(np.bincount(keys // size, None, len(bank)))
    )


def fit(features: Ragged, outcomes: Ints, fits: Flags) -> Floats:
    """Return weights, feature × affix, with the biases as the last row.

    `outcomes` is stem × affix, and `fits` says which pairs can be spelled at all.
    """
    outcomes[~fits & (outcomes == ABSENT)] = UNCOUNTED
    present, absent = ((outcomes == kind).sum(axis=0) + 0.5 for kind in (PRESENT, ABSENT))
    weights = np.zeros((features.values.max() + 2, outcomes.shape[1]), np.float32)
    weights[-1] = np.log(present / absent)
    squares, rng = np.ones_like(weights), np.random.default_rng(0)
    for _ in range(_EPOCHS):
        _learn(*features, rng.permutation(features.rows), outcomes, weights, squares)
    return weights


def log_odds(features: Ragged, weights: Floats) -> Floats:
    """The log odds that a stem takes an affix, as stem × affix.

    A stem's being listed with an affix is no evidence for that same affix.
    """
    return _log_odds(*features, weights)


@vector_kernel
def _log_odds(values: Ints, offsets: Ints, weights: Floats) -> Floats:
    odds = np.empty((len(offsets) - 1, weights.shape[1]), np.float32)
    for stem in range(len(odds)):
        for affix in range(weights.shape[1]):
            odds[stem, affix] = weights[-1, affix]
        for feature in values[offsets[stem] : offsets[stem + 1]]:
            for affix in range(weights.shape[1]):
                odds[stem, affix] += weights[feature, affix]
    return odds


@vector_kernel
def _learn(
    values: Ints, offsets: Ints, order: Ints, outcomes: Ints, weights: Floats, squares: Floats
) -> None:
    """One pass of AdaGrad."""
    size, one = weights.shape[1], np.float32(1)
    errors = np.empty(size, np.float32)
    for stem in order:
        features = values[offsets[stem] : offsets[stem + 1]]
        for affix in range(size):
            errors[affix] = weights[-1, affix]
        for feature in features:
            for affix in range(size):
                errors[affix] += weights[feature, affix]
        for affix in range(size):
            probability = one / (one + np.exp(-errors[affix]))
            outcome = outcomes[stem, affix]
            errors[affix] = 0 if outcome == UNCOUNTED else outcome - probability
        for place in range(len(features) + 1):
            row = features[place] if place < len(features) else len(weights) - 1
            feature_weights, sums = weights[row], squares[row]
            for affix in range(size):
                sums[affix] += errors[affix] * errors[affix]
                feature_weights[affix] += (
                    np.float32(_LEARNING_RATE) * errors[affix] / np.sqrt(sums[affix])
                )
            if row < size:
                feature_weights[row] = 0
