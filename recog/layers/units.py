"""What a phone layer conditions on: the upper layers of a column, and the sounds of its words."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from recog.kernels import Flags
from recog.lexicon.morphs import FUNCTION
from recog.lexicon.tree import CODA, NUCLEUS, ONSET, Column
from recog.lexicon.treebank import Treebank
from recog.phones.features import Alphabet
from recog.ragged import Ragged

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


class Step(NamedTuple):
    """A unit with what was heard for it, or a skipped phone that belongs to no unit."""

    unit: Unit | None
    terminal: Terminal


class Units:
    """Numbers the units of a lexicon. Words from elsewhere may add to them."""

    def __init__(self, alphabet: Alphabet) -> None:
        self.alphabet = alphabet
        self.index: dict[Unit, int] = {}

    def number(self, column: Column, initial: bool, final: bool) -> int:
        part = column.part if column.part in PARTS else ONSET
        stress = (
            WEAK if column.morph == FUNCTION else UNSTRESSED if column.stress == "0" else STRESSED
        )
        unit = Unit(self.alphabet.name(column.phoneme), stress, part, initial, final)
        return self.index.setdefault(unit, len(self.index))

    def of_columns(self, columns: Sequence[Column]) -> list[int]:
        return [self.number(c, i == 0, i == len(columns) - 1) for i, c in enumerate(columns)]

    def of_rows(
        self, columns: Sequence[Column], rows: Ragged, initial: Flags | bool, final: Flags | bool
    ) -> Ragged:
        """For rows of indices into `columns`, each of which may start or end a word."""
        keys = 4 * rows.values
        keys[rows.offsets[:-1]] += 2 * np.int32(initial)
        keys[rows.offsets[1:] - 1] += np.int32(final)
        numbers = np.zeros(4 * len(columns), np.int32)
        used = np.flatnonzero(np.bincount(keys)).tolist()
        numbers[used] = [self.number(columns[k >> 2], bool(k & 2), bool(k & 1)) for k in used]
        return Ragged(numbers[keys], rows.offsets)

    def of_treebank(self, bank: Treebank) -> Ragged:
        return self.of_rows(bank.columns, bank.rows, True, True)

    def cover(self, phonemes: Iterable[str]) -> None:
        """Add every unit that these phonemes could ever be."""
        for phoneme in phonemes:
            parts = [NUCLEUS] if self.alphabet.broad_class(phoneme) == "vowel" else [ONSET, CODA]
            for part, flags in ((part, flags) for part in parts for flags in range(12)):
                column = Column(FUNCTION * (flags >= 8), str(flags >> 2), part, "", phoneme, "", 0)
                self.number(column, bool(flags & 2), bool(flags & 1))
