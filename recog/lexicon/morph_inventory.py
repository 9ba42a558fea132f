"""The distinct morphs of a lexicon, with their phonemes."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from recog._util.ragged import Ragged
from recog.lexicon.morph_lexicon import MorphLexicon
from recog.lexicon.tree import OPENS_MORPH, ParseTree
from recog.lexicon.treebank import Treebank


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
