"""The places in a word lattice at which an unknown word may have been said."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from recog.decoding.confidence import Posteriors
from recog.decoding.graph_cache import InventoryName
from recog.decoding.links import Link, rows_of, word_score
from recog.decoding.speller import Span
from recog.decoding.word_lattice import WordLattice
from recog.io.unknown_table import Place
from recog.lm.ngram import UNKNOWN
from recog.unknown.context import Context
from recog.unknown.evidence import Contender, local_evidence
from recog.unknown.other_parses import with_other_parses
from recog.unknown.surroundings import Surroundings

# An occurrence needs this posterior over all its spellings, so words that lost narrowly count.
_LEAST_POSTERIOR, _LEAST_OF_A_SPELLING = 0.15, 0.01
_BEAM = 9.0  # Paths further from the best have far less than that.
_MOST_CANDIDATES = 6


class Candidate(NamedTuple):
    """One way to spell an occurrence."""

    word: str
    phonemes: tuple[str, ...]
    posterior: float
    prior: float  # What the search gives the word itself, whatever was heard or said around it.
    evidence: Floats  # In the order of `evidence.LOCAL`; none without a model of the language.


class Occurrence(NamedTuple):
    """It holds nothing of its lattice but its surroundings, so a corpus' occurrences stay small."""

    place: Place
    candidates: list[Candidate]  # The first is the word lattice's likeliest.
    span: Span
    inventory: InventoryName  # Of the phone layer that heard it.
    is_spelled: bool  # Whether the recognizer gave letters.

    @property
    def has_evidence(self) -> bool:
        return len(self.candidates[0].evidence) > 0

    @property
    def posterior(self) -> float:
        return min(sum(candidate.posterior for candidate in self.candidates), 1)


def occurrences_in(
    lattice: WordLattice, id: str, recording: Path | None, is_spelled: bool
) -> list[Occurrence]:
    """Those of one stretch, in the order of their times."""
    lattice = lattice.pruned(min(lattice.beam, _BEAM))
    posteriors, surroundings = Posteriors(lattice), Surroundings(lattice)
    is_unknown = _is_unknown(lattice, posteriors)
    sites = [*_sites(lattice, posteriors, is_unknown)]
    if lattice.graph.spells and not is_spelled:
        sites = [with_other_parses(site, lattice) for site in sites]
    sites.sort(key=lambda site: site[0].link.first)
    contexts = [Context.of(lattice, site[0].link) for site in sites]
    evidence: Iterable[Floats] = (np.zeros((len(site), 0)) for site in sites)
    if lattice.graph.vocabulary.model:
        evidence = local_evidence(sites, contexts, lattice, posteriors, is_unknown)
    occurrences = []
    for site, context, rows in zip(sites, contexts, evidence, strict=True):
        link = site[0].link
        candidates = [
            Candidate(c.link.word, c.phonemes, c.posterior, _prior(c.link, lattice), row)
            for c, row in zip(site, rows, strict=True)
        ]
        place = Place(id, *lattice.spoken_span(link), context.sentence, recording)
        span = surroundings.span([contender.link for contender in site])
        name = InventoryName.of(lattice.graph.inventory)
        occurrences.append(Occurrence(place, candidates, span, name, is_spelled))
    return occurrences


def _is_unknown(lattice: WordLattice, posteriors: Posteriors) -> Flags:
    """For each link: whether neither the lexicon, the n-gram nor the user has given its word."""
    links = posteriors.links
    given = {UNKNOWN, *links["word"][~(links["is_rare"] | links["is_new"])]}
    unknown = set(filter(lattice.graph.lacks, set(links["word"]) - given))
    return np.array([word in unknown for word in links["word"]], bool)


def _sites(
    lattice: WordLattice, posteriors: Posteriors, is_unknown: Flags
) -> Iterator[list[Contender]]:
    """The unknown words in groups that compete for one place. The likeliest takes its rivals."""
    links, shares = posteriors.links[is_unknown], posteriors.shares[is_unknown]
    starts, ends = (posteriors.positions[links[end]] for end in ("first", "last"))
    words = np.unique(links["word"], return_inverse=True)[1]
    totals, is_free = np.bincount(words, shares)[words], np.ones(len(links), bool)
    for leader in np.lexsort((-shares, -totals)).tolist():
        if totals[leader] < _LEAST_OF_A_SPELLING:
            break
        if not is_free[leader]:
            continue
        overlaps = np.minimum(ends, ends[leader]) - np.maximum(starts, starts[leader])
        shorter = np.minimum(ends - starts, ends[leader] - starts[leader])
        rivals = np.union1d(np.flatnonzero(is_free & (2 * overlaps > shorter)), [leader])
        is_free[rivals] = False
        ranked = _by_word(rivals, words, shares)[:_MOST_CANDIDATES]
        if sum(share for share, _ in ranked) >= _LEAST_POSTERIOR:
            best = rows_of(links[[number for _, number in ranked]])
            phonemes = _pronunciations(best, lattice)
            yield [*map(Contender, best, phonemes, (share for share, _ in ranked))]


def _by_word(rivals: Ints, words: Ints, shares: Floats) -> list[tuple[float, int]]:
    """Each word's posterior and its likeliest link, the likeliest word first."""
    totals, best = defaultdict[int, float](float), {}
    for number in rivals[np.argsort(shares[rivals], kind="stable")].tolist():
        totals[word := words.item(number)] += shares.item(number)
        best[word] = number
    likely = [(min(totals[w], 1), best[w]) for w in totals if totals[w] >= _LEAST_OF_A_SPELLING]
    return sorted(likely, reverse=True)


def _pronunciations(links: list[Link], lattice: WordLattice) -> list[tuple[str, ...]]:
    """As the model writes them. Words that were heard in letters are pronounced all at once."""
    if not (parts := lattice.graph.vocabulary.model):
        return [()] * len(links)
    unspoken = [link.word for link in links if not link.phonemes]
    guesses = iter(parts.answerer.guess(unspoken, 1, quickly=True) if unspoken else ())
    return [
        link.pronunciation(parts) if link.phonemes else next(iter(next(guesses)), ())
        for link in links
    ]


def _prior(link: Link, lattice: WordLattice) -> float:
    """The n-gram's part is left out, unless it is of morphs, and so scores the word itself."""
    return float(word_score(link if link.morphs else link._replace(language=0), lattice.weights))
