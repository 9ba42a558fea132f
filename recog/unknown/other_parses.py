"""Further spellings for a place: the other words of listed morphs that sound just the same.

A search lists only the likeliest such words, so it may offer `rachels` and never `rachel's`.
"""

import math
from collections.abc import Sequence

from recog.decoding.links import Link, word_score
from recog.decoding.speller import Sounds
from recog.decoding.word_lattice import WordLattice
from recog.hierarchy.morphs import MorphPath
from recog.phones.features import without_stress
from recog.unknown.evidence import Contender

_LEAST_POSTERIOR = 0.02  # Of a word whose sounds are parsed.
_MOST_PARSES = 2  # For each string of sounds.
_OF_THE_PLACE = "source", "target", "first", "last", "phonemes", "language", "number", "heard"


def with_other_parses(site: Sequence[Contender], lattice: WordLattice) -> list[Contender]:
    """The likeliest word of some sounds shares its posterior with them, and keeps its place."""
    graph, parts = lattice.graph, lattice.graph.inventory.parts
    words, parsed = {word.link.word: word for word in site}, set[Sounds]()
    for word in (word for word in site if word.posterior >= _LEAST_POSTERIOR):
        if (sounds := without_stress(parts.answerer.with_tones(word.phonemes))) in parsed:
            continue
        parsed.add(sounds)
        paths: dict[str, MorphPath] = {}
        for path in sorted(graph.speller.parses(sounds), key=lambda path: -path.score):
            is_new = path.spelling not in words and graph.lacks(path.spelling)
            if is_new and len(paths) < _MOST_PARSES:
                paths.setdefault(path.spelling, path)
        links = [_in_place_of(word.link, path, lattice) for path in paths.values()]
        behind = (min(link.score - word.link.score, 0) for link in (word.link, *links))
        odds = [math.exp(lattice.weights.flattening * score) for score in behind]
        kept_share, *shares = (word.posterior * odd / sum(odds) for odd in odds)
        words[word.link.word] = word._replace(posterior=kept_share)
        for link, share in zip(links, shares, strict=True):
            words[link.word] = Contender(link, link.pronunciation(parts), share)
    return list(words.values())


def _in_place_of(link: Link, path: MorphPath, lattice: WordLattice) -> Link:
    """It is heard as the link is, and keeps its token of the n-gram."""
    parts, weights = lattice.graph.inventory.parts, lattice.weights
    balance, ending = parts.hierarchy.balance, parts.hierarchy.morphs.ending_of(link.word)
    other = Link(
        **{name: getattr(link, name) for name in _OF_THE_PLACE},
        word=path.spelling,
        prior=path.score - parts.class_shares.get(ending, 0.0),
        bonus=link.bonus + link.is_new * (balance.rare_bonus - balance.new_bonus),
        is_rare=True,
        entry=path.entry,
        affix=path.affix,
        tail=path.tail,
    )
    return other._replace(score=link.score + word_score(other, weights) - word_score(link, weights))
