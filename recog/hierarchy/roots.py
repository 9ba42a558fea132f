"""New roots: a smoothed n-gram over the columns of a word, or over its letters."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from lattices.kernels import Ints
from recog._util.ragged import Ragged
from recog.hierarchy.units import Units
from recog.lm.kneser_ney import estimate
from recog.lm.ngram import NGram

# The layers of a column that can be left out, for an ablation.
LAYERS = ("stress", "part")
COLUMN_ORDER, LETTER_ORDER = 5, 5
# Related words repeat their stems, so a lexicon's counts are discounted more than a text's.
_DISCOUNT_SCALE = 1.2
# From this many words on, n-grams that occur once are left to the back-off.
_WORDS_TO_PRUNE = 50_000


class RootModel(NamedTuple):
    """An n-gram whose tokens know whether they start or end a word, and the unit that says each."""

    ngram: NGram
    units: Ints
    is_initial: Ints
    is_final: Ints


def column_model(words: Ragged, units: Units, omit: Collection[str] = ()) -> RootModel:
    """The n-gram of the units of some words.

    Units that differ only in layers to `omit` are one token, which the commonest of them says.
    """
    counts = np.bincount(words.values, minlength=len(units.listed))
    tokens: dict[Any, tuple[int, int]] = {}
    numbers = np.zeros(len(counts), np.int32)
    for number in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist():
        unit = units.listed[number]._replace(**dict.fromkeys(omit, ""))
        numbers[number] = tokens.setdefault(unit, (len(tokens), number))[0]
    token_units = np.array([number for _, number in tokens.values()], np.int32)
    initial, final = np.array([(unit.initial, unit.final) for unit in tokens]).T
    rows = Ragged(numbers[words.values], words.offsets)
    return RootModel(_estimate(rows, len(tokens), COLUMN_ORDER), token_units, initial, final)


def letter_model(words: Ragged, letters: Sequence[str], first_unit: int) -> RootModel:
    """The n-gram of the letters of some words, which are rows of indices into `letters`.

    Letter i is said by the unit `first_unit + 2i`, or by the next one if it starts a word.
    """
    tokens = 4 * words.values
    tokens[words.offsets[:-1]] += 1
    tokens[words.offsets[1:] - 1] += 2
    every = np.arange(4 * len(letters))
    ngram = _estimate(Ragged(tokens, words.offsets), len(every), LETTER_ORDER)
    return RootModel(ngram, first_unit + every // 4 * 2 + every % 2, every % 2 > 0, every & 2 > 0)


def _estimate(rows: Ragged, size: int, order: int) -> NGram:
    least = 2 if rows.rows >= _WORDS_TO_PRUNE else 1
    names = [str(token) for token in range(size)]
    return estimate(rows, names, order, discount_scale=_DISCOUNT_SCALE, min_count=least)
