"""What kind of sound a phone is, and how far it lies from another."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from recog._util.files import table_rows
from recog.phones.ipa import DATA, Alternatives, from_ipa, from_xsampa, parse_alternatives

PAUSE = "pau"

_STRESSED = re.compile(r"(\D+)([012])")
_NEIGHBOUR_CLASSES = ({"stop", "closure"}, {"stop", "affricate"}, {"fricative", "affricate"})


class Features(NamedTuple):
    broad_class: str
    voiced: bool
    coordinates: tuple[float, ...]
    stand_ins: Alternatives


@cache
def feature_table() -> dict[str, Features]:
    return {
        row[0]: Features(
            row[1], row[2] == "1", tuple(map(float, row[3:6])), parse_alternatives(row[6])
        )
        for row in table_rows(DATA / "features.tsv")
    }


@cache
def split_stress(phoneme: str) -> tuple[str, str]:
    """`AH0` gives `AH` and `0`; a phoneme without a stress digit gives itself and nothing."""
    parts = _STRESSED.fullmatch(phoneme)
    return (parts[1], parts[2]) if parts else (phoneme, "")


@cache
def _base(phoneme: str) -> str:
    return split_stress(phoneme)[0]


def without_stress(phonemes: Iterable[str]) -> tuple[str, ...]:
    return tuple(map(_base, phonemes))


def with_one_primary(phonemes: Sequence[str]) -> tuple[str, ...]:
    """Later primary stresses become secondary. Without any, the first strongest becomes primary."""
    stresses = [split_stress(phoneme)[1] for phoneme in phonemes]
    if stresses.count("1") == 1:
        return tuple(phonemes)
    if not (strongest := next((stress for stress in "120" if stress in stresses), None)):
        return tuple(phonemes)
    marks = ["2" if stress == "1" else stress for stress in stresses]
    marks[stresses.index(strongest)] = "1"
    return tuple(_base(phoneme) + mark for phoneme, mark in zip(phonemes, marks, strict=True))


class Alphabet:
    """The phonemes of one lexicon. Whether `y` is a vowel depends on its company."""

    def __init__(self, phonemes: Iterable[str]) -> None:
        self.symbols = sorted(set(without_stress(phonemes)))
        known = [symbol for symbol in self.symbols if symbol.lower() in feature_table()]
        telling = any(len(symbol) > 1 or symbol.isupper() for symbol in known)
        self.is_arpabet = telling and len(known) > 0.75 * len(self.symbols)
        in_ipa = [symbol for symbol in self.symbols if from_ipa(symbol)]
        is_ipa = len(in_ipa) > 0.75 * len(self.symbols) and not "".join(in_ipa).isascii()
        self.phone_set = "arpabet" if self.is_arpabet else "ipa" if is_ipa else "other"
        self.vowels = {symbol for symbol in self.symbols if self.broad_class(symbol) == "vowel"}

    @cached_property
    def by_name(self) -> dict[str, str]:
        return {self.name(symbol): symbol for symbol in self.symbols}

    def name(self, phoneme: str) -> str:
        """What phone layers call this phoneme."""
        base = split_stress(phoneme)[0]
        return base.lower() if self.is_arpabet else base

    def nearest(self, phoneme: str) -> str | None:
        """The English phone that lends its features."""
        name = self.name(phoneme)
        if self.is_arpabet:
            return name if name in feature_table() else None
        ways = from_ipa(name) or from_ipa(from_xsampa(name))
        return ways[0][0] if ways and ways[0] else None

    def broad_class(self, phoneme: str) -> str:
        if nearest := self.nearest(phoneme):
            return feature_table()[nearest].broad_class
        return "vowel" if split_stress(phoneme)[1] else "other"


@cache
def distance(first: str | None, second: str | None) -> float:
    """How unlike two English phones are: about 1 for a near miss, 5 for no resemblance."""
    if first is None or second is None:
        return 4.0
    one, other = feature_table()[first], feature_table()[second]
    classes = {one.broad_class, other.broad_class}
    apart = math.dist(one.coordinates, other.coordinates)
    voicing = one.voiced != other.voiced
    if classes == {"vowel"}:
        return min(1.2 * apart + 0.5 * voicing, 3.5)
    if "vowel" in classes or "silence" in classes:
        return 4.0 if "semivowel" in classes else 5.0
    manner = 0 if len(classes) == 1 else 1 if classes in _NEIGHBOUR_CLASSES else 2
    return min(manner + voicing + min(0.8 * apart, 2), 4.5)
