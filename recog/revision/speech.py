"""What a draft's speech proposes, and how well it fits each proposal and the draft's own words."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from lattices.kernels import Floats
from recog.acoustics.spool import spooled
from recog.decoding.alignment import KnownWords, any_speech_scores
from recog.decoding.decoder import Decoder, Input, opened
from recog.decoding.passages import HeardWord, Passage, heard_words, passages
from recog.decoding.stream import Stream, word_lattices
from recog.networks.extra_words import Phrase
from recog.networks.word_network import Edges, word_network
from recog.networks.word_table import Pronunciations
from recog.revision.draft_words import DraftWords, Proposal
from recog.search.search import Search, plain_task
from recog.search.trellis import scores_through

_BEAM, _MOST_TOKENS = 35.0, 1000  # Whatever fits worse than the beam counts as that bad.
_LONGEST_MISHEARING = 4  # In tokens, of a listed phrase.
_MOST_TO_REPLACE = 8  # With more, the speech and the draft are about different things.

# The evidence of the speech for each proposal, in this order.
EVIDENCE = (
    "new_fit", "old_fit", "fit_gain", "is_decoded", "is_whole_difference", "least_confidence",
    "mean_confidence", "old_posterior", "new_posterior", "confidence_around", "difference_size",
    "passage_doubt", "passage_disagreement",
)  # fmt: skip


class Heard(NamedTuple):
    """All that one recording says about its draft."""

    proposals: list[Proposal]
    evidence: Floats  # A row for each, with the columns of EVIDENCE.
    has_letters: bool
    words: int  # How many were decoded,
    doubt: float  # how many errors the decoder expects among them,
    differences: int  # and how many edits lie between them and the draft.


class _Difference(NamedTuple):
    """Some tokens of the draft, and the heard words in their place."""

    first: int
    stop: int
    heard: range


def hear(
    decoder: Decoder,
    speech: Input,
    draft: DraftWords,
    phrases: Sequence[Phrase],
    spotted: Sequence[Proposal],
) -> Heard:
    """Decode the speech of a draft's one text. `spotted` are the proposals that it has so far."""
    graphs, extra = decoder.graphs, decoder.extra_words.with_hot(phrases)
    proposals, rows, differences, has_letters = [], [np.zeros((0, len(EVIDENCE)))], 0, False
    listed = {phrase.words: phrase for phrase in phrases}
    with opened(speech) as source, spooled(source) as pieces:
        lattices = word_lattices(Stream(graphs, extra, decoder.second_passes), pieces())
        heard = list(heard_words(lattices))
        for passage in passages(graphs, pieces(), heard, draft.said):
            comparison = _Comparison(draft, passage)
            own = comparison.proposals(listed, spotted)
            fits = _fits(draft, passage, comparison.tokens, own, extra.added.pronunciations())
            proposals += own
            rows.append(np.hstack([fits, comparison.evidence(own)]))
            differences += comparison.differences
            has_letters = passage.hearing.inventory.source.is_for_letters
    doubt = sum(1 - word.confidence for word in heard)
    return Heard(proposals, np.vstack(rows), has_letters, len(heard), doubt, differences)


