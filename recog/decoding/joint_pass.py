"""A second pass that joins the phones and the letters of the same speech.

Each was decoded alone, and the likely words of both make one network. The letters are searched
under that network. The phones are then searched under the resulting word lattice, with its scores.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from recog.decoding.alignment import KnownWords
from recog.decoding.graph import DecodingGraph
from recog.decoding.links import Link, rows_of
from recog.decoding.word_lattice import WordLattice, weighted_sum
from recog.errors import log
from recog.lm.language_model import no_grammar
from recog.lm.ngram import UNKNOWN
from recog.networks.word_network import Edges, WordNetwork, word_network
from recog.search.lattice import CompiledLattice
from recog.search.network import NO_WORD
from recog.search.search import widening_search

# These widths go with the layers' own, and grow or shrink with what the user chose.
_CANDIDATE_BEAM, _WIDE_BEAM, _MAX_TOKENS = 10.0, 30.0, 600
_LINKS_PER_WORD = 100
_SAME_START_SECONDS = 0.07
_MOST_TRUST = 2.5


class _Gain(NamedTuple):
    """What some links add to a path: in all, and from the n-gram unscaled."""

    score: float = 0.0
    language: float = 0.0


class _WordArc(NamedTuple):
    """A word of a word lattice, with the pause after it."""

    link: Link
    source: int  # Junctions at which a word starts, or the lattice's first and last.
    target: int
    gain: _Gain


class _TimedWord(NamedTuple):
    start: float  # Infinite at the ends of the input.
    end: float  # The next word's start.
    link: Link


class _Prior(NamedTuple):
    """How a word is scored beside the n-gram, as the letters' network has it."""

    log_probability: float
    bonus: float
    is_rare: bool


@dataclass(frozen=True)
class JointPass:
    """Takes the phones' word lattice. The result has the phones' times."""

    letters: WordLattice
    graph: DecodingGraph  # It hears those letters by their sound too.
    input: CompiledLattice  # The letters, as that graph takes them.

    def __call__(self, phones: WordLattice) -> WordLattice:
        if not (candidates := _candidates(self.letters, phones, self.graph)):
            return self.letters  # They have no words at all.
        by_letters = _searched(self.letters, self.input, self.graph.with_network(candidates))
        if joint := by_letters and _with_phones(by_letters, phones):
            return joint
        log.warning(
            f"{phones.trellis.input.table.id}: the letters fit no phones, and were not used"
        )
        return phones


def _widening(graph: DecodingGraph) -> float:
    return graph.beam / graph.weights.beam


def _searched(
    lattice: WordLattice, input: CompiledLattice, graph: DecodingGraph
) -> WordLattice | None:
    """Search a lattice's input again, widely, under the graph of a small network."""
    tokens = _MAX_TOKENS * graph.max_tokens / graph.weights.max_tokens
    task = graph.task()._replace(beam=_WIDE_BEAM * _widening(graph), max_tokens=math.ceil(tokens))
    trellis = widening_search(task, input)
    return WordLattice.of(trellis, graph, lattice.history) if trellis else None


def _with_phones(letters: WordLattice, phones: WordLattice) -> WordLattice | None:
    """Search the phones under a lattice of words that the letters have scored."""
    arcs, graph, weights = list(_word_arcs(letters, _WIDE_BEAM)), phones.graph, phones.weights
    language = np.array([arc.gain.language + arc.link.prior for arc in arcs])
    heard = np.array([arc.gain.score for arc in arcs]) - letters.weights.language_scale * language
    is_rare = np.array([arc.link.is_rare for arc in arcs])
    # The surer the letters are, the more they count, and with them their share of the n-gram.
    uncertainty = letters.trellis.input.nodes["uncertainty"].mean()
    for_letters = replace(letters.weights, caution=weights.letters_caution)
    trust = min(float(for_letters.trust(uncertainty)), _MOST_TRUST)
    phones_share = weights.language_scale * (1 - trust)
    features = {
        "letters_scale": trust * heard,
        "joint_language_scale": trust * language,
        "joint_word_bonus": np.ones(len(arcs)),
        "joint_rare_bonus": 1.0 * is_rare,
    }
    scores = phones_share * language + weighted_sum(features, weights)

    spellings = [arc.link.word for arc in arcs]
    words, owners = KnownWords(graph.vocabulary, spellings, graph.pronunciations).rows(spellings)
    words = words.with_columns(priors=language[owners], is_rare=is_rare[owners])
    states = np.unique([(arc.source, arc.target) for arc in arcs], return_inverse=True)[1]
    sources, targets = states.reshape(-1, 2)[owners].T
    edges = Edges(sources, targets, scores[owners] + words.bonuses)
    network = word_network(graph.inventory, words, edges, final=int(targets.max()))
    graph = replace(graph.with_network(network), language=no_grammar().scores)
    joint = _searched(phones, phones.trellis.input, graph)
    if not joint:
        return None
    joint = joint.pruned(graph.beam)
    labels = np.where(
        joint.links["word"] != "", joint.trellis.links["label"][joint.links["number"]], NO_WORD
    )
    by_link = {
        name: np.append(values[owners[network.rows]], 0)[labels]
        for name, values in features.items()
    }
    weights = replace(weights, language_scale=phones_share + trust * weights.joint_language_scale)
    return replace(joint, beam=graph.beam, weights=weights, features=by_link)


