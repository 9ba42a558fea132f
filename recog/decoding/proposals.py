"""A search's likely words as a lattice of words, morphs or letters, for others to rescore."""

import math
from collections.abc import Iterator

from lattices.algorithms import posteriors
from lattices.table import ArcTable, TableBuilder
from recog.decoding.readout import Readout
from recog.decoding.speller import speller_of
from recog.io.results import Hypothesis
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import UNKNOWN
from recog.search.network import NO_WORD
from recog.search.word_lattice import Link

UNITS = ("words", "morphs", "letters")
WORD_END = "|"

# Spelling takes time, so a less likely unknown word stays UNKNOWN.
_LEAST_POSTERIOR_TO_SPELL = 0.02


def proposal_table(readout: Readout, unit: str) -> ArcTable:
    """A path's `acoustic` plus `language` is its score in the search, divided by the n-gram's scale
    once `acoustic` is weighed by the table's `acoustic_scale`.
    """
    found, scale = readout.found, readout.weights.language_scale
    table = found.table(found.beam)
    links = iter(found.described(table.labels[table.labels >= 0]))
    best = {link.number for link in readout.best.links}
    builder = TableBuilder(f"utterance {table.id}")
    for node in range(len(table.times)):
        builder.node(node, table.time(node))
    for arc, share in enumerate(posteriors(table).tolist()):
        source, target = int(table.sources[arc]), int(table.targets[arc])
        link = next(links) if table.labels[arc] >= 0 else None
        language = table.language[arc] / found.LANGUAGE_WEIGHT
        ways: list[tuple[list[str] | list[None], float]] = [([None], 0.0)]
        if link and link.label != NO_WORD:
            language += readout.words.prior(link)
            is_likely = link.number in best or share >= _LEAST_POSTERIOR_TO_SPELL
            ways = list(_labels(readout, link, unit, is_likely))
        acoustic, start, end = (
            table.acoustic[arc] - scale * language,
            *table.times[[source, target]],
        )
        for number, (labels, spelling) in enumerate(ways):
            nodes = [source, *((arc, number, i) for i in range(1, len(labels))), target]
            for i, label in enumerate(labels):
                if i and not math.isnan(start + end):
                    builder.node(nodes[i], start + (end - start) * i / len(labels))
                scores = (acoustic, language + spelling) if i == 0 else (0.0, 0.0)
                builder.arc(nodes[i], nodes[i + 1], label, *scores)
    return builder.finish(table.id, table.start, table.end, acoustic_scale=1 / scale)


def single_path_table(hypothesis: Hypothesis, id: str, unit: str) -> ArcTable:
    """For a decoder that finds no alternatives."""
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
    readout: Readout, link: Link, unit: str, is_likely: bool
) -> Iterator[tuple[list[str], float]]:
    """Each way to write a link, with its log probability against the likeliest way."""
    words, needs_tree = readout.words, unit == "morphs"
    if (name := words.name(link)) != UNKNOWN:
        yield _cut(name, words.tree(link) if needs_tree else None, unit), 0.0
    elif is_likely and (spelled := words.spelled(link)[1]):
        for own in spelled:
            tree = speller_of(readout.engine).tree(own) if needs_tree else None
            odds = (own.confidence + 1e-30) / (spelled[0].confidence + 1e-30)
            yield _cut(own.spelling, tree, unit), math.log(odds)
    else:
        yield _cut(UNKNOWN, None, unit), 0.0
