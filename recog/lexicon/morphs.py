"""Morphs and their tags, in the notation of Parmar (1997).

In an n-gram the tags also tell where words end. A prefix leans on the morph after it, and a suffix,
an inflection or an unstressed root on the one before. Any other morph inside a word is marked.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

PREFIX = "pre"
ROOT = "root"
UNSTRESSED_ROOT = "uroot"
SUFFIX = "dsuf"
INFLECTION = "isuf"
FUNCTION = "fcn"

_MARKS = {
    PREFIX: ("", "-"),
    ROOT: ("", "+"),
    SUFFIX: ("-", ""),
    INFLECTION: ("=", ""),
    FUNCTION: ("", "*"),
    UNSTRESSED_ROOT: ("", ""),
}
JOINED = "+"  # Before a morph that goes on with a word, though no tag says so.

_TAGGED = re.compile(r"\+?[^-+*=][^+*=]*[+*]|=[^+*=]+")
_LEAST_TAGGED_SHARE = 0.25


class Morph(NamedTuple):
    """About a syllable of a word's spelling. `str` tags it: `un-`, `pack+`, `-er`, `=s`, `the*`."""

    spelling: str
    kind: str

    def __str__(self) -> str:
        before, after = _MARKS[self.kind]
        return before + self.spelling + after

    @classmethod
    def parse(cls, tagged: str) -> "Morph":
        for kind, (before, after) in _MARKS.items():
            spelling = tagged[len(before) : len(tagged) - len(after)]
            if spelling and before + spelling + after == tagged:
                return cls(spelling, kind)
        return cls(tagged, UNSTRESSED_ROOT)

    @classmethod
    def of_token(cls, token: str) -> "Morph":
        return cls.parse(token.removeprefix(JOINED) if len(token) > 1 else token)

    @property
    def leans_left(self) -> bool:
        """Whether its tag says that it starts no word."""
        return self.kind in (SUFFIX, INFLECTION, UNSTRESSED_ROOT)

    def token(self, *, after: "Morph | None") -> str:
        """Its name in an n-gram, `after` another morph of its word or at the word's start."""
        needs_mark = after is not None and after.kind != PREFIX and not self.leans_left
        return JOINED * needs_mark + str(self)


def tokens_of(morphs: Sequence[Morph]) -> tuple[str, ...]:
    """A word's morphs as an n-gram has them, so that `black+ +bird+` is not `black+ bird+`."""
    return tuple(m.token(after=left) for left, m in zip((None, *morphs), morphs, strict=False))


def continues_any_word(token: str) -> bool:
    """Any other token starts a word, unless it follows a prefix. So does one such as `<unk>`."""
    is_marker = token.startswith("<") and token.endswith(">")
    return token.startswith(JOINED) or (Morph.of_token(token).leans_left and not is_marker)


def grouped(tokens: Iterable[str]) -> list[tuple[Morph, ...]]:
    """The morphs of each word, as far as tags and marks tell."""
    words: list[tuple[Morph, ...]] = []
    for token in tokens:
        goes_on = words and (words[-1][-1].kind == PREFIX or continues_any_word(token))
        words.append((*(words.pop() if goes_on else ()), Morph.of_token(token)))
    return words


def spelling_of(morphs: Iterable[Morph]) -> str:
    return "".join(morph.spelling for morph in morphs)


def has_marks(tokens: Iterable[str]) -> bool:
    """Whether a text of morphs says where its words end, as an n-gram's tokens do."""
    return any(token.startswith(JOINED) for token in tokens)


def is_tagged(token: str) -> bool:
    """Whether it has a tag that no word has. A word that is broken off may end in a hyphen."""
    return bool(_TAGGED.fullmatch(token))


def are_morphs(tokens: Collection[str]) -> bool:
    """Whether a text or a vocabulary is of tagged morphs, and not of words."""
    if not any(map(is_tagged, tokens)):
        return False
    count = sum(Morph.of_token(token).kind != UNSTRESSED_ROOT for token in tokens)
    return count > _LEAST_TAGGED_SHARE * len(tokens)
