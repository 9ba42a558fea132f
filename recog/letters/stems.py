"""The morph layer's evidence: is a candidate made of listed stems and of their usual affixes?"""

import numpy as np

from lattices.kernels import Flags, Floats, Ints, inlined, kernel
from recog._util.ragged import Ragged

# A stored layer has weights for the first so many of these, so new ones go last.
FEATURES = (
    "known start", "known end", "starts a known word", "spelled like another word",
    "stem and suffix", "compound", "shared start", "prefix and stem", "shared end",
)  # fmt: skip

_HASH_FACTOR, _SCATTER = 1_000_003, 7046029254386353131
_SHORTEST_STEM = 3
_LONGEST_AFFIX = 4


class _Side:
    """What entries start with, and what follows where that is a whole entry. Mirrored entries
    give the same for their ends.
    """

    def __init__(self, entries: Ragged) -> None:
        self.words = _table_of(_hashes(*entries, 0))
        # A stem may lose its last letter before an affix.
        self._stems = _table_of(np.concatenate([_hashes(*entries, cut) for cut in (0, 1)]))
        self._starts = np.zeros(2 << len(entries.values).bit_length(), np.int64)
        self._affixes = np.zeros_like(self._starts), np.zeros(len(self._starts), np.int32)
        self.features(entries, learns=True)

    def features(self, entries: Ragged, learns: bool = False) -> Floats:
        return _cuts(*entries, self.words, self._stems, self._starts, *self._affixes, learns)


class KnownStems:
    """Hashes of the lexicon's entries. `letters` and `pairs` spell out each graphone."""

    def __init__(self, rows: Ragged, letters: Ragged, pairs: Ragged) -> None:
        self._letters, self._pairs = letters, pairs
        entries = rows.expanded(pairs)
        self._forwards, self._backwards = _Side(entries), _Side(entries.mirrored())
        self._starts = _table_of(
            np.concatenate([_hashes(*entries, cut) for cut in range(1, _LONGEST_AFFIX + 1)])
        )
        self._spellings = _table_of(_hashes(*rows.expanded(letters), 0))

    def features(self, rows: Ragged) -> Floats:
        entries = rows.expanded(self._pairs)
        whole, spellings = _hashes(*entries, 0), _hashes(*rows.expanded(self._letters), 0)
        starts = self._forwards.features(entries)
        ends = self._backwards.features(entries.mirrored())
        return np.column_stack(
            [
                starts[:, 0],
                ends[:, 0],
                _among(whole, self._starts, False),
                _among(spellings, self._spellings, False)
                & ~_among(whole, self._forwards.words, False),
                starts[:, 1:],
                ends[:, 1::2],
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
def _cuts(
    values: Ints, offsets: Ints, words: Ints, stems: Ints, starts: Ints, affixes: Ints,
    counts: Ints, learns: bool,
) -> Floats:  # fmt: skip
    """For each row: the share of it that the longest known word at its start covers; the log count
    of its commonest affix after a stem; whether it is two words; and the share of it that some
    entry starts with. If it `learns`, the rows' starts and affixes are counted first.
    """
    found = np.zeros((len(offsets) - 1, 4))
    for row in range(len(found)):
        key, first, size = 0, offsets[row], offsets[row + 1] - offsets[row]
        for length in range(1, size + 1):
            key = extended_hash(key, values[first + length - 1])
            slot = _slot(starts, key)
            if learns:
                starts[slot] = key
            if starts[slot] != key:
                break
            found[row, 3] = length / size
            if length < _SHORTEST_STEM or stems[_slot(stems, key)] != key:
                continue
            is_word = words[_slot(words, key)] == key
            if is_word:
                found[row, 0] = length / size
            if length == size:
                break
            rest = 0
            for position in range(first + length, first + size):
                rest = extended_hash(rest, values[position])
            if is_word and size - length >= _SHORTEST_STEM and words[_slot(words, rest)] == rest:
                found[row, 2] = 1
            rest = extended_hash(rest, is_word)
            slot = _slot(affixes, rest)
            if learns:
                affixes[slot] = rest
                counts[slot] += 1
            found[row, 1] = max(found[row, 1], np.log1p(counts[slot]))
    return found
