"""What a layer of letters expects before it has heard anything: the lexicon's own spellings."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from lattices.kernels import Floats
from recog.hierarchy.units import Terminal, Units
from recog.lexicon.treebank import Treebank
from recog.phones.features import PAUSE
from recog.terminals.phone_layer import AFTER_PAUSE, Left, PhoneLayer

_COLUMNS_HEARD = 6000.0  # The whole lexicon counts as much as this many phonemes of speech.
_MOST_PAIRS = 90  # Other pairs of letters are one letter and a skip.
_LEAST_COUNT = 0.01


def with_lexicon_spellings(
    layer: PhoneLayer, letters: Collection[str], bank: Treebank, weights: Floats
) -> PhoneLayer:
    """The layer over more letters, as if it had also heard each entry spelled, by its weight."""
    units, size = Units(bank.alphabet), len(bank.columns)
    columns, offsets = bank.rows
    counts = np.repeat(weights, bank.rows.lengths)
    counts *= _COLUMNS_HEARD / counts.sum()
    phones = tuple(dict.fromkeys([*layer.phones, *letters]))
    written = [tuple(c.letters) if set(c.letters) <= set(letters) else None for c in bank.columns]
    pair_counts: Counter[Terminal] = Counter()
    for spelling, count in zip(written, np.bincount(columns, counts, size).tolist(), strict=True):
        if spelling and len(spelling) > 1:
            pair_counts[spelling[:2]] += count
    pairs = {pair for pair, _ in pair_counts.most_common(_MOST_PAIRS)}
    lefts: list[Left] = [
        (
            bank.alphabet.name(column.phoneme),
            (spelling or ())[: 2 if (spelling or ())[:2] in pairs else 1],
        )
        for column, spelling in zip(bank.columns, written, strict=True)
    ]

    # Each place in the lexicon gets a key for its left column, its column, and whether it is last.
    before = np.roll(columns, 1).astype(np.int64)
    before[offsets[:-1]] = size
    keys = (before * size + columns) * 2
    keys[offsets[1:] - 1] += 1
    keys, inverse = np.unique(keys, return_inverse=True)
    totals = np.bincount(inverse, counts)
    events, skips = Counter(layer.events), Counter(layer.skips)
    is_kept = totals > _LEAST_COUNT
    for key, count in zip(keys[is_kept].tolist(), totals[is_kept].tolist(), strict=True):
        left, column = divmod(key // 2, size)
        if (spelling := written[column]) is not None:
            unit = units.listed[units.number(bank.columns[column], left == size, bool(key % 2))]
            events[AFTER_PAUSE if left == size else lefts[left], unit, lefts[column][1]] += count
            for letter in spelling[len(lefts[column][1]) :]:
                skips[lefts[column], False, letter] += count
            if unit.final:
                skips[lefts[column], True, PAUSE] += count
    return replace(layer, phones=phones, events=dict(events), skips=dict(skips))
