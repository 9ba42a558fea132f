"""What the lexicon's other entries say about a candidate: how much of it they share, and whether
it is one of them with a usual affix.
"""

from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints, inlined, kernel
from recog._util.hashing import SCATTER, extended_hash, row_hashes
from recog._util.ragged import Ragged
from recog.lexicon.affixes import FEWEST_STEM_SOUNDS
from recog.lexicon.stems import SHORTEST_STEM, Stems, Words

# A stored layer has weights for the first so many of these, so new ones go last.
FEATURES = (
    "known start", "known end", "starts a known word", "spelled like another word",
    "stem and suffix", "compound", "shared start", "prefix and stem", "shared end",
)  # fmt: skip

_MOST_LETTERS_MISSING = 4  # From a known word that a candidate starts.


class Aspects(NamedTuple):
    """For each graphone: its letters, its phonemes without stress, and both, letter by letter."""

    letters: Ragged
    sounds: Ragged
    pairs: Ragged

    def words(self, rows: Ragged) -> Words:
        return Words.of(rows.expanded(self.letters), rows.expanded(self.sounds))


class Side(NamedTuple):
    """Hash tables of the entries, and of all that they start with. Mirrored ones give the ends."""

    words: Ints
    starts: Ints

    @classmethod
    def of(cls, entries: Ragged) -> "Side":
        starts = np.zeros(1 << (len(entries.values) * 5 // 4).bit_length(), np.int64)
        side = cls(_table_of(row_hashes(entries)), starts)
        _shares(*entries, *side, True)
        return side

    def shares(self, rows: Ragged) -> Floats:
        """The share of each row that a whole entry covers, and that some entry starts with."""
        return _shares(*rows, *self, False)


class Relatives(NamedTuple):
    """The lexicon's entries, as strings of graphones."""

    aspects: Aspects
    forwards: Side
    backwards: Side
    shortened: Ints
    spellings: Ints
    stems: Stems
    affixes: Ints  # Those of all the entries' splits, sorted, with repeats.

    @classmethod
    def of(cls, rows: Ragged, aspects: Aspects) -> "Relatives":
        entries, words = rows.expanded(aspects.pairs), aspects.words(rows)
        shortened = [row_hashes(entries, cut + 1) for cut in range(_MOST_LETTERS_MISSING)]
        return cls(
            aspects,
            Side.of(entries),
            Side.of(entries.mirrored()),
            _table_of(np.concatenate(shortened)),
            _table_of(row_hashes(rows.expanded(aspects.letters))),
            stems := Stems.of(words),
            np.sort(stems.splits(words, FEWEST_STEM_SOUNDS)["affix"]),
        )

    def features(self, rows: Ragged) -> Floats:
        """A row of FEATURES for each string of graphones."""
        entries = rows.expanded(self.aspects.pairs)
        whole, spellings = row_hashes(entries), row_hashes(rows.expanded(self.aspects.letters))
        starts, ends = self.forwards.shares(entries), self.backwards.shares(entries.mirrored())
        is_listed = _among(whole, self.forwards.words, False)
        suffixes, prefixes, compounds = self._derivations(rows)
        columns = {
            "known start": starts[0],
            "known end": ends[0],
            "starts a known word": _among(whole, self.shortened, False),
            "spelled like another word": _among(spellings, self.spellings, False) & ~is_listed,
            "stem and suffix": suffixes,
            "compound": compounds,
            "shared start": starts[1],
            "prefix and stem": prefixes,
            "shared end": ends[1],
        }
        return np.column_stack([columns[name] for name in FEATURES])

    def _derivations(self, rows: Ragged) -> Floats:
        """The log counts of each row's commonest suffix and prefix, and if it is a compound."""
        splits = self.stems.splits(self.aspects.words(rows), FEWEST_STEM_SOUNDS)
        splits = splits[splits["letters"] >= SHORTEST_STEM]
        first, stop = (self.affixes.searchsorted(splits["affix"], s) for s in ("left", "right"))
        columns = np.zeros((3, rows.rows))
        np.maximum.at(columns, (splits["is_prefix"], splits["word"]), np.log1p(stop - first))
        columns[2, splits["word"][splits["head"] >= 0]] = 1
        return columns


@inlined
def _slot(table: Ints, key: int) -> int:
    """Where a hash table, in which 0 is an empty place, has a key or would have it."""
    slot = key * SCATTER >> 20 & (len(table) - 1)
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


@kernel
def _shares(values: Ints, offsets: Ints, words: Ints, starts: Ints, adds: bool) -> Floats:
    shares = np.zeros((2, len(offsets) - 1))
    for row in range(shares.shape[1]):
        key, first, size = 0, offsets[row], offsets[row + 1] - offsets[row]
        for length in range(1, size + 1):
            key = extended_hash(key, values[first + length - 1])
            slot = _slot(starts, key)
            if adds:
                starts[slot] = key
            if starts[slot] != key:
                break
            shares[1, row] = length / size
            if length >= SHORTEST_STEM and words[_slot(words, key)] == key:
                shares[0, row] = length / size
    return shares
