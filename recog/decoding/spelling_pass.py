"""A second pass that replaces each new word of a word lattice by its spellings.

Each has its own path and score, and only then is the best path chosen.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from lattices.kernels import Records
from recog.decoding.labels import read_links
from recog.decoding.links import LINK, Link, as_known, rows_of, word_score
from recog.decoding.speller import SPELLINGS, WIDEST, Span
from recog.decoding.word_lattice import WordLattice
from recog.phones.features import without_stress
from recog.search.trellis import scores_through

# Spelling seldom raises a new word's score by more than this, so those further from the best path
# are dropped.
_MARGIN = 2.0
# Spans are spelled until so many cover one place. Those whose ends differ by no more than this are
# the same span.
_MOST_SPANS, _SAME_SECONDS = 3, 0.045


def spell_new_words(lattice: WordLattice) -> WordLattice:
    """The same lattice, if its graph makes up no words from phones."""
    graph, trellis = lattice.graph, lattice.trellis
    if not graph.spells:
        return lattice
    spans = trellis.spans(_MARGIN)
    new = graph.is_new(spans["label"])
    if not new.any():
        return lattice.with_new_words(np.zeros(0, LINK))
    through = scores_through(spans["source"], spans["target"], spans["score"])[new]
    ranked = spans[new][np.argsort(-through, kind="stable")]
    groups = list(_distinct_spans(lattice, ranked))
    links = [
        _placed(spelled, link, lattice)
        for group, spellings in _with_repeats(lattice, groups, _spellings(lattice, groups))
        for link in group
        for spelled in spellings
    ]
    return lattice.with_new_words(np.array(links, LINK), spans[~new])


def _distinct_spans(lattice: WordLattice, ranked: Records) -> Iterator[list[Link]]:
    """The links of each span that is to be spelled, given those of new words, likeliest first.

    The links of one span have the same nodes and left context, but other words around them.
    """
    trellis, times = lattice.trellis, lattice.trellis.input.nodes["time"]
    contexts = trellis.junctions["context"][ranked["source"]].tolist()
    groups: dict[tuple[int, int, int], dict[tuple[int, int], int]] = defaultdict(dict)
    rows = ranked[["source", "target", "first", "last"]].tolist()
    for place, ((source, target, first, last), context) in enumerate(
        zip(rows, contexts, strict=True)
    ):
        groups[first, last, context].setdefault((source, target), place)
    taken: list[tuple[int, int]] = []
    for (first, last, _), places in groups.items():
        rivals = [(a, b) for a, b in taken if a <= (first + last) / 2 <= b]
        is_same = (
            (a, b) == (first, last)
            or max(abs(times[a] - times[first]), abs(times[b] - times[last])) < _SAME_SECONDS
            for a, b in rivals
        )
        if len(rivals) < _MOST_SPANS and not any(is_same):
            taken.append((first, last))
            spans = ranked[[*places.values()]]
            yield rows_of(read_links(spans, trellis, lattice.graph, with_paths=False))


def _spellings(lattice: WordLattice, groups: Sequence[list[Link]]) -> list[list[Link]]:
    """For each span, the best way to write each of a few distinct words."""
    trellis, graph = lattice.trellis, lattice.graph
    contexts, results = trellis.junctions["context"], []
    spans = [
        Span(trellis.input.between(link.first, link.last), contexts.item(link.source))
        for link, *_ in groups
    ]
    for span, links in zip(spans, graph.speller.spell(spans), strict=True):
        links = links or graph.speller.spell([span], WIDEST)[0]
        # A known word has had its chance in the first pass.
        results.append([link for link in links if link.word not in graph.known_words] or links)
    return results


def _with_repeats(
    lattice: WordLattice, groups: Sequence[list[Link]], spellings: list[list[Link]]
) -> Iterator[tuple[list[Link], list[Link]]]:
    """Each span's links and spellings, in order. A new word may well be one that came before."""
    best, earlier = {link.number for link in lattice.best.links}, list(lattice.history.new_words)
    share, weights = lattice.graph.inventory.parts.hierarchy.repeat_share, lattice.weights
    last = 0  # The node at which the latest of those ended.
    for group, links in sorted(
        zip(groups, spellings, strict=True), key=lambda pair: pair[0][0].last
    ):
        before = earlier if group[0].first >= last else earlier[:-1]
        for link in links.copy():
            for word in before:
                if without_stress(word.phonemes.split()) == without_stress(link.phonemes.split()):
                    again = word._replace(prior=math.log(share / len(before)), heard=link.heard)
                    heard = link.score - word_score(link, weights)
                    links.append(again._replace(score=heard + word_score(again, weights)))
        links.sort(key=lambda link: -link.score)
        if links and links[0].is_new and group[0].number in best:
            earlier, last = [*earlier, as_known(links[0])], group[0].last
        distinct = {link.word: link for link in reversed(links)}
        yield group, sorted(distinct.values(), key=lambda link: -link.score)[:SPELLINGS]


def _placed(spelled: Link, link: Link, lattice: WordLattice) -> Link:
    """A spelling in the place of a new word, under the same token of the n-gram."""
    weights = lattice.weights
    within_class = link.prior - math.log(lattice.graph.inventory.parts.hierarchy.shares.new)
    placed = spelled._replace(
        source=link.source,
        target=link.target,
        first=link.first,
        last=link.last,
        language=link.language,
        prior=spelled.prior + within_class,
        bonus=link.bonus,
        number=link.number,
    )
    gain = word_score(placed, weights) - word_score(spelled, weights)
    return placed._replace(score=spelled.score + gain)
