"""The written words of a draft, with what is said for each and what stands between them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Ints
from recog._util.ragged import offsets_of
from recog.networks.extra_words import Phrase
from recog.text.boundaries import spelling
from recog.text.tokenizer import Token, Tokenizer

# A change never swallows any other mark, nor the end of a paragraph or a speaker's turn.
_INSIDE_A_NAME = re.compile(r"[-‐‑'’]|\.?[^\S\n]*\n?[^\S\n]*")
_ENDING = re.compile(r"(?<=\w\w)(['’]s|(?<!s)s)\Z", re.IGNORECASE)
_BRACKETED = re.compile(r"\[[^][]*\]|\([^()]*\)|\*[^*\n]*\*|♪[^♪]*♪")


class Proposal(NamedTuple):
    """That the tokens from `first` up to `stop` were really a phrase."""

    first: int
    stop: int
    phrase: Phrase
    is_listed: bool = True
    ending: str = ""  # The `'s` or `s` of the last token, which stays.
    sound: float = np.nan  # log P(the tokens' phonemes | the phrase), where it was spotted.

    @property
    def is_spotted(self) -> bool:
        return not math.isnan(self.sound)

    @property
    def words(self) -> tuple[str, ...]:
        *others, last = self.phrase.words
        return *others, last + self.ending.lower().replace("’", "'")


def distinct(proposals: Iterable[Proposal]) -> list[Proposal]:
    """Of those that would make the same change, the first."""
    by_change: dict[object, Proposal] = {}
    for proposal in proposals:
        by_change.setdefault((proposal.first, proposal.stop, proposal.words), proposal)
    return list(by_change.values())


@dataclass(frozen=True, eq=False)
class DraftWords:
    """The tokens of some texts, one text after another. Each has its place in its own text."""

    texts: Sequence[str]
    tokens: list[Token]
    bounds: Ints  # Text n has the tokens from `bounds[n]` up to `bounds[n + 1]`.
    opens_sentence: Flags

    @classmethod
    def of(cls, texts: Sequence[str], language: str) -> "DraftWords":
        tokenizer = Tokenizer(language)
        by_text = [list(tokenizer.sentence_tokens(text)) for text in texts]
        sentences = [sentence for of_text in by_text for sentence in of_text]
        tokens = [token for sentence in sentences for token in sentence]
        opens = np.zeros(len(tokens), bool)
        opens[offsets_of([*map(len, sentences)])[:-1]] = True
        return cls(
            texts, tokens, offsets_of([sum(map(len, of_text)) for of_text in by_text]), opens
        )

    def of_text(self, number: int) -> range:
        return range(self.bounds.item(number), self.bounds.item(number + 1))

    def part(self, number: int) -> "DraftWords":
        """Those of one text alone."""
        span = slice(*self.bounds[number : number + 2])
        bounds = offsets_of([span.stop - span.start])
        return DraftWords(
            [self.texts[number]], self.tokens[span], bounds, self.opens_sentence[span]
        )

    @cached_property
    def owners(self) -> Ints:
        """Each token's text."""
        return np.repeat(np.arange(len(self.texts)), np.diff(self.bounds))

    @cached_property
    def written(self) -> list[str]:
        pairs = zip(self.owners.tolist(), self.tokens, strict=True)
        return [self.texts[owner][token.start : token.end] for owner, token in pairs]

    @cached_property
    def said(self) -> list[str]:
        """All the spoken words. Token n has those from `said_bounds[n]` on."""
        return [word for token in self.tokens for word in token.words]

    @cached_property
    def said_bounds(self) -> Ints:
        return offsets_of([len(token.words) for token in self.tokens])

    def words(self, first: int, stop: int) -> tuple[str, ...]:
        return tuple(self.said[self.said_bounds.item(first) : self.said_bounds.item(stop)])

    @cached_property
    def runs(self) -> Ints:
        """A number for each token, which is the same where one change may span them."""
        parted = [
            not (before.words and token.words)
            or not _INSIDE_A_NAME.fullmatch(self.texts[owner], before.end, token.start)
            for owner, (before, token) in zip(
                self.owners[1:].tolist(), pairwise(self.tokens), strict=True
            )
        ]
        return np.cumsum(self.opens_sentence | np.array([True, *parted])[: len(self.tokens)])

    @cached_property
    def is_literal(self) -> Flags:
        """Whether each is a number or a sign, or has one."""
        return _flags(not word.replace("'", "").replace("’", "").isalpha() for word in self.written)

    @cached_property
    def is_attached(self) -> Flags:
        """Whether each is one word with the token before it, as the signs of `C++` are. A last
        flag stands for the end.
        """
        touches = _flags(before.end == token.start for before, token in pairwise(self.tokens))
        has_sign = self.is_literal[:-1] | self.is_literal[1:]
        return np.pad(touches & has_sign & (np.diff(self.runs) == 0), 1)

    @cached_property
    def is_capitalized(self) -> Flags:
        """Whether each has a capital that its place in the sentence does not explain."""
        capitals = _flags(word[0].isupper() and word.split("'")[0] != "I" for word in self.written)
        return capitals & ~self.opens_sentence & self.has_case[self.owners]

    @cached_property
    def has_case(self) -> Flags:
        """Whether each text has both capitals and small letters."""
        return _flags(text not in (text.lower(), text.upper()) for text in self.texts)

    @cached_property
    def is_plain(self) -> Flags:
        """Whether each is surely said as it is written: no number or abbreviation, and not in
        brackets as `[Music]` is.
        """
        pairs = zip(self.tokens, self.written, strict=True)
        flags = _flags(token.words == (spelling(word),) for token, word in pairs)
        for number, text in enumerate(self.texts):
            tokens = self.of_text(number)
            starts = np.array([token.start for token in self.tokens[tokens.start : tokens.stop]])
            for match in _BRACKETED.finditer(text):
                flags[slice(*tokens.start + starts.searchsorted(match.span()))] = False
        return flags & ~self.is_literal

    def ending(self, token: int) -> str:
        """A possessive or a plural, as it is written."""
        match = _ENDING.search(self.written[token])
        return match[0] if match else ""


def _flags(values: Iterable[bool]) -> Flags:
    return np.fromiter(values, bool)
