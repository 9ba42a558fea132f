"""The one segmenter of IPA and X-SAMPA, and the English phones nearest to a segment."""

import itertools
import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import cache, lru_cache
from pathlib import Path

from recog._util.files import table_rows

DATA = Path(__file__).with_name("data")
# The ways to say a symbol, each zero or more phones.
Alternatives = tuple[tuple[str, ...], ...]
# Follows a tone's digit inside a model, so that it is not taken for stress. It is never shown.
TONE_MARK = "\u2060"

# Stress, and what parts phones, syllables and words.
_SEPARATORS = set("ˈˌ'.‿-_|‖▁/[]ˏ ,") | set("0123456789") | {TONE_MARK}
_TIES, _SYLLABIC = "͜͡", "̩̍"
_MOST_WAYS = 16


def parse_alternatives(text: str) -> Alternatives:
    """`a+b|c|-` is a then b, or c, or nothing."""
    return tuple(() if way == "-" else tuple(way.split("+")) for way in text.split("|"))


@cache
def _table(name: str) -> dict[str, Alternatives]:
    rows = table_rows(DATA / name)
    return {symbol: parse_alternatives(row[0]) for row in rows for symbol in row[1:]}


@cache
def _xsampa() -> tuple[re.Pattern[str], dict[str, str]]:
    rows = table_rows(DATA / "xsampa.tsv")
    table = {symbol: ipa for row in rows for symbol, ipa in zip(row[::2], row[1::2], strict=True)}
    return re.compile("|".join(map(re.escape, sorted(table, key=len, reverse=True)))), table


def from_xsampa(text: str) -> str:
    pattern, table = _xsampa()
    return pattern.sub(lambda match: table[match[0]], text)


def _is_mark(character: str) -> bool:
    return unicodedata.category(character) in ("Mn", "Lm", "Sk") or character in _table("marks.tsv")


def _bare(segment: str) -> str:
    return "".join(character for character in segment if not _is_mark(character))


def segments(text: str) -> list[str]:
    """Cut IPA into phones with their marks, without stress and separators.

    Tied letters stay together, and so do those of an English diphthong or affricate.
    """
    text = unicodedata.normalize("NFD", re.sub(r"\.h$", "ʰ", text))  # espeak's aspiration.
    finished: list[str] = []
    is_open = False
    for character in text.replace("c\u0327", "ç"):
        if character in _SEPARATORS:
            is_open = False
        elif (finished and (_is_mark(character) or finished[-1][-1] in _TIES)) or (
            is_open and _are_one_phone(finished[-1], character)
        ):
            finished[-1] += character
        else:
            finished.append(character)
            is_open = True
    return [unicodedata.normalize("NFC", segment) for segment in finished]


def _are_one_phone(first: str, second: str) -> bool:
    ways = _table("ipa.tsv").get(first + second)
    # In running text, a consonant after a vowel may start the next syllable.
    return bool(ways) and second not in "ɹlwj"


@lru_cache(1 << 14)
def from_ipa(token: str) -> Alternatives | None:
    """The nearest English phones of an IPA token, which may cover several, or None."""
    if token in _table("ipa.tsv"):
        return _table("ipa.tsv")[token]
    parts = [_nearest(segment) for segment in segments(token)]
    if None in parts or (not parts and any(map(str.isdigit, token))):
        return None
    ways = itertools.islice(itertools.product(*parts), _MOST_WAYS)  # type: ignore[arg-type]
    return tuple(dict.fromkeys(sum(way, ()) for way in ways))


def _nearest(segment: str) -> Alternatives | None:
    table, marks = _table("ipa.tsv"), _table("marks.tsv")
    segment = unicodedata.normalize("NFD", segment).replace("c\u0327", "ç")
    bare, added = _bare(segment), [character for character in segment if _is_mark(character)]
    for mark, name in (
        ("˞", {"ə": "ɚ", "ɜ": "ɝ"}.get(bare)),
        ("̃", "ɾ̃" * (bare == "ɾ")),
        *((m, bare + "̩") for m in _SYLLABIC),
    ):
        if mark in added and name in table:
            bare = str(name)
            added.remove(mark)
    letters = [table[bare]] if bare in table else [table.get(letter) for letter in bare]
    parts = [*letters, *map(marks.get, added)]
    if None in parts:
        return None
    return tuple(sum(way, ()) for way in itertools.islice(itertools.product(*parts), _MOST_WAYS))  # type: ignore[arg-type]


def in_inventory(token: str, phones: Collection[str]) -> Alternatives | None:
    """An IPA token in a lexicon's own phones. A mark that those lack must add nothing."""
    matched: list[str] = []
    for segment in segments(token):
        decomposed = unicodedata.normalize("NFD", segment)
        plain = (c for c in decomposed if _table("marks.tsv").get(c) != ((),))
        untied = "".join(c for c in segment if c not in _TIES)
        forms = segment, untied, "͡".join(untied), unicodedata.normalize("NFC", "".join(plain))
        if (known_form := next((form for form in forms if form in phones), None)) is not None:
            matched.append(known_form)
        elif all(letter in phones for letter in forms[-1]):
            matched += forms[-1]
        else:
            return None
    return (tuple(matched),)


def as_written(phonemes: Iterable[str]) -> tuple[str, ...]:
    """A model's phonemes as its lexicon had them."""
    return tuple([phoneme.removesuffix(TONE_MARK) for phoneme in phonemes])
