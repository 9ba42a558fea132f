"""A second pass over letters, which hears doubtful words by their sound: `fone` as "phone".

Such a span is searched again in words mode, where a word may be any spelling of its phonemes. That
is slow, so it is done only where a recognizer was sure of letters that make no likely words. Where
it was unsure, its lattice has the other letters already. Hot and added words are sought anywhere.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from lattices.kernels import Ints
from recog.decoding.graph import DecodingGraph
from recog.decoding.links import Heard, Link
from recog.decoding.lost_symbols import skipped_letters
from recog.decoding.word_lattice import Detour, Region, WordLattice
from recog.hierarchy.units import Terminal
from recog.phones.features import PAUSE
from recog.phones.script import HYPHEN, SEPARATORS, is_sign
from recog.search.compiler import pair_table
from recog.search.lattice import CompiledLattice
from recog.search.search import Search
from recog.search.trellis import Trellis

# What the first pass must have paid for a span, in its input and its n-gram; and for a single word
# that the recognizer wrote, where a hot word or an added one might replace it.
_LEAST_LOSS, _LEAST_LOSS_TO_EXTRA_WORDS = 20.0, 8.0
_UNLIKELY = -17.0  # The n-gram's log probability of a word that is as doubtful as a rare one.
_UNSURE = 2.0  # Times the usual uncertainty.
_INPUT_BEAM, _BEAM, _MAX_TOKENS = 4.0, 12.0, 200


def sound_detours(lattice: WordLattice, agrees: Sequence[bool]) -> Iterator[Detour]:
    """`agrees` says of each word whether the recognizer wrote it so."""
    if not (graph := lattice.graph.by_sound):
        return
    weights, nodes = lattice.weights, lattice.trellis.input.nodes
    onwards, has_extra_words = nodes["backward_score"], len(graph.networks) > 1

    def is_doubtful(link: Link, is_written: bool) -> bool:
        if link.is_new or link.is_rare or link.language < _UNLIKELY or not is_written:
            return True
        return has_extra_words and (
            onwards[link.first] - onwards[link.last] - link.score > _LEAST_LOSS_TO_EXTRA_WORDS
        )

    for region in _regions(lattice, [*map(is_doubtful, lattice.best.words, agrees)]):
        letters = _letters_heard(lattice, region)
        # What the same words would score in a search by sound, which lacks the exact bonuses.
        score = region.score - weights.exact_letter_bonus * letters
        score -= weights.exact_word_bonus * len(region.words)
        loss = region.best_heard + weights.phone_bonus * letters - score
        is_sure = nodes["uncertainty"][region.last] < _UNSURE * weights.usual_uncertainty
        may_be_misspelled = is_sure and loss > _LEAST_LOSS
        if not (may_be_misspelled or has_extra_words):
            continue
        if detour := _heard_again(lattice, graph, region, score, may_be_misspelled):
            yield detour


def _regions(lattice: WordLattice, are_doubtful: Sequence[bool]) -> Iterator[Region]:
    """Each run of doubtful words, and each gap in which the first pass lost its way."""
    flags, words = [False], iter(are_doubtful)  # For the gaps and the words, in turn.
    for link in lattice.best.links:
        if link.word:
            is_doubtful = next(words)
            flags[-1:] = flags[-1] or is_doubtful, is_doubtful, is_doubtful
        else:
            flags[-1] |= link.score < -_LEAST_LOSS
    edges = [n // 2 for n, (a, b) in enumerate(pairwise([False, *flags, False])) if a != b]
    return map(lattice.region, edges[::2], edges[1::2])


def _heard_again(
    lattice: WordLattice, graph: DecodingGraph, region: Region, score: float, takes_any: bool
) -> Detour | None:
    """The best words by sound, between the same words as the first pass has around them.

    They have a `score` to beat. Unless the caller `takes_any`, one must be a hot or added word.
    """
    if not (span := _span(lattice, graph, region)):
        return None
    following, weights = region.following, lattice.weights
    language = graph.language._replace(start=region.history)
    language = language._replace(end=following.token) if following else language
    task = graph.task()._replace(
        language=language,
        terminals=graph.inventory.untimed_scores,
        beam=_BEAM * lattice.beam / weights.beam,
        max_tokens=_MAX_TOKENS,
    )
    trellis = Search(task).finish(span)
    assert trellis, "the fallback token always reaches the end"
    # Both scores include the n-gram's for the word after the span, or for the sentence's end.
    ending = following.language if following else lattice.trellis.best_token["language"]
    gain = trellis.best_score - score - weights.language_scale * float(ending)
    features: dict[str, float] = {}
    if not _has_extra_word(trellis, graph):
        if not takes_any:
            return None
        unknown = sum(link.is_new or link.is_rare for link in region.words)
        features = {"sound_bonus": 1, "sound_unknown_bonus": unknown}
    gain += sum(getattr(weights, name) * value for name, value in features.items())
    if gain < -_BEAM / 2:
        return None
    again = WordLattice.of(trellis, graph)
    words = [link.word for link in again.best.words]
    if not words or words == [link.word for link in region.words] or skipped_letters(again):
        return None
    return Detour(region, gain, partial(_links, again, region), features)


def _has_extra_word(trellis: Trellis, graph: DecodingGraph) -> bool:
    extra = graph.networks[1:]
    return bool(extra) and bool((trellis.best_path()[0]["label"] >= extra[0].first_label).any())


def _letters_heard(lattice: WordLattice, region: Region) -> float:
    """How often the region's score has the bonus for a letter, which goes with the trust."""
    letters = sum(len(link.word) + 1 for link in region.words) + bool(region.source)
    return float(letters * lattice.trellis.input.nodes["trust"].item(region.last))


def _span(lattice: WordLattice, graph: DecodingGraph, region: Region) -> CompiledLattice | None:
    """A region's input in another graph's terminals, or None if it has a digit or the like."""
    input = lattice.trellis.input
    span = input.between(region.first, region.last, _INPUT_BEAM)
    terminals, pairs = _translation(lattice.graph.inventory.terminals, graph.inventory.terminals)
    arcs, is_labelled = span.arcs, span.arcs["terminal"] >= 0
    arcs["terminal"] = terminals[arcs["terminal"]]
    if not is_labelled.any() or (arcs["terminal"][is_labelled] < 0).any():
        return None
    arcs["score"] += is_labelled * graph.weights.phone_bonus * span.nodes["trust"][0]
    return replace(span.start().extended(span, pairs, _INPUT_BEAM), inputs=input.inputs)


@lru_cache(4)
def _translation(exact: Sequence[Terminal], by_sound: Sequence[Terminal]) -> tuple[Ints, Ints]:
    """The second's number for each terminal of the first and for none; and its pairs.

    Digits and signs have no sound, and get -1.
    """
    numbers = {t: n for n, t in enumerate(by_sound) if t and not is_sign(t[0][0])}
    numbers |= {(mark,): numbers[PAUSE,] for mark in HYPHEN + SEPARATORS}
    return np.array([*(numbers.get(t, -1) for t in exact), -1], np.int32), pair_table(by_sound)


def _links(lattice: WordLattice, region: Region) -> list[Link]:
    """A span's best path, at the nodes of the whole input, after an empty link."""
    numbers, names = lattice.trellis.input.nodes["number"], lattice.graph.inventory.unit_names
    links = [
        link._replace(
            first=numbers.item(link.first),
            last=numbers.item(link.last),
            number=-1,
            heard=Heard(lattice.trellis, lattice.heard(link).steps, unit_names=names),
        )
        for link in lattice.best.links
    ]
    return [Link(first=region.first, last=links[0].first), *links]
