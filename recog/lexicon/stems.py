"""Finding the listed stems in a word. Trees, the morph layer and the letter layer all ask here.

A word and its stem start alike, or end alike. What is left of the word is the affix, and what is
left of the stem is lost: `happ|iness` has the stem `happ|y`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lattices.kernels import Ints, Records, inlined, kernel
from recog._util.hashing import extended_hash
from recog._util.ragged import Ragged

SHORTEST_STEM = 3  # In letters. An apostrophe's ending may have a shorter one.

# A `word` shares so many `letters` and `sounds` with a `stem`: its last ones if `is_prefix`.
# `affix` is a hash of what is left of both. If the prefix is a listed stem too, `head` is that.
SPLIT = np.dtype(
    [(name, "i8") for name in ("word", "stem", "is_prefix", "letters", "sounds", "affix", "head")]
)


class Words(NamedTuple):
    """Row 2i has the letters of word i, and the next row has its phonemes."""

    rows: Ragged

    @classmethod
    def of(cls, letters: Ragged, sounds: Ragged) -> "Words":
        return cls(letters.interleaved(sounds))

    @classmethod
    def of_text(cls, spellings: Sequence[str], sounds: Sequence[str] = ()) -> "Words":
        """Each phoneme is a character. Without any, stems are found by their spelling alone."""
        pairs = zip(spellings, sounds or [""] * len(spellings), strict=True)
        return cls(Ragged.of_text([text for pair in pairs for text in pair]))


class Stems(NamedTuple):
    """Listed words, under sorted hashes of each way in which one may start or end another."""

    words: Words
    keys: Ints
    owners: Ints

    @classmethod
    def of(cls, words: Words, most_lost_letters: int = 1) -> "Stems":
        """Only an ending makes a stem lose anything."""
        keys, owners = _keys(*words.rows, most_lost_letters)
        order = np.argsort(keys, kind="stable")
        return cls(words, keys[order], owners[order])

    def splits(self, words: Words, fewest_sounds: int = 0, most_lost_sounds: int = 0) -> Records:
        """Every SPLIT of some words, in their order, with endings first and short stems first."""
        limits = fewest_sounds, most_lost_sounds
        rows = _splits(*words.rows, *self.words.rows, self.keys, self.owners, *limits)
        return rows.view(SPLIT).ravel()


@kernel
def _row(values: Ints, offsets: Ints, row: int, is_backwards: int) -> Ints:
    return values[offsets[row] : offsets[row + 1]][:: 1 - 2 * is_backwards]


@inlined
def _shared(first: Ints, second: Ints) -> int:
    count = 0
    while count < min(len(first), len(second)) and first[count] == second[count]:
        count += 1
    return count


@inlined
def _with_rest(key: int, symbols: Ints, first: int) -> int:
    for place in range(first, len(symbols)):
        key = extended_hash(key, symbols[place])
    return extended_hash(key, -1)


@kernel
def _keys(values: Ints, offsets: Ints, most_lost: int) -> tuple[Ints, Ints]:
    size, count = len(offsets) // 2 * (most_lost + 2), 0
    keys, owners = np.empty(size, np.int64), np.empty(size, np.int32)
    for stem in range(len(offsets) // 2):
        for is_prefix in range(2):
            letters, key = _row(values, offsets, 2 * stem, is_prefix), is_prefix
            for place in range(len(letters)):
                key, lost = extended_hash(key, letters[place]), len(letters) - place - 1
                if lost == 0 or (lost <= most_lost and place > 0 and not is_prefix):
                    keys[count], owners[count], count = key, stem, count + 1
    return keys[:count], owners[:count]


@kernel
def _splits(
    values: Ints,
    offsets: Ints,
    stem_values: Ints,
    stem_offsets: Ints,
    keys: Ints,
    owners: Ints,
    fewest_sounds: int,
    most_lost_sounds: int,
) -> Ints:
    splits, count = np.empty((len(offsets) + 30, 7), np.int64), 0
    for word in range(len(offsets) // 2):
        # The whole stem that starts the word, by its letters, and how many sounds it has.
        heads = np.full((offsets[2 * word + 1] - offsets[2 * word] + 1, 2), -1)
        for is_prefix in range(2):
            letters, key = _row(values, offsets, 2 * word, is_prefix), is_prefix
            sounds = _row(values, offsets, 2 * word + 1, is_prefix)
            for kept in range(1, len(letters) + 1):
                key = extended_hash(key, letters[kept - 1])
                for place in range(np.searchsorted(keys, key), len(keys)):
                    if keys[place] != key:
                        break
                    stem: Any = np.int64(owners[place])
                    spelling = _row(stem_values, stem_offsets, 2 * stem, is_prefix)
                    said = _row(stem_values, stem_offsets, 2 * stem + 1, is_prefix)
                    heard = _shared(sounds, said)
                    if (
                        heard < max(fewest_sounds, len(said) - most_lost_sounds * (1 - is_prefix))
                        or _shared(letters, spelling) != kept
                        or kept == len(letters) == len(spelling)
                    ):
                        continue
                    head, head_sounds = heads[len(letters) - kept]
                    if not is_prefix and kept == len(spelling) and heard == len(said):
                        heads[kept] = stem, heard
                    is_compound = is_prefix and head_sounds + heard == len(sounds)
                    is_compound &= min(kept, len(letters) - kept) >= SHORTEST_STEM
                    affix = _with_rest(_with_rest(is_prefix, letters, kept), sounds, heard)
                    affix = _with_rest(_with_rest(affix, spelling, kept), said, heard)
                    if count == len(splits):
                        splits = np.concatenate((splits, splits))
                    head = head if is_compound else -1
                    splits[count] = word, stem, is_prefix, kept, heard, affix, head
                    count += 1
    return splits[:count]