def _word_arcs(lattice: WordLattice, beam: float) -> Iterator[_WordArc]:
    """The likely words, with the links that have no word folded into them."""
    most = _LINKS_PER_WORD * (len(lattice.best.words) + 1)
    links = rows_of(lattice.pruned(beam * _widening(lattice.graph), most).links)
    end = max(link.target for link in links)
    # From each junction: the best way without a word to each one at which a word starts.
    onward = {end: {end: _Gain()}}
    for link in reversed(links):
        ways = onward.setdefault(link.source, {})
        if link.word:
            ways[link.source] = _Gain()
            continue
        for junction, rest in onward[link.target].items():
            gain = _Gain(link.score + rest.score, link.language + rest.language)
            ways[junction] = max(ways.get(junction, gain), gain)
    for link in (link for link in links if link.word):
        leads = {0: onward[0][link.source]} if link.source in onward[0] else {}
        for source, lead in (leads | {link.source: _Gain()}).items():
            for target, rest in onward[link.target].items():
                gain = _Gain(lead.score + link.score + rest.score, link.language + rest.language)
                yield _WordArc(link, source, target, gain)


def _timed_words(lattice: WordLattice) -> Iterator[_TimedWord]:
    """Each likely word that has a spelling, from its first phone to the next word's."""
    arcs, starts = list(_word_arcs(lattice, _CANDIDATE_BEAM)), {0: -math.inf}
    for link, source, _, _ in arcs:
        if source not in starts:
            trellis, steps, *_ = lattice.heard(link)
            input, first_arc = trellis.input, next(step.arc for step in steps if step.arc >= 0)
            starts[source] = input.nodes["time"].item(input.arcs["source"].item(first_arc))
    for link, source, target, _ in arcs:
        if link.word != UNKNOWN:
            yield _TimedWord(starts[source], starts.get(target, math.inf), link)


def _candidates(
    letters: WordLattice, phones: WordLattice, graph: DecodingGraph
) -> WordNetwork | None:
    """The words of both, in a network whose states are the times at which words start."""
    by_letters = list(_timed_words(letters))
    by_phones = list(_timed_words(phones))
    if not by_letters:
        return None
    times = [time for word in by_letters for time in (word.start, word.end) if math.isfinite(time)]
    anchors = np.unique(times or [-1.0])

    def snapped(time: float) -> float:
        nearest = anchors[np.abs(anchors - time).argmin()]
        return float(nearest) if abs(nearest - time) <= _SAME_START_SECONDS else time

    priors: dict[str, _Prior] = {}
    for *_, link in by_letters + by_phones:
        if link.word not in priors or not link.is_new:
            prior = _prior(link, graph)
            priors[link.word] = max(priors.get(link.word, prior), prior)
    spans = {(start, end, link.word) for start, end, link in by_letters}
    spans |= {(snapped(start), snapped(end), link.word) for start, end, link in by_phones}
    starts, ends, spellings = zip(
        *sorted((a, b, word) for a, b, word in spans if a < b), strict=True
    )
    words, owners = KnownWords(graph.vocabulary, spellings, graph.pronunciations).rows(spellings)
    log_probabilities, bonuses, is_rare = np.array([priors[word] for word in words.spellings]).T
    tokens = graph.vocabulary.tokens(words.spellings)
    words = words.with_columns(tokens=tokens, priors=log_probabilities, bonuses=bonuses)
    sources, targets = np.unique([starts, ends], return_inverse=True)[1].reshape(2, -1)[:, owners]
    edges = Edges.under_ngram(
        sources, targets, words, graph.inventory, graph.vocabulary.language.unigrams
    )
    # No word is rare while the network is built, so that each may be heard by its sound too.
    network = word_network(graph.inventory, words, edges, final=int(targets.max()))
    return network._replace(words=words.with_columns(is_rare=is_rare))


def _prior(link: Link, letters: DecodingGraph) -> _Prior:
    weights = letters.weights
    if link.is_new:
        root = link.root * weights.root_scale / weights.language_scale
        return _Prior(link.prior + root, weights.unknown_bonus + letters.unknown_bias, True)
    return _Prior(link.prior, weights.rare_word_bonus * link.is_rare, link.is_rare)
