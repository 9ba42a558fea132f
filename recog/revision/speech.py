"""Hearing the speech of a draft: what it proposes, and its evidence for every proposal."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog.acoustics.spool import spooled
from recog.decoding.confidence import Posteriors, confidences, evidence
from recog.decoding.decoder import Decoder, Input, opened
from recog.decoding.passages import HeardWord, heard_words, passages
from recog.decoding.stream import Stream, word_lattices
from recog.decoding.word_lattice import WordLattice
from recog.networks.extra_words import Phrase
from recog.revision import comparison, fits
from recog.revision.comparison import DecodedWord
from recog.revision.draft_words import DraftWords, Proposal
from recog.text.language import language_of
from recog.text.tokenizer import Tokenizer

EVIDENCE = *fits.EVIDENCE, *comparison.EVIDENCE

# Where nearly all of so many words differ, the recording is of something else.
_FEWEST_TO_TELL, _MOST_DIFFERENT = 8, 0.75


class SpeechTask(NamedTuple):
    """All that a worker needs to hear the speech of one text, whose first token is 0."""

    text: int
    speech: Input
    draft: DraftWords
    phrases: Sequence[Phrase]  # Empty if they are just the decoder's own, which a worker has.
    spotted: Sequence[Proposal]  # Those that the text's own sounds have made.


class Heard(NamedTuple):
    """All that one recording says about its draft."""

    proposals: list[Proposal]
    evidence: Floats  # A row for each, with the columns of EVIDENCE.
    has_letters: bool
    words: int  # How many were decoded,
    doubt: float  # how many errors the decoder expects among them,
    differences: int  # and how many edits lie between them and the draft.

    def is_foreign_to(self, draft: DraftWords) -> bool:
        """Whether the speech is too unlike the draft to say anything about it."""
        fewer, more = sorted((self.words, len(draft.said)))
        return more >= _FEWEST_TO_TELL and self.differences >= more - (1 - _MOST_DIFFERENT) * fewer


def hear(decoder: Decoder, task: SpeechTask) -> Heard:
    graphs, draft, extra = decoder.graphs, task.draft, decoder.extra_words.with_hot(task.phrases)
    listed = {p.words: p for p in extra.hot.phrases}
    given = extra.added.pronunciations()
    proposals, rows, differences = list[Proposal](), list[Floats](), 0
    heard, decoded = list[HeardWord](), list[DecodedWord]()
    in_full = cache(partial(_in_full, language=decoder.model.language, draft=draft))
    with opened(task.speech) as source, spooled(source) as pieces:
        for lattice in word_lattices(Stream(graphs, extra, decoder.second_passes), pieces()):
            words = [word._replace(word=in_full(word.word)) for word in heard_words(lattice)]
            heard += words
            decoded += _with_confidences(words, lattice)
        for passage in passages(graphs, pieces(), heard, draft.said):
            compared = comparison.Comparison(draft, passage, decoded)
            proposals += (in_passage := compared.proposals(listed, task.spotted))
            fitted = fits.fits(draft, passage, compared.tokens, in_passage, given)
            rows.append(np.hstack([fitted, compared.evidence(in_passage)]))
            differences += compared.differences
    has_letters = passage.hearing.inventory.source.is_for_letters
    doubt = sum(1 - word.confidence for word in decoded)
    return Heard(proposals, np.vstack(rows), has_letters, len(heard), doubt, differences)


def _with_confidences(words: Sequence[HeardWord], lattice: WordLattice) -> Iterator[DecodedWord]:
    links, shares = lattice.best.words, Posteriors(lattice)
    chances = confidences(evidence(links, lattice, shares), lattice.weights)
    for heard, link, confidence in zip(words, links, chances, strict=True):
        rivals = {w: p for w, p in shares.by_word(link).items() if w != link.word and p > 0.01}
        yield DecodedWord(heard.word, confidence, rivals)


def _in_full(word: str, language: str, draft: DraftWords) -> str:
    """An n-gram's `mr` is the draft's `Mr.`, which is said as `mister`. Whether `dr` is a doctor
    or a drive, the draft decides.
    """
    if len(readings := language_of(language).abbreviations.get(word, ())) > 1:
        word = max(readings, key=draft.said.count)
    words = Tokenizer(language).words(word, [])
    return words[0] if len(words) == 1 else word
