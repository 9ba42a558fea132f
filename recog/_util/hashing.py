"""Hashes of strings of numbers, for kernels."""

import numpy as np

from lattices.kernels import Ints, inlined, kernel
from recog._util.ragged import Ragged

_FACTOR = 1_000_003


# Multiplying by this spreads keys over the high bits, for a hash table.
SCATTER = 7046029254386353131


@inlined
def extended_hash(key: int, symbol: int) -> int:
    return key * _FACTOR + symbol + 1


def row_hashes(rows: Ragged, cut: int = 0) -> Ints:
    """The hash of each row without its last `cut` symbols."""
    return _row_hashes(*rows, cut)


@kernel
def _row_hashes(values: Ints, offsets: Ints, cut: int) -> Ints:
    keys = np.zeros(len(offsets) - 1, np.int64)
    for row in range(len(keys)):
        for position in range(offsets[row], offsets[row + 1] - cut):
            keys[row] = extended_hash(keys[row], values[position])
    return keys
