"""A second pass that replaces each new word of a word lattice by its spellings.

Each has its own path and score, and only then is the best path chosen.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from lattices.kernels import Records
from recog.decoding.labels import read_links
from recog.decoding.links import LINK, Link, as_known, rows_of, word_score
from recog.decoding.speller import SPELLINGS, Span
from recog.decoding.word_lattice import WordLattice
from recog.phones.features import without_stress
from recog.search.trellis import scores_through

# Spelling seldom raises a new word's score by more than this, so those further from the best path
# are dropped. Work that wants the words that lost narrowly takes the wider margin.
MARGIN, WIDE_MARGIN = 1.0, 2.0
# Spans are spelled until so many cover one place. Those whose ends differ by less are one span.
_MOST_SPANS, _SAME_SECONDS = 2, 0.045
_LEAST_LIKENESS = 0.5  # An earlier word is tried if it has this share of a span's phonemes.


class _Place(NamedTuple):
    """A span with its new words' links, likeliest first. They have other words around them."""

    span: Span
    links: list[Link]


def spell_new_words(lattice: WordLattice, margin: float = MARGIN) -> WordLattice:
    """The lattice stays as it is unless its graph makes up words from phones."""
    if not lattice.graph.spells:
        return lattice
    spans = lattice.trellis.spans(margin)
    is_new = lattice.graph.is_new(spans["label"])
    if not is_new.any():
        return lattice.with_new_words(np.zeros(0, LINK), margin)
    through = scores_through(spans["source"], spans["target"], spans["score"])
    ranked = spans[is_new][np.argsort(-through[is_new], kind="stable")]
    places = sorted(_places(lattice, ranked), key=lambda place: place.links[0].last)
    links = [
        _placed(spelled, link, lattice)
        for place, spellings in zip(places, _spellings(lattice, places), strict=True)
        for link in place.links
        for spelled in spellings
    ]
    return lattice.with_new_words(np.array(links, LINK), margin)


def _places(lattice: WordLattice, ranked: Records) -> Iterator[_Place]:
    """The distinct spans of some new words, which come likeliest first."""
    trellis, times = lattice.trellis, lattice.trellis.input.nodes["time"]
    contexts = trellis.junctions["context"][ranked["source"]].tolist()
    groups: dict[tuple[int, int, int], dict[tuple[int, int], int]] = defaultdict(dict)
    rows = ranked[["source", "target", "first", "last"]].tolist()
    for number, (source, target, first, last) in enumerate(rows):
        groups[first, last, contexts[number]].setdefault((source, target), number)
    taken: list[tuple[int, int]] = []
    for (first, last, context), numbers in groups.items():
        others = [(start, end) for start, end in taken if start <= (first + last) / 2 <= end]
        is_taken = (first, last) in others or any(
            abs(times[start] - times[first]) + abs(times[end] - times[last]) < _SAME_SECONDS
            for start, end in others
        )
        if len(others) < _MOST_SPANS and not is_taken:
            taken.append((first, last))
            links = read_links(
                ranked[[*numbers.values()]], trellis, lattice.graph, with_paths=False
            )
            yield _Place(Span(trellis.input.between(first, last), context), rows_of(links))


def _spellings(lattice: WordLattice, places: Sequence[_Place]) -> Iterator[list[Link]]:
    """For each place in turn, the best way to write each of a few distinct words."""
    graph, best = lattice.graph, {link.number for link in lattice.best.links}
    earlier = [(0, word) for word in lattice.history.new_words]  # With the node where each ended.
    # A known word has had its chance in the first pass.
    by_place = graph.speller.spell([place.span for place in places], graph.known_words)
    for (span, (link, *_)), spelled in zip(places, by_place, strict=True):
        before = {word.word: word for end, word in earlier if end <= link.first}
        spelled = [_with_homophones(way, lattice) for way in spelled]
        spelled += _repeats(lattice, span, spelled[0], list(before.values()))
        distinct = {way.word: way for way in sorted(spelled, key=lambda way: way.score)}
        spelled = sorted(distinct.values(), key=lambda way: -way.score)[:SPELLINGS]
        if spelled[0].parse and link.number in best:
            earlier.append((link.last, as_known(spelled[0])))
        yield spelled


def _with_homophones(link: Link, lattice: WordLattice) -> Link:
    """The columns favour the sounds that they were trained on, which are seldom a new word's."""
    bank = lattice.graph.inventory.parts.lexicon.treebank
    sounds, listed = bank.encoded(link.phonemes.split()), bank.by_sound
    halves = ((sounds[:cut], sounds[cut:]) for cut in range(1, len(sounds)))
    if link.is_new and (sounds in listed or any(a in listed and b in listed for a, b in halves)):
        return link._replace(score=link.score + lattice.weights.homophone_bonus, is_homophone=True)
    return link


def _repeats(lattice: WordLattice, span: Span, best: Link, earlier: list[Link]) -> Iterator[Link]:
    """A new word may well be one that came before."""
    share = lattice.graph.inventory.parts.hierarchy.repeat_share
    for word in earlier:
        sounds = (without_stress(link.phonemes.split()) for link in (best, word))
        if Levenshtein.normalized_similarity(*sounds) >= _LEAST_LIKENESS:
            prior = math.log(share / len(earlier))
            yield from lattice.graph.speller.hear_again(span, word._replace(prior=prior))


def _placed(spelled: Link, link: Link, lattice: WordLattice) -> Link:
    """A spelling in the place of a new word, under the same token of the n-gram."""
    weights, hierarchy = lattice.weights, lattice.graph.inventory.parts.hierarchy
    within_class, balance = link.prior - math.log(hierarchy.shares.new), hierarchy.balance
    placed = spelled._replace(
        source=link.source,
        target=link.target,
        first=link.first,
        last=link.last,
        language=link.language,
        prior=spelled.prior + within_class,
        bonus=link.bonus + spelled.is_rare * (balance.rare_bonus - balance.new_bonus),
        number=link.number,
    )
    gain = word_score(placed, weights) - word_score(spelled, weights)
    return placed._replace(score=spelled.score + gain)
