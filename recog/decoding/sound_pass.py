"""A second pass over letters, which hears doubtful words by their sound: `fone` as "phone".

Such a span is searched again in words mode, where a word may be any spelling of its phonemes. That
is slow, so it is done only where the first pass has paid enough for another word to be cheaper.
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

# What the first pass must have paid for a span, in its input and its n-gram; and for a single word
# that the recognizer wrote, where a hot word or an added one might replace it.
_LEAST_LOSS, _LEAST_LOSS_TO_EXTRA_WORDS = 16.0, 8.0
_UNLIKELY = -17.0  # The n-gram's log probability of a word that is as doubtful as a rare one.
_HARD = 1.5  # With so many times the usual uncertainty, every word is doubtful.
_INPUT_BEAM, _BEAM, _MAX_TOKENS = 4.0, 12.0, 300


def sound_detours(lattice: WordLattice, agrees: Sequence[bool]) -> Iterator[Detour]:
    """`agrees` says of each word whether the recognizer wrote it so."""
    if not (graph := lattice.graph.by_sound):
        return
    has_extra_words = len(graph.networks) > 1
    nodes, hard = lattice.trellis.input.nodes, _HARD * lattice.weights.usual_uncertainty
    onwards, uncertainty = nodes["backward_score"], nodes["uncertainty"]

    def is_doubtful(link: Link, is_written: bool) -> bool:
        is_unlikely = link.is_new or link.is_rare or link.language < _UNLIKELY
        if is_unlikely or not is_written or uncertainty[link.last] > hard:
            return True
        return has_extra_words and (
            onwards[link.first] - onwards[link.last] - link.score > _LEAST_LOSS_TO_EXTRA_WORDS
        )

    for first, stop in _runs([*map(is_doubtful, lattice.best.words, agrees)]):
        region = lattice.region(first, stop)
        bonuses = lattice.weights.phone_bonus * _letters_heard(lattice, region)
        bonuses += _exact_bonuses(lattice, region)
        is_costly = region.best_heard + bonuses - region.score > _LEAST_LOSS
        if (is_costly or has_extra_words) and (detour := _heard_again(lattice, graph, region)):
            yield detour


def _runs(flags: Sequence[bool]) -> Iterator[tuple[int, int]]:
    """The start and the stop of each run of true flags."""
    edges = [n for n, (a, b) in enumerate(pairwise([False, *flags, False])) if a != b]
    return zip(edges[::2], edges[1::2], strict=True)


def _heard_again(lattice: WordLattice, graph: DecodingGraph, region: Region) -> Detour | None:
    """The best words by sound, between the same words as the first pass has around them."""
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
    gain = trellis.best_score - region.score - weights.language_scale * float(ending)
    gain += _exact_bonuses(lattice, region)
    features = {
        "sound_bonus": 1,
        "sound_unknown_bonus": sum(link.is_new or link.is_rare for link in region.words),
    }
    gain += sum(getattr(weights, name) * value for name, value in features.items())
    if gain < -_BEAM / 2:
        return None
    again = WordLattice.of(trellis, graph)
    words = [link.word for link in again.best.words]
    if not words or words == [link.word for link in region.words] or skipped_letters(again):
        return None
    return Detour(region, gain, partial(_links, again, region), features)


def _exact_bonuses(lattice: WordLattice, region: Region) -> float:
    """The part of a region's score that a search by sound would not give the same words."""
    for_letters = lattice.weights.exact_letter_bonus * _letters_heard(lattice, region)
    return for_letters + lattice.weights.exact_word_bonus * len(region.words)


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
