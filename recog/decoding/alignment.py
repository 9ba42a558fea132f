"""Forced alignment: the best way for given words to have produced a lattice."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from lattices.kernels import Ints
from recog.decoding.graph import DecodingGraph
from recog.decoding.word_lattice import WordLattice
from recog.errors import RecogError
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_network import Edges, word_network
from recog.networks.word_table import Pronunciations, WordTable
from recog.phones.features import PAUSE
from recog.search.lattice import CompiledLattice
from recog.search.search import forced_search
from recog.terminals.scores import TerminalScores

_GUESSES = 3


class KnownWords:
    """The pronunciations of some given words, from which small networks are made."""

    def __init__(
        self, vocabulary: Vocabulary, words: Iterable[str], given: Pronunciations | None = None
    ) -> None:
        self.vocabulary = vocabulary
        self._table = vocabulary.table_of(list(dict.fromkeys(words)), _GUESSES, given)
        self._rows = self._table.rows_by_word()

    def can_be_heard(self, word: str, inventory: Inventory) -> bool:
        has_phonemes = bool(self._table.units.row(self._rows[word][0]))
        return (has_phonemes and inventory.hears_phonemes) or inventory.script.can_spell(word)

    def rows(self, words: Sequence[str]) -> tuple[WordTable, Ints]:
        """A row for each pronunciation of each of some words, and for each its word's position."""
        rows = np.array([row for word in words for row in self._rows[word]], int)
        positions = np.repeat(np.arange(len(words)), [len(self._rows[word]) for word in words])
        return self._table.take(rows), positions


def any_speech_scores(inventory: Inventory, input: CompiledLattice) -> TerminalScores:
    """The layer's scores, under which speech that the words lack costs no more than by chance.

    Without a blank, every frame pays for a phone that the words force on it, and such skipping
    would beat the right words.
    """
    frames = input.table.frames
    return inventory.scores if frames and frames.blank < 0 else _with_any_speech(inventory)


@lru_cache(4)
def _with_any_speech(inventory: Inventory) -> TerminalScores:
    pause = inventory.terminals.index((PAUSE,))
    return inventory.scores.with_any_speech(pause, inventory.weights.unwritten_bonus)


def align(
    inventory: Inventory,
    input: CompiledLattice,
    words: Sequence[str],
    known: KnownWords,
    *,
    variants: bool = True,
) -> WordLattice:
    """The lattice of one sentence, without the words that cannot be heard.

    Raises a RecogError if the others do not fit in.
    """
    words = [word for word in words if known.can_be_heard(word, inventory)]
    if not words:
        raise RecogError("there are no words to align. Give the utterance's words.")
    table, positions = known.rows(words)
    edges = Edges(positions, positions + 1)
    network = word_network(inventory, table, edges, final=len(words), variants=variants)
    trellis = forced_search(input, network.network, inventory.scores)
    return WordLattice.of(trellis, DecodingGraph.of_sentence(inventory, known.vocabulary, network))
