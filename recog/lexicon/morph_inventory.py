"""The distinct morphs of a lexicon, as the tokens of a morph n-gram."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from recog.kernels import Ints
from recog.lexicon.morph_lexicon import MorphLexicon, sound_key
from recog.lexicon.tree import OPENS_MORPH, ParseTree
from recog.lexicon.treebank import Treebank
from recog.ragged import Ragged, numbered


class MorphInventory:
    """`pieces` are the distinct runs of columns under a morph; `rows` cut each entry into them."""

    def __init__(self, bank: Treebank) -> None:
        self._bank = bank
        values = bank.rows.values.tolist()
        opening = np.array([column.opens >= OPENS_MORPH for column in bank.columns])
        starts = np.flatnonzero(opening[bank.rows.values])
        index: dict[tuple[int, ...], int] = {}
        numbers = [
            index.setdefault(tuple(values[start:stop]), len(index))
            for start, stop in itertools.pairwise([*starts.tolist(), len(values)])
        ]
        offsets = np.searchsorted(starts, bank.rows.offsets).astype(np.int32)
        self.rows = Ragged(np.array(numbers, np.int32), offsets)
        self.pieces = Ragged.of(index)
        self.trees = [ParseTree(tuple([bank.columns[c] for c in piece])) for piece in index]
        self.spoken = [(tree.morphs[0], tree.phonemes) for tree in self.trees]

    @cached_property
    def morph_lexicon(self) -> MorphLexicon:
        entries = range(self.rows.rows)
        return MorphLexicon([self.spoken[piece] for piece in self.rows.row(e)] for e in entries)

    @cached_property
    def places(self) -> Ints:
        """For each morph of each entry: four times its piece, plus 2 if first and 1 if last."""
        places = 4 * self.rows.values
        places[self.rows.offsets[:-1]] += 2
        places[self.rows.offsets[1:] - 1] += 1
        return places

    def token_name(self, place: int) -> str:
        """A morph with its phonemes, and `#` if it ends its word."""
        morph, phonemes = self.spoken[place >> 2]
        return " ".join([str(morph), *sound_key(phonemes), *"#"[: place & 1]])

    def tokens(self) -> tuple[list[str], Ragged]:
        """Return the tokens' names, and each entry as indices into them."""
        places, inverse = np.unique(self.places, return_inverse=True)
        names = [self.token_name(place) for place in places.tolist()]
        index = numbered(names)
        numbers = np.array([index[name] for name in names], np.int32)
        return list(index), Ragged(numbers[inverse], self.rows.offsets)

    def word_lines(self) -> Iterator[str]:
        """The word-to-morph lexicon."""
        lines = (
            f"{self._bank.word(entry)}\t"
            + " ".join(str(self.spoken[piece][0]) for piece in self.rows.row(entry))
            for entry in range(self.rows.rows)
        )
        return iter(dict.fromkeys(lines))

    def morph_lines(self) -> Iterator[str]:
        """The morph-to-phoneme lexicon."""
        return iter(sorted({f"{morph}\t{' '.join(sounds)}" for morph, sounds in self.spoken}))
