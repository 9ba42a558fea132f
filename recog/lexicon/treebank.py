"""The parse trees of a whole lexicon, in arrays."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from recog.archive import Contents, require, within
from recog.kernels import Floats, Ints
from recog.lexicon.tree import Column, ParseTree
from recog.phones.features import Alphabet, without_stress
from recog.ragged import Ragged, offsets_of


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

    @cached_property
    def _by_sound(self) -> dict[bytes, list[int]]:
        bases = without_stress(column.phoneme for column in self.columns)
        codes = np.searchsorted(self.alphabet.symbols, bases).astype(np.uint16)
        data, ends = codes[self.rows.values].tobytes(), (2 * self.rows.offsets).tolist()
        table: dict[bytes, list[int]] = {}
        for entry in range(len(self)):
            table.setdefault(data[ends[entry] : ends[entry + 1]], []).append(entry)
        return table

    def homophones(self, phonemes: Sequence[str]) -> list[int]:
        """The entries with these phonemes, whatever their stress."""
        symbols, bases = self.alphabet.symbols, without_stress(phonemes)
        if not set(bases) <= set(symbols):
            return []
        key = np.array([symbols.index(base) for base in bases], np.uint16).tobytes()
        return self._by_sound.get(key, [])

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
        words, variants, lengths = (
            stored["words"].split("\n"),
            stored["variants"],
            stored["lengths"],
        )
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
