"""What a draft's lists propose, and how far the draft itself bears those lists out."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from itertools import chain, product
from typing import NamedTuple

import numpy as np
from rapidfuzz.fuzz import ratio
from rapidfuzz.process import extract

from lattices.kernels import Floats
from recog.networks.extra_words import Phrase
from recog.revision.draft_words import DraftWords, Proposal, distinct
from recog.revision.guards import is_allowed, without_swallowers
from recog.revision.likelihood import Likelihood
from recog.revision.sounds import Sounds
from recog.revision.spotting import Spots, Spotter

# A phrase is proposed if it explains the sounds no more than this much worse than the n-gram does,
# after paying for being one of its list; and only the best few are, for each first token.
_LEAST_ODDS, _MOST_AT_A_TOKEN = -4.5, 4
_LEAST_LIKENESS, _MOST_BY_LETTERS = 60, 2  # The first is a percentage of the letters.


class Listed(NamedTuple):
    """The phrases to expect in some of a draft's tokens."""

    tokens: range
    phrases: Sequence[Phrase]


class Searched(NamedTuple):
    """The proposals for the next part of a draft, which ends before the token `stop`."""

    stop: int
    proposals: list[Proposal]


class Lists:
    """The lists of one draft, in the order of their tokens."""

    def __init__(self, draft: DraftWords, lists: Sequence[Listed]) -> None:
        self.draft, self.lists = draft, lists
        self._starts = np.array([listed.tokens.start for listed in lists], int)

    def number_at(self, token: int) -> int:
        return int(self._starts.searchsorted(token, "right")) - 1

    @cached_property
    def verbatim(self) -> list[Proposal]:
        """Where the draft has a phrase's own words already, perhaps with an ending."""
        return [proposal for listed in self.lists for proposal in self._verbatim(listed)]

    @cached_property
    def counts(self) -> Counter[tuple[int, tuple[str, ...]]]:
        """How often that is, by the list's number and the phrase's words."""
        return Counter((self.number_at(p.first), p.phrase.words) for p in self.verbatim)

    def _verbatim(self, listed: Listed) -> Iterator[Proposal]:
        draft, by_words = self.draft, {phrase.words: phrase for phrase in listed.phrases}
        openings = {words[:size] for words in by_words for size in range(1, len(words))}
        for first in listed.tokens:
            for stop in range(first + 1, listed.tokens.stop + 1):
                words = draft.words(first, stop)
                if not words or draft.runs[first] != draft.runs[stop - 1]:
                    break
                is_bare = words in by_words or not words[-1].endswith("s")
                ending = "" if is_bare else draft.ending(stop - 1)
                if phrase := by_words.get((*words[:-1], words[-1][: -len(ending) or None])):
                    yield Proposal(first, stop, phrase, ending=ending)
                if words not in openings:
                    break

    def proposals(self, sounds: Sounds, likelihood: Likelihood) -> Iterator[Searched]:
        """The phrases that are like some of the draft's words, and that could replace them."""
        if not any(listed.phrases for listed in self.lists):
            return
        spotter = Spotter(self.draft, sounds)
        for tokens, phrases in self.lists:
            closest = _by_spelling([phrase for phrase in phrases if sounds.of(phrase.words)])
            for part, spots in spotter.spots(phrases, tokens):
                alike = chain(
                    self._by_sound(spots, phrases, likelihood),
                    self._by_letters(part, closest, likelihood),
                )
                allowed = (p for p in alike if is_allowed(p, self.draft, sounds, likelihood))
                yield Searched(part.stop, without_swallowers(distinct(allowed)))

    def _by_sound(
        self, spots: Spots, phrases: Sequence[Phrase], likelihood: Likelihood
    ) -> Iterator[Proposal]:
        odds = spots.scores - likelihood.of_draft(spots.firsts, spots.stops).words
        spots = _likeliest(spots, odds - math.log(len(phrases)))
        for first, stop, n, keeps, sound in zip(*(c.tolist() for c in spots), strict=True):
            ending = self.draft.ending(stop - 1) * keeps
            yield Proposal(first, stop, phrases[n], ending=ending, sound=sound)

    def _by_letters(
        self, tokens: range, closest: Callable[[str], list[Phrase]], likelihood: Likelihood
    ) -> Iterator[Proposal]:
        """The sounds of an unknown word are only a guess, so its letters have a say too."""
        for n in tokens:
            if any(map(likelihood.share, words := self.draft.tokens[n].words)):
                endings = dict.fromkeys(["", self.draft.ending(n)])
                for phrase, ending in product(closest("".join(words)), endings):
                    yield Proposal(n, n + 1, phrase, ending=ending)


def _by_spelling(phrases: Sequence[Phrase]) -> Callable[[str], list[Phrase]]:
    """What finds the phrases that are spelled most like some letters."""
    spellings = ["".join(phrase.words) for phrase in phrases]

    @cache
    def closest(letters: str) -> list[Phrase]:
        alike = extract(letters, spellings, scorer=ratio, score_cutoff=_LEAST_LIKENESS)
        return [phrases[number] for _, _, number in alike[:_MOST_BY_LETTERS]]

    return closest


def _likeliest(spots: Spots, odds: Floats) -> Spots:
    order = np.lexsort((-odds, spots.firsts))
    firsts = spots.firsts[order]
    ranks = np.arange(len(order)) - firsts.searchsorted(firsts)
    return spots.take(order[(ranks < _MOST_AT_A_TOKEN) & (odds[order] > _LEAST_ODDS)])
