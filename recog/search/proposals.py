"""A search's likely words as a lattice of words, morphs or letters, for others to rescore."""

import math
from collections.abc import Iterator

from lattices.algorithms import posteriors
from lattices.table import ArcTable, TableBuilder
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import UNKNOWN
from recog.search.lexical import PROPOSED
from recog.search.network import NO_WORD
from recog.search.reading_off import Reading
from recog.search.word_lattice import Link

UNITS = ("words", "morphs", "letters")
WORD_END = "|"

# Spelling takes time, so a less likely unknown word stays UNKNOWN.
_LEAST_POSTERIOR_TO_SPELL = 0.02


def proposal_table(reading: Reading, unit: str) -> ArcTable:
    """A path's `acoustic` plus `language` is its score in the search, divided by the n-gram's scale
    once `acoustic` is weighed by the table's `acoustic_scale`.
    """
    table, links = reading.lattice.likely
    scale = reading.sounds.weights.language_scale
    best = {link.number for link in reading.lattice.best().links}
    builder = TableBuilder(f"utterance {table.id}")
    for node in range(len(table.times)):
        builder.node(node, table.time(node))
    shares = posteriors(table).tolist()
    for arc, link in enumerate(links):
        source, target = int(table.sources[arc]), int(table.targets[arc])
        language = link.language + (
            0 if link.label == NO_WORD else reading.lexical.prior(link.label)
        )
        acoustic = link.score - scale * language
        is_likely = link.number in best or shares[arc] >= _LEAST_POSTERIOR_TO_SPELL
        for number, (labels, spelling) in enumerate(_labels(reading, link, unit, is_likely)):
            nodes = [source, *((arc, number, i) for i in range(1, len(labels))), target]
            start, end = table.times[source], table.times[target]
            for i, label in enumerate(labels):
                if i and not math.isnan(start + end):
                    builder.node(nodes[i], start + (end - start) * i / len(labels))
                scores = (acoustic, language + spelling) if i == 0 else (0.0, 0.0)
                builder.arc(nodes[i], nodes[i + 1], label, *scores)
    return builder.finish(table.id, table.start, table.end, acoustic_scale=1 / scale)


def _labels(
    reading: Reading, link: Link, unit: str, is_likely: bool
) -> Iterator[tuple[list[str] | list[None], float]]:
    """Each way to write a link, with its log probability against the likeliest way."""

    def cut(tree: ParseTree, ends_word: bool) -> list[str]:
        if unit == "words":
            return [tree.word]
        pieces = list(tree.word) if unit == "letters" else [str(morph) for morph in tree.morphs]
        return pieces + [WORD_END] * ends_word

    if link.label == NO_WORD:
        yield [None], 0.0
    elif (label := reading.entry(link)) != PROPOSED:
        yield cut(reading.lexical.tree(label), reading.lexical.ends_word(label)), 0.0
    elif is_likely and (spelled := reading.spellings(link)[1]):
        for spelling, confidence, phonemes, _ in spelled:
            tree = reading.sounds.lexicon.parse(spelling, phonemes, quickly=True)
            yield cut(tree, True), math.log((confidence + 1e-30) / (spelled[0].confidence + 1e-30))
    else:
        yield [UNKNOWN] + [WORD_END] * (unit != "words"), 0.0