class _Comparison:
    """The heard words of a passage beside the draft's."""

    def __init__(self, draft: DraftWords, passage: Passage) -> None:
        self._draft, self._heard = draft, passage.heard
        self._words = [word.word for word in passage.heard]
        first, stop = draft.said_bounds.searchsorted([passage.written.start, passage.written.stop])
        self.tokens = range(first, stop)
        bounds = draft.said_bounds[first : stop + 1] - draft.said_bounds[first]
        said = draft.words(first, stop)
        self.differences = Levenshtein.distance(said, self._words)
        # For each token's start and the last one's end, the heard words before it: at least and
        # at most, since those that the draft lacks may go to either side.
        low, high = _word_places(said, self._words)
        self._low, self._high = (
            dict(zip(range(first, stop + 1), places[bounds].tolist(), strict=True))
            for places in (low, high)
        )
        self._agrees = {
            n: draft.tokens[n].words == tuple(self._words[self._high[n] : self._low[n + 1]])
            for n in self.tokens
        }
        self._regions = list(self._differences())

    def _differences(self) -> Iterator[_Difference]:
        """From one token on which both agree to the next."""
        agreed = [self.tokens.start - 1, *filter(self._agrees.get, self.tokens), self.tokens.stop]
        for before, stop in pairwise(agreed):
            heard = range(self._low[before + 1], self._high[stop])
            if heard or stop > before + 1:
                yield _Difference(before + 1, stop, heard)

    def proposals(
        self, listed: dict[tuple[str, ...], Phrase], spotted: Sequence[Proposal]
    ) -> list[Proposal]:
        inside = (p for p in spotted if p.first in self.tokens and p.stop <= self.tokens.stop)
        proposals = {(p.first, p.stop, p.words): p for p in inside}
        for region in self._regions:
            for first, stop, words in self._replacements(region, listed):
                phrase = listed.get(words) or Phrase(words)
                proposal = Proposal(first, stop, phrase, words in listed)
                if self._can_make(proposal):
                    proposals.setdefault((first, stop, words), proposal)
        return list(proposals.values())

    def _can_make(self, proposal: Proposal) -> bool:
        draft, tokens = self._draft, slice(proposal.first, proposal.stop)
        if not (proposal.first in self.tokens and proposal.stop - 1 in self.tokens):
            return False
        is_kept = draft.is_literal[tokens] | draft.is_aside[tokens]
        return bool(
            0 < proposal.stop - proposal.first <= _MOST_TO_REPLACE
            and draft.phrases[proposal.first] == draft.phrases[proposal.stop - 1]
            and proposal.words != draft.words(proposal.first, proposal.stop)
            and all(
                word.replace("'", "").isalpha()
                for word in proposal.words * (not proposal.is_listed)
            )
            and (proposal.is_listed or not is_kept.any())
        )

    def _replacements(
        self, region: _Difference, listed: dict[tuple[str, ...], Phrase]
    ) -> Iterator[tuple[int, int, tuple[str, ...]]]:
        """A region as a whole, its parts, and each listed phrase in it over any of its tokens."""
        draft, words = self._draft, self._words[region.heard.start : region.heard.stop]
        old = ["".join(token.words) for token in draft.tokens[region.first : region.stop]]
        parts = _shared_boundaries(old, words)
        for (a, b), (c, d) in dict.fromkeys([(parts[0], parts[-1]), *pairwise(parts)]):
            first, stop, new = region.first + a, region.first + c, tuple(words[b:d])
            if first < stop and new:
                yield first, stop, new
                continue
            # Words are put in or taken out together with a neighbour, which stays.
            options = [
                (first - 1, stop, draft.words(max(first - 1, 0), first) + new),
                (first, stop + 1, new + draft.words(stop, min(stop + 1, len(draft.tokens)))),
            ]
            is_parted = 0 < first < len(draft.tokens) and np.ptp(draft.phrases[first - 1 :][:2])
            usable = (o for o in options[:: -1 if is_parted else 1] if o[2])
            yield from [o for o in usable if self._can_make(Proposal(*o[:2], Phrase(o[2]), False))][
                :1
            ]
        spans = [
            (first, stop)
            for first in range(region.first, min(region.stop, region.first + _MOST_TO_REPLACE))
            for stop in range(first + 1, min(first + _LONGEST_MISHEARING, region.stop) + 1)
        ]
        for start in range(min(len(words), _MOST_TO_REPLACE)):
            for end in range(start + 1, min(start + _LONGEST_MISHEARING, len(words)) + 1):
                if (phrase := tuple(words[start:end])) in listed:
                    yield from ((first, stop, phrase) for first, stop in spans)

    def evidence(self, proposals: Sequence[Proposal]) -> Floats:
        """The columns of EVIDENCE after those of the fit."""
        size = max(len(self._heard), 1)
        doubt = sum(1 - word.confidence for word in self._heard)
        common = doubt / (size + 1), self.differences / (size + 1)
        rows = [(*self._evidence(proposal), *common) for proposal in proposals]
        return np.array(rows, float).reshape(len(rows), len(EVIDENCE) - 3)

    def _evidence(self, proposal: Proposal) -> tuple[float, ...]:
        first, stop = proposal.first, proposal.stop
        touched = [r for r in self._regions if r.first <= stop and first <= r.stop]
        start = min(
            [
                self._low[first],
                *(r.heard.start for r in touched if r.first < stop and first < r.stop),
            ]
        )
        end = max(
            [
                self._high[stop],
                *(r.heard.stop for r in touched if r.first < stop and first < r.stop),
            ]
        )
        there, words = self._heard[start:end], self._words[start:end]
        is_decoded = f" {' '.join(proposal.words)} " in f" {' '.join(words)} "
        own = [word for word in there if word.word in proposal.words] if is_decoded else there
        around = [*self._heard[max(start - 1, 0) : start], *self._heard[end : end + 1]]
        confidences = [word.confidence for word in own or around] or [0.0]
        return (
            is_decoded,
            tuple(words) == proposal.words,
            min(confidences),
            fmean(confidences),
            _posterior(self._draft.words(first, stop), there),
            _posterior(proposal.words, there),
            fmean([word.confidence for word in around] or confidences),
            np.log1p(sum(max(len(r.heard), r.stop - r.first) for r in touched)),
        )


