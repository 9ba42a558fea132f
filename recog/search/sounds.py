"""A lexicon and a phone layer brought together: what every network is built from."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from recog.kernels import Floats, Ints
from recog.layers.phone_layer import PhoneLayer
from recog.layers.phone_tables import PhoneTables
from recog.layers.units import Step, Units
from recog.lexicon.lexicon import Lexicon
from recog.ragged import Ragged


class Paths(NamedTuple):
    """Ways to say some items: rows of units, the item that each says, and its log share."""

    units: Ragged
    items: Ints
    shares: Floats


class Sounds:
    def __init__(self, lexicon: Lexicon, layer: PhoneLayer) -> None:
        self.lexicon, self.layer, self.weights = lexicon, layer, layer.weights
        self.bank = bank = lexicon.treebank
        self.units = Units(bank.alphabet)
        self.entry_units = self.units.of_treebank(bank)
        self.units.cover(bank.alphabet.symbols)
        self.tables = PhoneTables(layer, self.units.index, bank.alphabet)
        self.arrays = self.tables.arrays()
        self._terminals = list(self.tables.terminals)
        self.phoneme_names = [unit.phoneme for unit in self.tables.units]
        self.phoneme_names += [phoneme for phoneme, _ in self.tables.literals]
        self._varied_words = {word for word, _ in self.tables.variants}

    def entry_shares(self) -> Floats:
        """Each entry's log weight against the heaviest variant of its word."""
        heaviest = np.maximum.reduceat(self.bank.weights, self.bank.first_entries[:-1])
        return np.log(self.bank.weights / heaviest[self.bank.entry_words])

    def paths(self, units: Ragged, words: Mapping[int, str]) -> Paths:
        """A path for each row, and more for rows that are whole `words` with their own variants."""
        shares, extra, items, extra_shares = np.zeros(units.rows), [], [], []
        for row, word in words.items():
            key = word, tuple([self.phoneme_names[unit] for unit in units.row(row)])
            if variants := self.tables.variants.get(key):
                shares[row] = variants.general
                for literals, share in variants.own:
                    extra.append(literals)
                    items.append(row)
                    extra_shares.append(share)
        rows = np.append(np.arange(units.rows), items).astype(int)
        return Paths(units.joined(Ragged.of(extra)), rows, np.append(shares, extra_shares))

    def varied_entries(self, entries: Ints) -> dict[int, str]:
        """Among sorted entries, the positions of those whose word has variants of its own."""
        own = [(e, word) for word in sorted(self._varied_words) for e in self.bank.entries(word)]
        places = np.searchsorted(entries, [entry for entry, _ in own]).tolist()
        return {
            place: word
            for place, (entry, word) in zip(places, own, strict=True)
            if place < len(entries) and entries[place] == entry
        }

    def phonemes_of(self, words: Ragged) -> Ragged:
        """From rows of units to rows of numbered phonemes."""
        return Ragged(self.arrays.rows[words.values], words.offsets)

    def is_skip(self, unit: int) -> bool:
        return unit < 0 or not self.phoneme_names[unit]

    def steps(self, said: Sequence[tuple[int, int]], units: Sequence[int]) -> tuple[Step, ...]:
        """Name a word's (unit, terminal) numbers. Its own `units` replace any literal ones."""
        own = iter(units)
        return tuple(
            Step(
                None if self.is_skip(unit) else self.tables.units[next(own)], self._terminals[sound]
            )
            for unit, sound in said
        )
