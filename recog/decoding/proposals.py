"""A search's likely words as a lattice of words, morphs or letters, for others to rescore."""

import math
from collections.abc import Iterator, Sequence

from lattices.algorithms import posteriors
from lattices.table import ArcTable, TableBuilder
from recog.decoding.links import Link, rows_of
from recog.decoding.word_lattice import WordLattice
from recog.io.results import Hypothesis
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import UNKNOWN

UNITS = ("words", "morphs", "letters")
WORD_END = "|"

# Spelling takes time, so a less likely unknown word stays UNKNOWN.
_LEAST_POSTERIOR_TO_SPELL = 0.02


def proposal_table(lattice: WordLattice, unit: str) -> ArcTable:
    """A word lattice with `language` and `acoustic` apart, and its words cut into units.

    Under the table's `acoustic_scale`, a path has its score divided by the n-gram's scale.
    """
    lattice, scale = lattice.pruned(lattice.beam), lattice.weights.language_scale
    table, best = lattice.table(), {link.number for link in lattice.best.links}
    builder, shares = TableBuilder(f"utterance {table.id}"), posteriors(table)
    for node in range(len(table.times)):
        builder.node(node, table.time(node))
    for arc, link in enumerate(rows_of(lattice.links)):
        source, target = int(table.sources[arc]), int(table.targets[arc])
        start, end = table.times[[source, target]]
        language = link.language + link.prior
        is_likely = link.number in best or shares[arc] >= _LEAST_POSTERIOR_TO_SPELL
        for way, (labels, log_odds) in enumerate(_labels(lattice, link, unit, is_likely)):
            nodes = [source, *((arc, way, i) for i in range(1, len(labels))), target]
            for i, label in enumerate(labels):
                if i and not math.isnan(start + end):
                    builder.node(nodes[i], start + (end - start) * i / len(labels))
                scores = (link.score - scale * language, language + log_odds) if i == 0 else ()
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


def _labels(
    lattice: WordLattice, link: Link, unit: str, is_likely: bool
) -> Iterator[tuple[Sequence[str | None], float]]:
    """Each way to write a link, with its log probability against the likeliest way."""
    spellings = lattice.spellings(link).ranked if link.word == UNKNOWN and is_likely else []
    best = spellings[0].confidence + 1e-30 if spellings else 1
    ways = [(lattice.spelled(link, s), math.log((s.confidence + 1e-30) / best)) for s in spellings]
    for way, log_odds in ways or [(link, 0.0)]:
        tree = way.tree(lattice.graph.inventory.parts) if unit == "morphs" and way.word else None
        yield _cut(way.word, tree, unit) if way.word else [None], log_odds
