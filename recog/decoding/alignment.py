"""Forced alignment: the best way for given words to have produced a lattice."""

from collections.abc import Sequence

import numpy as np

from recog.decoding.engine import Engine
from recog.decoding.readout import Readout
from recog.errors import RecogError
from recog.model.parts import Parts
from recog.networks.graph import Edges, word_graph
from recog.networks.word_table import WordTable
from recog.search.network import Network
from recog.search.search import search_whole
from recog.search.word_lattice import WordLattice
from recog.terminals.lattice import CompiledLattice
from recog.terminals.scores import TerminalScores

_BEAM, _MAX_TOKENS = 25.0, 300
_WIDENINGS = (1, 4, 40)


def forced_search(
    lattice: CompiledLattice, network: Network, scores: TerminalScores
) -> WordLattice:
    """Search a sentence's network, ever more widely until a path gets through."""
    for widening in _WIDENINGS:
        if found := search_whole(
            lattice, network, scores, _BEAM * widening, _MAX_TOKENS * widening
        ):
            return found
    raise RecogError("the words are too many for these phones. Check that they belong together.")


class Pronunciations:
    """The rows of some words: from the lexicon, or else generated."""

    def __init__(self, parts: Parts, words: Sequence[str]) -> None:
        self.table = WordTable.of_words(parts, list(dict.fromkeys(words)), guesses=3)
        self.rows = self.table.rows_by_word()

    def is_spoken(self, word: str) -> bool:
        return len(self.table.units.row(self.rows[word][0])) > 0


def align(
    engine: Engine, lattice: CompiledLattice, words: Sequence[str], said: Pronunciations, *,
    variants: bool = True,
) -> Readout:  # fmt: skip
    """Words that cannot be heard are left out. Raises a RecogError if the rest do not fit in."""
    letters = set(engine.inventory.tables.letters)
    words = [word for word in words if said.is_spoken(word) or letters >= set(word)]
    if not words:
        raise RecogError("there are no words to align. Give the utterance's words.")
    rows = np.array([row for word in words for row in said.rows[word]])
    positions = np.repeat(np.arange(len(words)), [len(said.rows[word]) for word in words])
    table, edges = said.table.take(rows).scored(bonuses=0.0), Edges(positions, positions + 1)
    graph = word_graph(engine.inventory, table, edges, final=len(words), variants=variants)
    return Readout(forced_search(lattice, graph.network, engine.terminal_scores), engine, [graph])
