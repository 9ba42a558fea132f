"""Units: the upper layers of a column, which the hierarchy generates and a phone layer hears."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags
from recog._util.ragged import Ragged, numbered
from recog.lexicon.morphs import FUNCTION
from recog.lexicon.syllables import Syllabifier
from recog.lexicon.tree import CODA, NUCLEUS, ONSET, Column
from recog.phones.features import Alphabet

PARTS = (ONSET, NUCLEUS, CODA)
UNSTRESSED, STRESSED, WEAK = "0", "1", "w"

# The phones heard for one phoneme: none, one or two.
Terminal = tuple[str, ...]


class Unit(NamedTuple):
    """A column without its terminal."""

    phoneme: str  # Without stress, as phone layers name it.
    stress: str  # STRESSED, UNSTRESSED, or WEAK in a function word, whatever the lexicon marks.
    part: str
    initial: bool  # In its word.
    final: bool


class AlignedStep(NamedTuple):
    """A unit with what was heard for it, or a skipped phone that belongs to no unit."""

    unit: Unit | None
    terminal: Terminal


class Units:
    """The numbers of all the units that an alphabet's phonemes can be."""

    def __init__(self, alphabet: Alphabet) -> None:
        self.alphabet = alphabet
        self._vowels = {alphabet.name(vowel) for vowel in alphabet.vowels}
        self.index = numbered(
            Unit(name, stress, part, initial, final)
            for name in map(alphabet.name, alphabet.symbols)
            for part in ([NUCLEUS] if name in self._vowels else [ONSET, CODA])
            for stress in (UNSTRESSED, STRESSED, WEAK)
            for initial in (False, True)
            for final in (False, True)
        )
        self._name = cache(alphabet.name)
        self.listed = list(self.index)

    def number(self, column: Column, initial: bool, final: bool) -> int:
        name = self._name(column.phoneme)
        part = NUCLEUS if name in self._vowels else CODA if column.part == CODA else ONSET
        stress = (
            WEAK if column.morph == FUNCTION else UNSTRESSED if column.stress == "0" else STRESSED
        )
        return self.index[Unit(name, stress, part, initial, final)]

    def of_columns(self, columns: Sequence[Column]) -> list[int]:
        return [self.number(c, i == 0, i == len(columns) - 1) for i, c in enumerate(columns)]

    def of_phonemes(self, phonemes: Sequence[str], syllabifier: Syllabifier) -> list[int]:
        """The units of a word whose letters and morphs are not known."""
        numbers, last = [], len(phonemes) - 1
        starts = syllabifier.starts(tuple(phonemes)) if phonemes else []
        for start, stop in zip(starts, [*starts[1:], last + 1], strict=False):
            is_weak = syllabifier.stress(phonemes[start:stop]) == "0"
            stress, part = UNSTRESSED if is_weak else STRESSED, ONSET
            for place in range(start, stop):
                name = self._name(phonemes[place])
                part = NUCLEUS if name in self._vowels else ONSET if part == ONSET else CODA
                numbers.append(self.index[name, stress, part, place == 0, place == last])  # type: ignore[index]
        return numbers

    def of_rows(
        self, columns: Sequence[Column], rows: Ragged, initial: Flags | bool, final: Flags | bool
    ) -> Ragged:
        """The units of rows of indices into `columns`, each of which may start or end a word."""
        keys = 4 * rows.values
        keys[rows.offsets[:-1]] += 2 * np.int32(initial)
        keys[rows.offsets[1:] - 1] += np.int32(final)
        numbers = np.zeros(4 * len(columns), np.int32)
        used = np.flatnonzero(np.bincount(keys)).tolist()
        numbers[used] = [self.number(columns[k >> 2], bool(k & 2), bool(k & 1)) for k in used]
        return Ragged(numbers[keys], rows.offsets)
