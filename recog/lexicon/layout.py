"""What a lexicon's fields are, decided from all of its rows together."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from recog.errors import log
from recog.phones import ipa
from recog.phones.features import Alphabet

_SILENCES = {"sil", "sp", "spn", "nsn", "noise", "pau", "h#", "brh", "cgh", "lau", "smk", "oov"}
_MARKER = re.compile(r"<.*>|\+.*\+|\[[A-Za-z_-]{3,}\]")
_BOUNDARY = re.compile(r"[|▁]|#\d+")
_POSITION = re.compile(r".+_[BIES]")


class Row(NamedTuple):
    line: int
    word: str
    numbers: list[str]  # The fields after the word that look like numbers.
    phonemes: list[str]
    is_literal: bool  # The word was quoted.
    morphs: str | None


def settled(rows: list[Row], name: str) -> list[Row]:
    """The rows with a weight at most among their numbers, and nothing but phonemes after it."""
    for step in _digits_as_phones, _without_repeated_word, _without_markers, _segmented, _weights:
        rows = step(rows, name) if rows else rows
    return rows


def _symbols(rows: list[Row]) -> set[str]:
    return {phoneme for row in rows for phoneme in row.phonemes}


def _digits_as_phones(rows: list[Row], name: str) -> list[Row]:
    """SAMPA's `2` and `9` are vowels. A weight has a decimal point, or stands in every row."""
    columns = min(len(row.numbers) for row in rows)
    if all(len(row.numbers) == columns for row in rows) or Alphabet(_symbols(rows)).is_arpabet:
        return rows

    def mended(row: Row) -> Row:
        count = len(row.numbers)
        while count > columns and re.fullmatch(r"[1-9]", row.numbers[count - 1]):
            count -= 1
        return row._replace(
            numbers=row.numbers[:count], phonemes=row.numbers[count:] + row.phonemes
        )

    return [mended(row) for row in rows]


def _without_repeated_word(rows: list[Row], name: str) -> list[Row]:
    """Kaldi's align_lexicon.txt has each word twice."""
    if not all(row.phonemes[1:] and row.phonemes[0] == row.word for row in rows):
        return rows
    return (
        [row._replace(phonemes=row.phonemes[1:]) for row in rows]
        if max(len(r.word) for r in rows) > 1
        else rows
    )


def _without_markers(rows: list[Row], name: str) -> list[Row]:
    symbols = _symbols(rows)
    boundaries = set(filter(_BOUNDARY.fullmatch, symbols))
    sounds = symbols - boundaries
    has_positions = 2 * sum(map(bool, map(_POSITION.fullmatch, sounds))) > len(sounds)
    plain = {s: s[:-2] if has_positions and _POSITION.fullmatch(s) else s for s in sounds}
    silences = {s for s in sounds if plain[s].lower() in _SILENCES or _MARKER.fullmatch(plain[s])}
    if silences:  # A symbol that stands inside words is a phoneme, whatever its name.
        inner = (
            row.phonemes[1 : -1 - (row.phonemes[-1] in boundaries)] for row in rows if row.phonemes
        )
        silences -= {
            s
            for phonemes in inner
            for s in phonemes
            if s in silences and s.lower() not in ("sil", "sp")
        }
    dropped = boundaries | silences
    if not (dropped or has_positions):
        return rows
    if dropped:
        log.info(
            f"{name}: {' '.join(sorted(dropped)[:8])} mark silence or boundaries, not phonemes"
        )
    # A row of silence alone stays as it is, so that `is_silence` can tell.
    cleaned = ([plain[s] for s in row.phonemes if s not in dropped] for row in rows)
    return [
        row._replace(phonemes=phonemes or row.phonemes)
        for row, phonemes in zip(rows, cleaned, strict=True)
    ]


def is_silence(phonemes: Sequence[str]) -> bool:
    """Whether an entry stands for a pause or a noise, as Kaldi's `!SIL SIL` and `<UNK> SPN` do."""
    names = (re.sub("_[BIES]$", "", phoneme) for phoneme in phonemes)
    return all(
        n.lower() in _SILENCES or _MARKER.fullmatch(n) or _BOUNDARY.fullmatch(n) for n in names
    )


def _segmented(rows: list[Row], name: str) -> list[Row]:
    """Unspaced IPA, as in ipa-dict, where commas part a row's variants."""
    texts = [" ".join(row.phonemes) for row in rows]
    if 5 * sum(" " in text.replace(", ", ",") for text in texts) > len(rows):
        return rows
    is_xsampa = all(map(str.isascii, texts))
    if is_xsampa and not any(re.search(r'[@{"]', text) for text in texts):
        return rows
    convert = ipa.from_xsampa if is_xsampa else str
    variants = [
        [ipa.segments(convert(variant)) for variant in text.split(",") if variant.strip(" /")]
        for text in texts
    ]
    if sum(len(ways[0]) for ways in variants if ways) < 1.5 * len(rows):
        return rows
    log.info(f"{name}: the pronunciations have no spaces, and are cut into IPA phones")
    return [
        row._replace(phonemes=way)
        for row, ways in zip(rows, variants, strict=True)
        for way in ways or [[]]
    ]


def _weights(rows: list[Row], name: str) -> list[Row]:
    """Costs and log probabilities, as G2P tools print them, become probabilities."""
    if not all(row.numbers for row in rows):
        return rows
    values = [float(row.numbers[0]) for row in rows]
    by_word = defaultdict(list)
    for row, value in zip(rows, values, strict=True):
        by_word[row.word].append(value)
    rises = all(a <= b for numbers in by_word.values() for a, b in pairwise(numbers))
    are_costs = max(values) > 1 and rises and 2 * sum(map(float.is_integer, values)) < len(values)
    if not (are_costs or (max(values) <= 0 and min(values) < 0 and len(rows) > 1)):
        return rows
    log.warning(
        f"{name}: the numbers are taken for {'costs' if are_costs else 'log probabilities'}"
    )
    best = {word: min(map(abs, numbers)) for word, numbers in by_word.items()}
    chances = (
        math.exp(max(best[row.word] - abs(value), -60))
        for row, value in zip(rows, values, strict=True)
    )
    return [row._replace(numbers=[repr(chance)]) for row, chance in zip(rows, chances, strict=True)]
