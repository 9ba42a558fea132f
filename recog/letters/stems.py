"""Whole-word evidence: does a candidate start or end with a word that the lexicon has?"""

import numpy as np

from lattices.kernels import Floats, Ints, inlined, kernel
from recog._util.ragged import Ragged

FEATURES = ("known start", "known end", "starts a known word", "spelled like another word")

_HASH_FACTOR = 1_000_003
_SHORTEST_STEM = 3
_LONGEST_AFFIX = 4


class KnownStems:
    """Hashes of the lexicon's entries. `letters` and `pairs` spell out each graphone."""

    def __init__(self, rows: Ragged, letters: Ragged, pairs: Ragged) -> None:
        self._letters, self._pairs = letters, pairs
        entries = rows.expanded(pairs)
        self._words = np.sort(_hashes(*entries, 0))
        self._mirrored = np.sort(_hashes(*entries.mirrored(), 0))
        self._starts = np.sort(
            np.concatenate([_hashes(*entries, cut) for cut in range(1, _LONGEST_AFFIX + 1)])
        )
        self._spellings = np.sort(_hashes(*rows.expanded(letters), 0))

    def features(self, rows: Ragged) -> Floats:
        entries = rows.expanded(self._pairs)
        whole, spellings = _hashes(*entries, 0), _hashes(*rows.expanded(self._letters), 0)
        return np.column_stack(
            [
                _known_share(*entries, self._words),
                _known_share(*entries.mirrored(), self._mirrored),
                _among(whole, self._starts),
                _among(spellings, self._spellings) & ~_among(whole, self._words),
            ]
        )


def row_hashes(rows: Ragged) -> Ints:
    return _hashes(*rows, 0)


def _among(keys: Ints, ordered: Ints) -> Ints:
    return ordered[np.minimum(np.searchsorted(ordered, keys), len(ordered) - 1)] == keys


@inlined
def extended_hash(key: int, symbol: int) -> int:
    return key * _HASH_FACTOR + symbol + 1


@kernel
def _hashes(values: Ints, offsets: Ints, cut: int) -> Ints:
    """Of each row without its last `cut` symbols."""
    keys = np.zeros(len(offsets) - 1, np.int64)
    for row in range(len(keys)):
        for position in range(offsets[row], offsets[row + 1] - cut):
            keys[row] = extended_hash(keys[row], values[position])
    return keys


@kernel
def _known_share(values: Ints, offsets: Ints, known: Ints) -> Floats:
    """How much of each row its longest known beginning covers."""
    shares = np.zeros(len(offsets) - 1)
    for row in range(len(shares)):
        key, size = 0, offsets[row + 1] - offsets[row]
        for length in range(1, size + 1):
            key = extended_hash(key, values[offsets[row] + length - 1])
            place = min(int(np.searchsorted(known, key)), len(known) - 1)
            if length >= _SHORTEST_STEM and known[place] == key:
                shares[row] = length / size
    return shares
