"""Revising texts: gather proposals and their evidence, and make those that the rule accepts."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog.decoding.decoder import Decoder, Input
from recog.decoding.layer_choice import untrained_layer
from recog.errors import log
from recog.lm.reading import WORDS
from recog.model.parts import Parts
from recog.networks.extra_words import Phrase
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.revision.draft_words import DraftWords, Proposal
from recog.revision.evidence import text_evidence
from recog.revision.guards import is_allowed
from recog.revision.likelihood import Likelihood
from recog.revision.listing import Listed, Lists
from recog.revision.rule import RIGHT, Rule, Rules
from recog.revision.sounds import Sounds
from recog.revision.speech import Heard, SpeechTask
from recog.terminals.phone_layer import ENGLISH_PHONES, LayerSource, shipped_layer

LAYER = "draft"
_TOKEN_COST = 0.03
_WORDS_AT_FIRST = 20  # Added to those that a rate is taken over, so that a few give no extreme.


class Accepted(NamedTuple):
    proposal: Proposal
    confidence: float


class Weighed(NamedTuple):
    """Proposals, with a row of evidence for each."""

    proposals: Sequence[Proposal]
    rows: Floats


class Reviser:
    """Some texts, each with its list. They are taken as one draft, which shows how good lists are.

    Texts that follow each other and share one list object share one search.
    """

    def __init__(
        self,
        decoder: Decoder,
        texts: Sequence[str],
        lists: Sequence[Sequence[Phrase]],
        layer: LayerSource | None = None,
    ) -> None:
        parts, self._hot_phrases = decoder.model.parts, decoder.extra_words.hot.phrases
        self.draft, self.phrases = DraftWords.of(texts, decoder.model.language), lists
        self.lists = Lists(self.draft, list(self._listed()))
        vocabulary = _vocabulary(decoder.graphs.vocabulary)
        self.likelihood = Likelihood(self.draft, vocabulary)
        listed = [word for _, phrases in self.lists.lists for p in phrases for word in p.words]
        self.sounds = Sounds(
            _inventory(parts, layer), vocabulary, decoder.extra_words.added.pronunciations()
        )
        self.sounds.learn([*self.draft.said, *listed])
        self._parts, self._searched_to = self.lists.proposals(self.sounds, self.likelihood), 0
        self._spotted: list[list[Proposal]] = [[] for _ in texts]

    def _listed(self) -> Iterator[Listed]:
        for _, run in groupby(range(len(self.phrases)), lambda number: id(self.phrases[number])):
            numbers = list(run)
            first, stop = self.draft.bounds[[numbers[0], numbers[-1] + 1]].tolist()
            yield Listed(range(first, stop), self.phrases[numbers[0]])

    def report_unspoken(self) -> None:
        phrases = (phrase for listed in self.lists.lists for phrase in listed.phrases)
        silent = {p.written or " ".join(p.words): 0 for p in phrases if not self.sounds.of(p.words)}
        if silent:
            log.warning(
                f"{len(silent)} listed phrases cannot be pronounced by this model, and are not "
                f"looked for, such as {', '.join(list(silent)[:5])}"
            )

    def spotted(self, text: int) -> list[Proposal]:
        """What a text's own sounds propose. Later texts wait, so that workers can start on this."""
        while self._searched_to < self.draft.bounds[text + 1] and (part := next(self._parts, None)):
            self._searched_to = part.stop
            for proposal in part.proposals:
                self._spotted[self.draft.owners[proposal.first]].append(proposal)
        return self._spotted[text]

    def task(self, text: int, speech: Input) -> SpeechTask:
        spotted = _moved(self.spotted(text), -self.draft.bounds.item(text))
        phrases = () if self.phrases[text] is self._hot_phrases else self.phrases[text]
        return SpeechTask(text, speech, self.draft.part(text), phrases, spotted)

    def by_text(self, unless: Mapping[int, Heard]) -> Weighed:
        """The proposals for the texts that have no speech."""
        texts = (text for text in range(len(self.phrases)) if text not in unless)
        proposals = [proposal for text in texts for proposal in self.spotted(text)]
        return Weighed(
            proposals, text_evidence(proposals, self.lists, self.sounds, self.likelihood)
        )

    def by_speech(self, heard: Mapping[int, Heard]) -> Weighed:
        """The proposals for some texts, whose speech was heard by one kind of recognizer."""
        bounds = self.draft.bounds.tolist()
        proposals = [
            p for text, speech in heard.items() for p in _moved(speech.proposals, bounds[text])
        ]
        self.sounds.learn(word for proposal in proposals for word in proposal.phrase.words)
        allows = partial(
            is_allowed, draft=self.draft, sounds=self.sounds, likelihood=self.likelihood
        )
        is_kept = np.array(
            [proposal.is_spotted or allows(proposal) for proposal in proposals], bool
        )
        proposals = [proposal for proposal, kept in zip(proposals, is_kept, strict=True) if kept]
        # Where the decoder expects few errors of its own, the differences are the draft's.
        words = sum(speech.words for speech in heard.values()) + _WORDS_AT_FIRST
        doubt = (sum(speech.doubt for speech in heard.values()) + 2) / words
        disagreement = (sum(speech.differences for speech in heard.values()) + 3) / words
        pooled = np.log([doubt, disagreement, doubt / disagreement])
        rows = (
            text_evidence(proposals, self.lists, self.sounds, self.likelihood),
            np.vstack([speech.evidence for speech in heard.values()])[is_kept],
            np.tile(pooled, (len(proposals), 1)),
        )
        return Weighed(proposals, np.hstack(rows))

    def accepted(self, heard: Mapping[int, Heard], rules: Rules) -> list[Accepted]:
        """The changes to make. No two share a token."""
        changes = self.chosen(self.by_text(heard), rules.text)
        for has_letters in False, True:
            if of_kind := {text: h for text, h in heard.items() if h.has_letters == has_letters}:
                changes += self.chosen(self.by_speech(of_kind), rules.speech)
        return changes

    def chosen(self, weighed: Weighed, rule: Rule) -> list[Accepted]:
        """Of proposals that overlap, the one that gains most is taken; or of two that gain about
        as much, the one that replaces less.
        """
        proposals = weighed.proposals
        chances = rule.chances(weighed.rows, [proposal.phrase.weight for proposal in proposals])
        gains, is_taken, changes = rule.gains(chances), np.zeros(len(self.draft.tokens), bool), []
        ranks = _TOKEN_COST * np.array([p.stop - p.first for p in proposals]) - gains
        for number in sorted(np.flatnonzero(gains > 0).tolist(), key=ranks.item):
            proposal = proposals[number]
            if not is_taken[proposal.first : proposal.stop].any():
                is_taken[proposal.first : proposal.stop] = True
                changes.append(Accepted(proposal, chances.item(number, RIGHT)))
        return changes


def _moved(proposals: Sequence[Proposal], shift: int) -> list[Proposal]:
    return [p._replace(first=p.first + shift, stop=p.stop + shift) for p in proposals]


@lru_cache(2)
def _inventory(parts: Parts, layer: LayerSource | None) -> Inventory:
    is_english = parts.about["phone_set"] == ENGLISH_PHONES
    return Inventory.of(
        parts, layer or (shipped_layer(LAYER) if is_english else untrained_layer(parts))
    )


@lru_cache(2)
def _vocabulary(vocabulary: Vocabulary) -> Vocabulary:
    """A Decoder's own, unless its n-gram is of something other than words, or cannot be listed."""
    has_words = all(not f or (f.unit == WORDS and not f.is_binary) for f in vocabulary.ngrams)
    return vocabulary if vocabulary.ngrams and has_words else Vocabulary(vocabulary.parts)
