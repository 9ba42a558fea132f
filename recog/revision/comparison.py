"""The words that were decoded from a passage, beside the draft's: each difference is a proposal."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, islice, pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from lattices.kernels import Floats, Ints
from recog.decoding.passages import Passage
from recog.networks.extra_words import Phrase
from recog.revision.draft_words import DraftWords, Proposal, distinct

EVIDENCE = (
    "is_decoded", "is_whole_difference", "least_confidence", "mean_confidence", "old_posterior",
    "new_posterior", "confidence_around", "difference_size", "passage_doubt",
    "passage_disagreement",
)  # fmt: skip

_LONGEST_MISHEARING = 4  # In words, of a listed phrase and of what stands for it.
_MOST_TO_REPLACE = 8  # With more, the speech and the draft are about different things.

_Listed = Mapping[tuple[str, ...], Phrase]  # By their words.


class DecodedWord(NamedTuple):
    word: str
    confidence: float
    rivals: dict[str, float]  # The posteriors of the other words in its place.


class _Difference(NamedTuple):
    """Some tokens of the draft, and the heard words in their place. Either may be none."""

    first: int
    stop: int
    heard: range


class Comparison:
    def __init__(self, draft: DraftWords, passage: Passage, decoded: Sequence[DecodedWord]) -> None:
        self._draft, self._heard = draft, decoded[passage.heard.start : passage.heard.stop]
        self._words = tuple(word.word for word in self._heard)
        first, stop = draft.said_bounds.searchsorted([passage.written.start, passage.written.stop])
        self.tokens, said = range(first, stop), draft.words(first, stop)
        self.differences = Levenshtein.distance(said, self._words)
        # For each token's start and the last one's end, the heard words before it: at least and
        # at most, since those that the draft lacks may go to either side.
        bounds = draft.said_bounds[first : stop + 1] - draft.said_bounds[first]
        self._low, self._high = (
            dict(enumerate(places[bounds].tolist(), self.tokens.start))
            for places in _word_places(said, self._words)
        )
        self._regions = list(self._differences())

    def _differences(self) -> Iterator[_Difference]:
        """From one token on which both agree to the next."""
        low, high, tokens = self._low, self._high, self._draft.tokens
        agreed = (n for n in self.tokens if tokens[n].words == self._words[high[n] : low[n + 1]])
        for before, stop in pairwise([self.tokens.start - 1, *agreed, self.tokens.stop]):
            heard = range(low[before + 1], high[stop])
            if heard or stop > before + 1:
                yield _Difference(before + 1, stop, heard)

    def proposals(self, listed: _Listed, spotted: Sequence[Proposal]) -> list[Proposal]:
        """The `spotted` ones that lie in this passage, and the speech's own."""
        every = [p for p in spotted if p.first in self.tokens and p.stop <= self.tokens.stop]
        for region in self._regions:
            every += *self._replacements(region, listed), *self._listed_in(region, listed)
        return distinct(every)

    def _proposed(
        self, first: int, stop: int, words: tuple[str, ...], listed: _Listed
    ) -> Iterator[Proposal]:
        """One, if such a change can be made."""
        draft = self._draft
        is_inside = self.tokens.start <= first < stop <= self.tokens.stop
        if not (words and is_inside and stop - first <= _MOST_TO_REPLACE):
            return
        if draft.runs[first] != draft.runs[stop - 1] or words == draft.words(first, stop):
            return
        if words in listed:
            yield Proposal(first, stop, listed[words])
        elif draft.is_plain[first:stop].all() and "".join(words).replace("'", "").isalpha():
            yield Proposal(first, stop, Phrase(words), is_listed=False)

    def _replacements(self, region: _Difference, listed: _Listed) -> Iterator[Proposal]:
        """A region as a whole, and each of its parts."""
        draft, words = self._draft, self._words[region.heard.start : region.heard.stop]
        old = ["".join(token.words) for token in draft.tokens[region.first : region.stop]]
        parts = _shared_boundaries(old, words)
        for (a, b), (c, d) in dict.fromkeys([(parts[0], parts[-1]), *pairwise(parts)]):
            first, stop, new = region.first + a, region.first + c, words[b:d]
            if first < stop and new:
                yield from self._proposed(first, stop, new, listed)
            else:
                yield from islice(self._with_neighbour(first, stop, new, listed), 1)

    def _with_neighbour(
        self, first: int, stop: int, new: tuple[str, ...], listed: _Listed
    ) -> Iterator[Proposal]:
        """Words are put in or taken out together with one that stays. After a mark, the one that
        follows comes first.
        """
        tokens, runs, options = self._draft.tokens, self._draft.runs, []
        if first:
            options.append((first - 1, stop, tokens[first - 1].words + new))
        if stop < len(tokens):
            is_after_mark = first and runs[first - 1] != runs[first]
            options.insert(0 if is_after_mark else 1, (first, stop + 1, new + tokens[stop].words))
        for option in options:
            yield from self._proposed(*option, listed)

    def _listed_in(self, region: _Difference, listed: _Listed) -> Iterator[Proposal]:
        """Each listed phrase that was heard in a region, in place of any few of its tokens."""
        for start, end in _short_spans(region.heard):
            if (words := self._words[start:end]) in listed:
                for first, stop in _short_spans(range(region.first, region.stop)):
                    yield from self._proposed(first, stop, words, listed)

    def evidence(self, proposals: Sequence[Proposal]) -> Floats:
        """For each proposal, a row with the columns of EVIDENCE."""
        size, doubt = len(self._heard) + 1, sum(1 - word.confidence for word in self._heard)
        rows = [(*self._evidence(p), doubt / size, self.differences / size) for p in proposals]
        return np.array(rows, float).reshape(len(rows), len(EVIDENCE))

    def _evidence(self, proposal: Proposal) -> tuple[float, ...]:
        first, stop = proposal.first, proposal.stop
        touched = [r for r in self._regions if r.first <= stop and first <= r.stop]
        overlapped = [r.heard for r in touched if r.first < stop and first < r.stop]
        start = min([self._low[first], *(heard.start for heard in overlapped)])
        end = max([self._high[stop], *(heard.stop for heard in overlapped)])
        there, words = self._heard[start:end], self._words[start:end]
        is_decoded = f" {' '.join(proposal.words)} " in f" {' '.join(words)} "
        relevant = [word for word in there if word.word in proposal.words] if is_decoded else there
        around = [*self._heard[max(start - 1, 0) : start], *self._heard[end : end + 1]]
        confidences = [word.confidence for word in relevant or around] or [0.0]
        return (
            is_decoded,
            words == proposal.words,
            min(confidences),
            fmean(confidences),
            _posterior(self._draft.words(first, stop), there),
            _posterior(proposal.words, there),
            fmean([word.confidence for word in around] or confidences),
            math.log1p(sum(max(len(r.heard), r.stop - r.first) for r in touched)),
        )


