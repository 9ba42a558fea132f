"""Pronunciations that a network can recognize, whatever their source."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util.ragged import Ragged
from recog.hierarchy.morphs import MorphLayer
from recog.hierarchy.units import Units
from recog.lexicon.lexicon import Lexicon
from recog.lexicon.tree import ParseTree
from recog.model.parts import Parts
from recog.search.network import NO_TOKEN


class WordTable(NamedTuple):
    """A row is a lexicon's entry, an entry with an affix, or a word with phonemes of its own."""

    spellings: list[str]
    phonemes: list[str]  # With spaces between them; empty if the row has an entry.
    units: Ragged  # A word that cannot be pronounced has none, and is heard only in letters.
    entries: Ints  # Or -1.
    affixes: Ints  # Or -1.
    tokens: Ints  # What to ask the language model for.
    priors: Floats  # What to add to its answer.
    bonuses: Floats  # What to add to the search's score, such as a variant's log share.
    is_rare: Ints  # Whether only the hierarchy knows the word.

    @classmethod
    def of(
        cls, spellings: list[str], units: Ragged, phonemes: list[str] | None = None,
        entries: Ints | int = -1, affixes: Ints | int = -1,
    ) -> "WordTable":  # fmt: skip
        """Rows that ask the language model for nothing, until `scored`."""
        zeros = np.zeros(len(spellings), np.int32)
        return cls(
            spellings,
            phonemes or [""] * len(spellings),
            units,
            zeros + entries,
            zeros + affixes,
            zeros + NO_TOKEN,
            zeros.astype(np.float32),
            zeros.astype(np.float32),
            zeros.astype(bool),
        )

    @classmethod
    def of_entries(cls, lexicon: Lexicon, units: Units, entries: Ints) -> "WordTable":
        bank = lexicon.treebank
        said = units.of_rows(bank.columns, bank.rows.take(entries), True, True)
        spellings = [bank.words[word] for word in bank.entry_words[entries].tolist()]
        return cls.of(spellings, said, entries=entries).scored(bonuses=bank.variant_scores[entries])

    @classmethod
    def of_phonemes(
        cls, lexicon: Lexicon, units: Units, words: Sequence[tuple[str, Sequence[str]]]
    ) -> "WordTable":
        said = Ragged.of(
            units.of_phonemes(phonemes, lexicon.maker.syllabifier) for _, phonemes in words
        )
        return cls.of([word for word, _ in words], said, [" ".join(own) for _, own in words])

    @classmethod
    def of_words(
        cls, parts: Parts, words: Sequence[str], guesses: int, *, quickly: bool = False
    ) -> "WordTable":
        """The rows of distinct words: from the lexicon, or else with generated phonemes."""
        lexicon, bank = parts.lexicon, parts.lexicon.treebank
        entries = np.array([entry for word in words for entry in bank.entries(word)], int)
        missing = [word for word in words if word not in bank.index]
        ways = parts.answerer.guess(missing, guesses, quickly=quickly) if missing else []
        pairs = [
            (word, way) for word, own in zip(missing, ways, strict=True) for way in own or [()]
        ]
        listed = cls.of_entries(lexicon, parts.units, entries)
        return listed.joined(cls.of_phonemes(lexicon, parts.units, pairs))

    @classmethod
    def of_derived(cls, morphs: MorphLayer, units: Units) -> "WordTable":
        """The likeliest words that are a listed stem with an affix."""
        bank, (stems, numbers) = morphs.bank, morphs.likely.T
        is_prefix = np.array([affix.is_prefix for affix in morphs.affixes], bool)[numbers]
        both = bank.rows.joined(morphs.affix_columns)
        first, second = np.where(
            is_prefix, [len(bank) + numbers, stems], [stems, len(bank) + numbers]
        )
        columns = both.take(first).each_followed_by(both.take(second))
        spellings = [
            morphs.affixes[number].joined(bank.spellings[stem])
            for stem, number in morphs.likely.tolist()
        ]
        said = units.of_rows(bank.columns, columns, True, True)
        return cls.of(spellings, said, entries=stems, affixes=numbers)

    def scored(self, **columns: Ints | Floats | Sequence[float] | float) -> "WordTable":
        """With new values for some of the last four columns."""
        filled = {name: np.zeros_like(getattr(self, name)) for name in columns}
        for name, values in columns.items():
            filled[name][:] = values
        return self._replace(**filled)

    def joined(self, *others: "WordTable") -> "WordTable":
        table = self
        for other in others:
            table = WordTable(
                table.spellings + other.spellings,
                table.phonemes + other.phonemes,
                table.units.joined(other.units),
                *(np.append(own, more) for own, more in zip(table[3:], other[3:], strict=True)),
            )
        return table

    def rows_by_word(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row, word in enumerate(self.spellings):
            rows.setdefault(word, []).append(row)
        return rows

    def take(self, rows: Ints) -> "WordTable":
        texts = ([own[row] for row in rows.tolist()] for own in (self.spellings, self.phonemes))
        numbers = (own[rows] for own in self[3:])
        return WordTable(next(texts), next(texts), self.units.take(rows), *numbers)

    def tree(self, row: int, parts: Parts) -> ParseTree:
        lexicon, entry, spelling = parts.lexicon, int(self.entries[row]), self.spellings[row]
        if self.affixes[row] >= 0:
            path = parts.hierarchy.morphs.derived(entry, int(self.affixes[row]))
            return lexicon.parse_along(spelling, path.phonemes, path.boundary, path.is_prefixed)
        if entry >= 0:
            return lexicon.treebank.tree(entry)
        return parts.answerer.any_tree(spelling, self.phonemes[row].split())
