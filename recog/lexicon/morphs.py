"""Morphs and their tags, in the notation of Parmar (1997)."""

from typing import NamedTuple

PREFIX, ROOT, UNSTRESSED_ROOT, SUFFIX, INFLECTION, FUNCTION = (
    "pre",
    "root",
    "uroot",
    "dsuf",
    "isuf",
    "fcn",
)

_MARKS = {
    PREFIX: ("", "-"),
    ROOT: ("", "+"),
    SUFFIX: ("-", ""),
    INFLECTION: ("=", ""),
    FUNCTION: ("", "*"),
    UNSTRESSED_ROOT: ("", ""),
}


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
