"""The morph layer's evidence: is a candidate made of listed stems and of their usual affixes?"""

from typing import NamedTuple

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
_KNOWN, _AFFIX, _COMPOUND, _SHARED = range(4)  # The columns of `Side.features`.


class Side(NamedTuple):
    """Hash tables of what entries start with, and of what follows where that is a whole entry.
    Mirrored entries give the same for their ends.
    """

    words: Ints
    stems: Ints
    starts: Ints
    affixes: Ints
    affix_counts: Ints

    @classmethod
    def of(cls, entries: Ragged) -> "Side":
        # A stem may lose its last letter before an affix.
        words, shorter = (_hashes(*entries, cut) for cut in (0, 1))
        size = 1 << (len(entries.values) * 5 // 4).bit_length()
        empty = (np.zeros(size, kind) for kind in (np.int64, np.int64, np.int32))
        side = cls(_table_of(words), _table_of(np.append(words, shorter)), *empty)
        side.features(entries, learns=True)
        return side

    def features(self, entries: Ragged, learns: bool = False) -> Floats:
        return _cuts(*entries, *self, learns)


class KnownStems(NamedTuple):
    """Hashes of the lexicon's entries. `letters` and `pairs` spell out each graphone."""

    letters: Ragged
    pairs: Ragged
    forwards: Side
    backwards: Side
    shortened: Ints
    spellings: Ints

    @classmethod
    def of(cls, rows: Ragged, letters: Ragged, pairs: Ragged) -> "KnownStems":
        entries = rows.expanded(pairs)
        shortened = [_hashes(*entries, cut) for cut in range(1, _LONGEST_AFFIX + 1)]
        return cls(
            letters,
            pairs,
            Side.of(entries),
            Side.of(entries.mirrored()),
            _table_of(np.concatenate(shortened)),
            _table_of(row_hashes(rows.expanded(letters))),
        )

    def features(self, rows: Ragged) -> Floats:
        """A row of FEATURES for each string of graphones."""
        entries = rows.expanded(self.pairs)
        whole, spellings = row_hashes(entries), row_hashes(rows.expanded(self.letters))
        starts, ends = self.forwards.features(entries), self.backwards.features(entries.mirrored())
        is_listed = _among(whole, self.forwards.words, False)
        columns = {
            "known start": starts[:, _KNOWN],
            "known end": ends[:, _KNOWN],
            "starts a known word": _among(whole, self.shortened, False),
            "spelled like another word": _among(spellings, self.spellings, False) & ~is_listed,
            "stem and suffix": starts[:, _AFFIX],
            "compound": starts[:, _COMPOUND],
            "shared start": starts[:, _SHARED],
            "prefix and stem": ends[:, _AFFIX],
            "shared end": ends[:, _SHARED],
        }
        return np.column_stack([columns[name] for name in FEATURES])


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
    is_there = np.empty(len(keys), np.bool_)
    for place, key in enumerate(keys):
        slot = _slot(table, key)
        is_there[place] = table[slot] == key
        if adds:
            table[slot] = key
    return is_there


@inlined
def extended_hash(key: int, symbol: int) -> int:
    return key * _HASH_FACTOR + symbol + 1


@kernel
def _hashes(values: Ints, offsets: Ints, cut: int) -> Ints:
    """The hash of each row without its last `cut` symbols."""
    keys = np.zeros(len(offsets) - 1, np.int64)
    for row in range(len(keys)):
        for position in range(offsets[row], offsets[row + 1] - cut):
            keys[row] = extended_hash(keys[row], values[position])
    return keys


@kernel
def _cuts(
    values: Ints,
    offsets: Ints,
    words: Ints,
    stems: Ints,
    starts: Ints,
    affixes: Ints,
    counts: Ints,
    learns: bool,
) -> Floats:
    """Four features of each row's start. If it `learns`, starts and affixes are counted first.

    _KNOWN is the share of the row that the longest known word covers, and _SHARED the share that
    some entry starts with. _AFFIX is the log count of its commonest affix after a stem, and
    _COMPOUND whether it is two words.
    """
    features = np.zeros((len(offsets) - 1, 4))
    for row in range(len(features)):
        key, first, size = 0, offsets[row], offsets[row + 1] - offsets[row]
        for length in range(1, size + 1):
            key = extended_hash(key, values[first + length - 1])
            slot = _slot(starts, key)
            if learns:
                starts[slot] = key
            if starts[slot] != key:
                break
            features[row, _SHARED] = length / size
            if length < _SHORTEST_STEM or stems[_slot(stems, key)] != key:
                continue
            is_word = words[_slot(words, key)] == key
            if is_word:
                features[row, _KNOWN] = length / size
            if length == size:
                break
            rest = 0
            for position in range(first + length, first + size):
                rest = extended_hash(rest, values[position])
            if is_word and size - length >= _SHORTEST_STEM and words[_slot(words, rest)] == rest:
                features[row, _COMPOUND] = 1
            rest = extended_hash(rest, is_word)
            slot = _slot(affixes, rest)
            if learns:
                affixes[slot] = rest
                counts[slot] += 1
            features[row, _AFFIX] = max(features[row, _AFFIX], np.log1p(counts[slot]))
    return features
