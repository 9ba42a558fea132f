"""The parse trees of a whole lexicon, in arrays."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util.archive import Contents, require, within
from recog._util.ragged import Ragged, numbered, offsets_of
from recog.lexicon.tree import Column, ParseTree
from recog.phones.features import Alphabet, split_stress

_FIRST_CODE = ord("A")


@dataclass(frozen=True, eq=False)
class Treebank:
    """An entry is one pronunciation of a word. A word's entries are neighbours."""

    words: list[str]
    first_entries: Ints  # Offsets: word w has the entries from [w] up to [w + 1].
    columns: list[Column]  # Each distinct column once.
    rows: Ragged  # For each entry, indices into `columns`.
    weights: Floats  # For each entry, its weight among the word's variants.

    @classmethod
    def of(cls, trees: Iterable[tuple[str, Sequence[Column], float]]) -> "Treebank":
        """Collect (word, columns, weight), which must be grouped by word."""
        index: dict[Column, int] = {}
        counts: dict[str, int] = {}
        rows, weights = [], []
        for word, columns, weight in trees:
            counts[word] = counts.get(word, 0) + 1
            rows.append([index.setdefault(column, len(index)) for column in columns])
            weights.append(weight)
        firsts = offsets_of(list(counts.values()))
        return cls(
            list(counts), firsts, list(index), Ragged.of(rows), np.array(weights, np.float32)
        )

    def joined(self, other: "Treebank") -> tuple["Treebank", Ints]:
        """With another's entries, each after those of its word. Words and columns keep their
        numbers. Also returns each entry's old number, where the other's follow this one's.
        """
        words, columns = numbered(self.words + other.words), numbered(self.columns + other.columns)
        owners = np.append(self.entry_words, [words[word] for word in other.spellings])
        numbers = np.array([columns[column] for column in other.columns], np.int32)
        rows = self.rows.joined(other.rows._replace(values=numbers[other.rows.values]))
        order, firsts = np.argsort(owners, kind="stable"), offsets_of(np.bincount(owners))
        weights = np.append(self.weights, other.weights)[order]
        return Treebank(list(words), firsts, list(columns), rows.take(order), weights), order

    def without(self, entries: Ints) -> "Treebank":
        """As it was before these entries were `joined` to it."""
        kept = np.delete(np.arange(len(self)), entries)
        rows, counts = self.rows.take(kept), np.bincount(self.entry_words[kept])
        words, columns = self.words[: len(counts)], self.columns[: rows.values.max() + 1]
        return Treebank(words, offsets_of(counts), columns, rows, self.weights[kept])

    def __len__(self) -> int:
        return self.rows.rows

    @cached_property
    def index(self) -> dict[str, int]:
        return dict(zip(self.words, range(len(self.words)), strict=True))

    @cached_property
    def entry_words(self) -> Ints:
        return np.repeat(np.arange(len(self.words), dtype=np.int32), np.diff(self.first_entries))

    @cached_property
    def alphabet(self) -> Alphabet:
        return Alphabet({column.phoneme for column in self.columns})

    def entries(self, word: str) -> range:
        number = self.index.get(word)
        if number is None:
            return range(0)
        return range(self.first_entries[number], self.first_entries[number + 1])

    def word(self, entry: int) -> str:
        return self.words[self.entry_words[entry]]

    def tree(self, entry: int) -> ParseTree:
        return ParseTree(tuple([self.columns[column] for column in self.rows.row(entry)]))

    def trees(self) -> Iterator[ParseTree]:
        return map(self.tree, range(len(self)))

    def phonemes(self, entry: int) -> tuple[str, ...]:
        return tuple([self.columns[column].phoneme for column in self.rows.row(entry)])

    def written(self, rows: Ragged) -> list[str]:
        """The phonemes of some rows of indices into `columns`, with spaces between them."""
        codes, offsets = rows.expanded(self._written_columns)
        codes[offsets[1:] - 1] = ord("\n")
        return codes.tobytes().decode("utf-32-le").split("\n")[:-1]

    @cached_property
    def _written_columns(self) -> Ragged:
        return Ragged.of_text([f"{column.phoneme} " for column in self.columns])

    @cached_property
    def variant_scores(self) -> Floats:
        """Each entry's log weight against the heaviest variant of its word."""
        heaviest = np.maximum.reduceat(self.weights, self.first_entries[:-1])
        return np.log(self.weights / heaviest[self.entry_words])

    @property
    def variant_shares(self) -> Floats:
        """Each entry's share of its word's weight."""
        return self.weights / np.bincount(self.entry_words, self.weights)[self.entry_words]

    @cached_property
    def spellings(self) -> list[str]:
        """Each entry's word."""
        return [self.words[word] for word in self.entry_words.tolist()]

    @cached_property
    def _codes(self) -> dict[str, str]:
        return {
            name: chr(_FIRST_CODE + number) for number, name in enumerate(self.alphabet.symbols)
        }

    def encoded(self, phonemes: Iterable[str]) -> str:
        """Phonemes without their stress, as a character each."""
        return "".join([self._codes.get(split_stress(phoneme)[0], "?") for phoneme in phonemes])

    @cached_property
    def sounds(self) -> list[str]:
        """Each entry's phonemes, `encoded`."""
        codes = np.array([ord(self.encoded([column.phoneme])) for column in self.columns], "<u2")
        text = codes[self.rows.values].tobytes().decode("utf-16-le")
        return [text[start:stop] for start, stop in pairwise(self.rows.offsets.tolist())]

    @cached_property
    def by_sound(self) -> dict[str, list[int]]:
        table: dict[str, list[int]] = {}
        for entry, sounds in enumerate(self.sounds):
            table.setdefault(sounds, []).append(entry)
        return table

    def homophones(self, phonemes: Sequence[str]) -> list[int]:
        """The entries with these phonemes, whatever their stress."""
        return self.by_sound.get(self.encoded(phonemes), [])

    def contents(self) -> Contents:
        return {
            "words": "\n".join(self.words),
            "variants": np.diff(self.first_entries),
            "columns": self.columns,
            "rows": self.rows.values,
            "lengths": self.rows.lengths,
            "weights": self.weights,
        }

    @classmethod
    def from_contents(cls, stored: Contents) -> "Treebank":
        words = stored["words"].split("\n")
        variants = stored["variants"]
        lengths = stored["lengths"]
        require(
            len(words) == len(variants)
            and variants.min() > 0
            and lengths.min() > 0
            and variants.sum() == len(lengths) == len(stored["weights"])
            and lengths.sum() == len(stored["rows"])
            and within(stored["rows"], len(stored["columns"])),
            "the lexicon's arrays",
        )
        columns = [Column(*column) for column in stored["columns"]]
        rows = Ragged(stored["rows"], offsets_of(lengths))
        return cls(words, offsets_of(variants), columns, rows, stored["weights"])
