"""A user's own analysis of a word, and its mark-up in section 3.1 of Meng (1995)."""

import re
from typing import NamedTuple

from recog.lexicon.morphs import INFLECTION, PREFIX, ROOT, SUFFIX, UNSTRESSED_ROOT, Morph

_PIECE = r"(?:[@!?*]*(?:[^\W\d_]|'))+\*?"
_SEPARATOR = r"==|=|\+\+|\+|\$"
_MARKED = re.compile(rf"{_PIECE}(?:(?:{_SEPARATOR}){_PIECE})*")
_STRESS_MARK = re.compile(r"[!?][aeiouy]", re.IGNORECASE)
_KIND_AFTER = {"==": UNSTRESSED_ROOT, "+": SUFFIX, "++": INFLECTION}
_STRESSES = {"!": "1", "?": "2"}


class Analysis(NamedTuple):
    morphs: tuple[Morph, ...]
    stresses: tuple[tuple[int, str], ...] = ()  # A letter's position, and the stress marked on it.
    moved_onsets: tuple[int, ...] = ()  # Letters that belong to the morph on their left.

    @property
    def word(self) -> str:
        return "".join(morph.spelling for morph in self.morphs)


def is_marked(word: str) -> bool:
    """True for `D!E=DI+@C?ATE++*D`; false for `!SIL`, `+PLUS` and `c++`."""
    has_marks = _STRESS_MARK.search(word) or re.search(_SEPARATOR, word)
    return bool(has_marks and _MARKED.fullmatch(word))


def parse(marked: str) -> Analysis:
    parts = re.split(f"({_SEPARATOR})", marked)
    morphs, stresses, moved, position = [], [], [], 0
    for before, piece, after in zip(
        ["", *parts[1::2]], parts[::2], [*parts[1::2], ""], strict=True
    ):
        spelling = re.sub(r"[@!?*]", "", piece)
        for character in piece:
            if character in _STRESSES:
                stresses.append((position, _STRESSES[character]))
            elif character == "@":
                moved.append(position)
            elif character != "*":
                position += 1
        morphs.append(Morph(spelling, PREFIX if after == "=" else _KIND_AFTER.get(before, ROOT)))
    return Analysis(tuple(morphs), tuple(stresses), tuple(moved))
