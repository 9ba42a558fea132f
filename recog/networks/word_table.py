"""Pronunciations that a network can recognize, whatever their source."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from recog._util.ragged import Ragged
from recog.hierarchy.morphs import MorphLayer
from recog.hierarchy.units import Units
from recog.lexicon.lexicon import Lexicon
from recog.lexicon.treebank import Treebank
from recog.model.parts import Parts
from recog.search.network import NO_TOKEN

# Words' phonemes as a user gave them.
Pronunciations = Mapping[str, Sequence[tuple[str, ...]]]


class WordTable(NamedTuple):
    """Pronunciations in columns: a lexicon's entries, derived words, or words with any phonemes."""

    spellings: Sequence[str]
    phonemes: Sequence[str]  # With spaces between them.
    units: Ragged  # A word that cannot be pronounced has none, and is heard only in letters.
    entries: Ints  # In the lexicon, of the word or of its stem; or -1.
    affixes: Ints  # In the morph layer, for a derived word; or -1.
    tokens: Ints  # What to ask the language model for.
    priors: Floats  # What to add to its answer.
    bonuses: Floats  # What to add to the search's score unscaled, such as a variant's log share.
    is_rare: Flags  # Whether only the hierarchy knows the word.
    is_tail: Flags  # Whether it is the second half of a compound.
    is_new: Flags  # Whether it stands for the words that the search makes up.

    @classmethod
    def of(cls, spellings: list[str], phonemes: list[str], units: Ragged) -> "WordTable":
        """Rows without an entry, which ask the language model for nothing."""
        zeros = np.zeros(len(spellings), np.int32)
        return cls(
            spellings,
            phonemes,
            units,
            entries=zeros - 1,
            affixes=zeros - 1,
            tokens=zeros + NO_TOKEN,
            priors=zeros.astype(np.float32),
            bonuses=zeros.astype(np.float32),
            is_rare=zeros.astype(bool),
            is_tail=zeros.astype(bool),
            is_new=zeros.astype(bool),
        )

    @classmethod
    def of_spellings(cls, spellings: Sequence[str]) -> "WordTable":
        """The same, without phonemes."""
        size = len(spellings)
        return cls.of([*spellings], [""] * size, Ragged.of([()] * size))

    @classmethod
    def of_entries(cls, bank: Treebank, units: Units, entries: Ints) -> "WordTable":
        columns = bank.rows.take(entries)
        spellings = [bank.words[word] for word in bank.entry_words[entries].tolist()]
        table = cls.of(
            spellings, bank.written(columns), units.of_rows(bank.columns, columns, True, True)
        )
        return table.with_columns(entries=entries, bonuses=bank.variant_scores[entries])

    @classmethod
    def of_phonemes(
        cls, lexicon: Lexicon, units: Units, words: Sequence[tuple[str, Sequence[str]]]
    ) -> "WordTable":
        rows = Ragged.of(
            units.of_phonemes(phonemes, lexicon.maker.syllabifier) for _, phonemes in words
        )
        return cls.of(
            [word for word, _ in words], [" ".join(phonemes) for _, phonemes in words], rows
        )

    @classmethod
    def of_words(
        cls,
        parts: Parts,
        words: Sequence[str],
        guesses: int,
        given: Pronunciations | None = None,
        *,
        quickly: bool = False,
    ) -> "WordTable":
        """The rows of distinct words: the lexicon's and those `given`, or else generated ones.

        With no `guesses`, such a word has one row without phonemes.
        """
        lexicon, bank, given = parts.lexicon, parts.lexicon.treebank, given or {}
        entries = np.array([entry for word in words for entry in bank.entries(word)], int)
        missing = [word for word in words if word not in bank.index and word not in given]
        guessed: Sequence[Sequence[tuple[str, ...]]] = [()] * len(missing)
        if missing and guesses:
            guessed = parts.answerer.guess(missing, guesses, quickly=quickly)
        pairs = [
            (word, way) for word, ways in zip(missing, guessed, strict=True) for way in ways or [()]
        ]
        pairs += [
            (word, way)
            for word in words
            for way in given.get(word, ())
            if way not in map(bank.phonemes, bank.entries(word))
        ]
        listed = cls.of_entries(bank, parts.units, entries)
        return listed.joined(cls.of_phonemes(lexicon, parts.units, pairs))

    @classmethod
    def of_derived(cls, morphs: MorphLayer, units: Units) -> "WordTable":
        """The likeliest words that are a listed stem with an affix."""
        bank, (stems, affixes) = morphs.bank, morphs.likely.T
        is_prefix = np.array([affix.is_prefix for affix in morphs.affixes], bool)[affixes]
        lost = np.array([len(affix.lost_sounds) for affix in morphs.affixes], int)[affixes]
        both = bank.rows.take(stems).shortened(lost).joined(morphs.affix_columns)
        halves = np.arange(len(stems)), len(stems) + affixes
        first, second = np.where(is_prefix, halves[::-1], halves)
        columns = both.take(first).each_followed_by(both.take(second))
        pairs = morphs.likely.tolist()
        spellings = [morphs.affixes[affix].joined(bank.spellings[stem]) for stem, affix in pairs]
        units_of_rows = units.of_rows(bank.columns, columns, True, True)
        table = cls.of(spellings, bank.written(columns), units_of_rows)
        return table.with_columns(entries=stems, affixes=affixes)

    @property
    def is_listed(self) -> Flags:
        """Whether each row is an entry of the lexicon, as it stands."""
        return (self.entries >= 0) & (self.affixes < 0) & ~self.is_tail

    def with_columns(self, **columns: Ints | Floats | Sequence[float] | float) -> "WordTable":
        """With new values in some of the columns of numbers."""
        filled = {name: np.zeros_like(getattr(self, name)) for name in columns}
        for name, values in columns.items():
            filled[name][:] = values
        return self._replace(**filled)

    def joined(self, other: "WordTable") -> "WordTable":
        numbers = (np.append(getattr(self, name), getattr(other, name)) for name in _NUMBERS)
        texts = [*self.spellings, *other.spellings], [*self.phonemes, *other.phonemes]
        return WordTable(*texts, self.units.joined(other.units), *numbers)

    def take(self, rows: Ints) -> "WordTable":
        spellings = [self.spellings[row] for row in rows.tolist()]
        phonemes = [self.phonemes[row] for row in rows.tolist()]
        numbers = (getattr(self, name)[rows] for name in _NUMBERS)
        return WordTable(spellings, phonemes, self.units.take(rows), *numbers)

    def rows_by_word(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row, word in enumerate(self.spellings):
            rows.setdefault(word, []).append(row)
        return rows


_NUMBERS = WordTable._fields[WordTable._fields.index("entries") :]
