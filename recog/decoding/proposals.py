"""A search's likely words as a lattice of words, morphs or letters, for others to rescore."""

import math
from collections.abc import Sequence

from lattices.table import ArcTable, TableBuilder
from recog.decoding.links import rows_of
from recog.decoding.word_lattice import WordLattice
from recog.io.results import Hypothesis
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import UNKNOWN

UNITS = ("words", "morphs", "letters")
WORD_END = "|"


def proposal_table(lattice: WordLattice, unit: str) -> ArcTable:
    """A word lattice with `language` and `acoustic` apart, and its words cut into units.

    Under the table's `acoustic_scale`, a path has its score divided by the n-gram's scale.
    """
    lattice, scale = lattice.pruned(lattice.beam), lattice.weights.language_scale
    table, parts = lattice.table(), lattice.graph.inventory.parts
    builder = TableBuilder(f"utterance {table.id}")
    for node in range(len(table.times)):
        builder.node(node, table.time(node))
    for arc, link in enumerate(rows_of(lattice.links)):
        source, target = int(table.sources[arc]), int(table.targets[arc])
        start, end = table.times[[source, target]]
        language = link.language + link.prior
        tree = link.tree(parts) if unit == "morphs" and link.word else None
        labels: Sequence[str | None] = _cut(link.word, tree, unit) if link.word else [None]
        nodes = [source, *((arc, i) for i in range(1, len(labels))), target]
        for i, label in enumerate(labels):
            if i and not math.isnan(start + end):
                builder.node(nodes[i], start + (end - start) * i / len(labels))
            scores = (link.score - scale * language, language) if i == 0 else ()
            builder.arc(nodes[i], nodes[i + 1], label, *scores)
    return builder.finish(table.id, table.start, table.end, acoustic_scale=1 / scale)


def single_path_table(hypothesis: Hypothesis, id: str, unit: str) -> ArcTable:
    """The same, for a parser that finds no alternatives."""
    builder, node = TableBuilder(f"utterance {id}"), 0
    builder.arc(-1, node, None, hypothesis.score)
    for word in hypothesis.words:
        for label in _cut(word.word, word.tree, unit):
            builder.arc(node, node := node + 1, label)
    return builder.finish(id)


def _cut(word: str, tree: ParseTree | None, unit: str) -> list[str]:
    if unit == "words":
        return [word]
    if word == UNKNOWN:
        return [UNKNOWN, WORD_END]
    return [*(map(str, tree.morphs) if tree and unit == "morphs" else word), WORD_END]