def _posterior(words: Sequence[str], heard: Sequence[HeardWord]) -> float:
    """That of the least likely of some words, anywhere among the heard ones or their rivals."""
    return min(
        max((h.confidence if h.word == word else h.rivals.get(word, 0) for h in heard), default=0)
        for word in words
    )


def _word_places(said: Sequence[str], heard: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """For each place between the draft's words, the first and last among the heard ones."""
    low, high = np.full(len(said) + 1, len(heard)), np.zeros(len(said) + 1, int)
    for _, first, stop, start, end in Levenshtein.opcodes(said, heard).as_list():
        places = np.linspace(start, end, stop - first + 1).round().astype(int)
        own = slice(first, stop + 1)
        low[own], high[own] = np.minimum(low[own], places), np.maximum(high[own], places)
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


def _fits(
    draft: DraftWords,
    passage: Passage,
    tokens: range,
    proposals: Sequence[Proposal],
    given: Pronunciations,
) -> Floats:
    """How far the best path through each proposal, and through the tokens that it would replace,
    falls behind the best of all; and the difference.
    """
    if not proposals:
        return np.zeros((0, 3))
    inventory, vocabulary = passage.hearing
    ways = [(n, n + 1, draft.tokens[n].words) for n in tokens]
    ways += [(proposal.first, proposal.stop, proposal.words) for proposal in proposals]
    known = KnownWords(vocabulary, (word for *_, words in ways for word in words), given)
    audible = [[w for w in words if known.can_be_heard(w, inventory)] for *_, words in ways]
    # A token that cannot be heard starts and ends in the same state.
    states = list(accumulate(map(bool, audible[: len(tokens)]), initial=0))
    words, free = list[str](), states[-1] + 1
    sources, targets, owners = list[int](), list[int](), list[int]()
    for number, ((first, stop, _), own) in enumerate(zip(ways, audible, strict=True)):
        source, target = states[first - tokens.start], states[stop - tokens.start]
        if own and source < target:
            inner = range(free, free := free + len(own) - 1)
            words += own
            sources += source, *inner
            targets += *inner, target
            owners += [number] * len(own)
    margins = np.full(len(ways), -_BEAM)
    if words:
        table, places = known.rows(words)
        edges = Edges(np.array(sources)[places], np.array(targets)[places])
        network = word_network(inventory, table, edges, final=states[-1])
        search = Search(
            plain_task(network.network, any_speech_scores(inventory), _BEAM, _MOST_TOKENS)
        )
        if trellis := search.finish(passage.input):
            spans = trellis.spans(_BEAM)
            through = scores_through(spans["source"], spans["target"], spans["score"])
            is_word = spans["label"] >= 0
            own_ways = np.array(owners)[places[network.rows[spans["label"][is_word]]]]
            np.maximum.at(margins, own_ways, through[is_word] - through.max())
    new = margins[len(tokens) :]
    old = np.array(
        [margins[p.first - tokens.start : p.stop - tokens.start].min() for p in proposals]
    )
    return np.column_stack([new, old, new - old])
