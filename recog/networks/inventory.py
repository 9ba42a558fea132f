"""A lexicon and a phone layer brought together: the units that every network is made of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util.ragged import Ragged, offsets_of
from recog.model.parts import Parts
from recog.networks.word_table import WordTable
from recog.terminals.phone_layer import LETTERS, OWN_LETTER, PhoneLayer
from recog.terminals.phone_tables import PhoneTables
from recog.terminals.spelling_prior import with_lexicon_spellings

# A misspelled word is a word token, but rare words show more of the spelling system.
_FREQUENCY_POWER = 0.6
_LEAST_WRITABLE_SHARE = 0.5


class Paths(NamedTuple):
    """Ways to hear the rows of a WordTable: the units of each, its row, and its log share."""

    units: Ragged
    rows: Ints
    shares: Floats


class Inventory:
    """A layer of letters is given the `alphabet` of the recognizer's table."""

    def __init__(self, parts: Parts, layer: PhoneLayer, alphabet: Sequence[str] = ()) -> None:
        self.lexicon, self.weights = parts.lexicon, layer.weights
        bank = self.lexicon.treebank
        self.units, self.is_letters = parts.units, layer.phone_set == LETTERS
        # Whether a word may be heard as its phonemes. In letters, they must have been spelled so.
        self._hears_phonemes = True
        if self.is_letters:
            counts = np.exp(_FREQUENCY_POWER * parts.entry_frequencies)
            layer = with_lexicon_spellings(layer, alphabet, bank, counts)
            is_writable = np.array([set(c.letters) <= set(alphabet) for c in bank.columns])
            self._hears_phonemes = is_writable[bank.rows.values].mean() > _LEAST_WRITABLE_SHARE
        self.tables = tables = PhoneTables(layer, self.units.listed, bank.alphabet)
        self.scores = tables.scores()
        self._varied_words = {word for word, _ in tables.variants}
        # For each unit: its phoneme; OWN_LETTER and its letter; or nothing, if it is a skip.
        self.unit_names = [
            *(unit.phoneme for unit in tables.units),
            *(OWN_LETTER + letter for letter in tables.letters for _ in range(2)),
            *(phoneme for phoneme, _ in tables.literals),
        ]

    def paths(self, words: WordTable, places: Ints, *, variants: bool = True) -> Paths:
        """A path for each row's phonemes, for each of its learned `variants`, and in a layer of
        letters for its own spelling. There, rare words have no other. `places` tells rows
        apart that are for different places in the network.
        """
        is_said = (words.units.lengths > 0) & ~(words.is_rare & self.is_letters)
        if self.is_letters:  # Nor has an abbreviation: whoever writes `mister` does not mean `mr`.
            sizes = np.fromiter(map(len, words.spellings), int, len(words.spellings))
            is_said &= words.units.lengths <= sizes + 1
        rows = np.flatnonzero(is_said & self._hears_phonemes)
        shares, extra, extra_rows, extra_shares = np.zeros(len(words.spellings)), [], [], []
        varied = self._varied_words if variants else set()
        for row in (row for row in rows.tolist() if words.spellings[row] in varied):
            phonemes = tuple([self.unit_names[unit] for unit in words.units.row(row)])
            if own := self.tables.variants.get((words.spellings[row], phonemes)):
                shares[row] = 0 if self.is_letters else own.general
                for literals, share in own.own:
                    extra.append(literals)
                    extra_rows.append(row)
                    extra_shares.append(share)
        units = words.units.take(rows).joined(Ragged.of(extra))
        shares, rows = np.append(shares[rows], extra_shares), np.append(rows, extra_rows)
        if self.is_letters:
            # A word's variants are neighbours, and share one spelling.
            is_first = [
                a != b for a, b in zip(words.spellings, ["", *words.spellings], strict=False)
            ]
            is_first = np.array(is_first, bool) | (np.diff(places, prepend=-1) != 0)
            letters, spelled = self.own_letters(words.spellings)
            kept = np.flatnonzero(is_first[spelled])
            letters, spelled = letters.take(kept), spelled[kept]
            letters.values[:] = len(self.tables.units) + 2 * letters.values
            letters.values[letters.offsets[:-1]] += 1
            units, rows = units.joined(letters), np.append(rows, spelled)
            shares = np.append(shares, np.zeros(len(spelled)))
        return Paths(units, rows.astype(np.int32), shares.astype(np.float32))

    def own_letters(self, spellings: Sequence[str]) -> tuple[Ragged, Ints]:
        """The words that the layer's letters can write, as indices into those; and their rows."""
        plain = [spelling.replace("_", "") for spelling in spellings]
        codes = np.frombuffer("".join(plain).encode("utf-32-le", "surrogatepass"), np.int32)
        known = [ord(letter) for letter in self.tables.letters]
        numbers = np.full(max(codes.max(initial=0), *known) + 1, -1, np.int32)
        numbers[known] = np.arange(len(known))
        letters = Ragged(numbers[codes], offsets_of(list(map(len, plain))))
        missing = np.diff(offsets_of(letters.values < 0)[letters.offsets])
        rows = np.flatnonzero((missing == 0) & (letters.lengths > 0))
        return letters.take(rows), rows