def _short_spans(places: range) -> Iterator[tuple[int, int]]:
    for start in places[:_MOST_TO_REPLACE]:
        for stop in range(start + 1, min(start + _LONGEST_MISHEARING, places.stop) + 1):
            yield start, stop


def _posterior(words: Sequence[str], heard: Sequence[DecodedWord]) -> float:
    """That of the least likely of some words, anywhere among the heard ones or their rivals."""
    return min(
        max((h.confidence if h.word == word else h.rivals.get(word, 0) for h in heard), default=0)
        for word in words
    )


def _word_places(said: Sequence[str], heard: Sequence[str]) -> tuple[Ints, Ints]:
    """For each place between the draft's words, the first and last among the heard ones."""
    low, high = np.full(len(said) + 1, len(heard)), np.zeros(len(said) + 1, int)
    for _, first, stop, start, end in Levenshtein.opcodes(said, heard).as_list():
        places = np.linspace(start, end, stop - first + 1).round().astype(int)
        span = slice(first, stop + 1)
        low[span], high[span] = np.minimum(low[span], places), np.maximum(high[span], places)
        high[stop] = end
    return low, high


def _shared_boundaries(old: Sequence[str], new: Sequence[str]) -> list[tuple[int, int]]:
    """The places, counted in the words of each, at which the letters of both start a word."""
    starts = [
        {place: n for n, place in enumerate(accumulate((len(w) + 1 for w in words), initial=-1))}
        for words in (old, new)
    ]
    blocks = Levenshtein.opcodes(" ".join(old), " ".join(new)).as_matching_blocks()
    inner = (
        (starts[0][a + n], starts[1][b + n])
        for a, b, size in blocks
        for n in range(size)
        if a + n in starts[0]
    )
    return [(0, 0), *inner, (len(old), len(new))]
