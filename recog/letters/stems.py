"""Whole-word evidence: does a candidate start or end with a word that the lexicon has?"""

import numpy as np

from lattices.kernels import Flags, Floats, Ints, inlined, kernel
from recog._util.ragged import Ragged

FEATURES = ("known start", "known end", "starts a known word", "spelled like another word")

_HASH_FACTOR, _SCATTER = 1_000_003, 7046029254386353131
_SHORTEST_STEM = 3
_LONGEST_AFFIX = 4


class KnownStems:
    """Hashes of the lexicon's entries. `letters` and `pairs` spell out each graphone."""

    def __init__(self, rows: Ragged, letters: Ragged, pairs: Ragged) -> None:
        self._letters, self._pairs = letters, pairs
        entries = rows.expanded(pairs)
        self._words = _table_of(_hashes(*entries, 0))
        self._mirrored = _table_of(_hashes(*entries.mirrored(), 0))
        self._starts = _table_of(
            np.concatenate([_hashes(*entries, cut) for cut in range(1, _LONGEST_AFFIX + 1)])
        )
        self._spellings = _table_of(_hashes(*rows.expanded(letters), 0))

    def features(self, rows: Ragged) -> Floats:
        entries = rows.expanded(self._pairs)
        whole, spellings = _hashes(*entries, 0), _hashes(*rows.expanded(self._letters), 0)
        return np.column_stack(
            [
                _known_share(*entries, self._words),
                _known_share(*entries.mirrored(), self._mirrored),
                _among(whole, self._starts, False),
                _among(spellings, self._spellings, False) & ~_among(whole, self._words, False),
            ]
        )


def row_hashes(rows: Ragged) -> Ints:
    return _hashes(*rows, 0)


@inlined
def _slot(table: Ints, key: int) -> int:
    """Where a hash table, in which 0 is an empty place, has a key or would have it."""
    slot = key * _SCATTER >> 20 & (len(table) - 1)
    while table[slot] != 0 and table[slot] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot


def _table_of(keys: Ints) -> Ints:
    table = np.zeros(2 << len(keys).bit_length(), np.int64)
    _among(keys, table, True)
    return table


@kernel
def _among(keys: Ints, table: Ints, adds: bool) -> Flags:
    """Whether the table has each key. If it `adds` them, it has afterwards."""
    found = np.empty(len(keys), np.bool_)
    for place, key in enumerate(keys):
        slot = _slot(table, key)
        found[place] = table[slot] == key
        if adds:
            table[slot] = key
    return found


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
            if length >= _SHORTEST_STEM and known[_slot(known, key)] == key:
                shares[row] = length / size
    return shares
