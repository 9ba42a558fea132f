"""Where words begin and end, by Unicode's Annex 29, and how one is spelled.

The Annex is tailored in four ways. Letters of Thai, Khmer and the like, which it leaves to a
dictionary, hold together up to a space. A subscript is a digit. An apostrophe joins an ending to a
digit, as in `mp3's`. A loose accent between letters is an apostrophe, as in `it´s`.
"""

import unicodedata
from functools import cache

import regex

from recog.phones.words import lower_case, plain_marks

# These are patterns for the package `regex`, in its version 1.
_MARKS = r"[\p{WB=Extend}\p{WB=Format}\p{WB=ZWJ}]*+"
_HEBREW = r"\p{WB=Hebrew_Letter}"
LETTER = rf"[\p{{WB=ALetter}}{_HEBREW}[\p{{Line_Break=SA}}&&\p{{L}}]]"
DIGIT = r"[\d₀-₉]"
IDEOGRAPH = r"[[\p{Ideographic}\p{Script=Hiragana}々]&&[\p{L}\p{N}]]"
_KATAKANA = r"\p{WB=Katakana}"
_IN_BOTH = r"\p{WB=MidNumLet}'"

_ALPHANUMERIC = (
    rf"(?:{LETTER}++{_MARKS}(?:"
    rf"[\p{{WB=MidLetter}}{_IN_BOTH}`´]{_MARKS}(?={LETTER})"
    rf"|(?<={_HEBREW}{_MARKS})\"{_MARKS}(?={_HEBREW}))?"
    rf"|{DIGIT}++{_MARKS}(?:[\p{{WB=MidNum}}{_IN_BOTH}٫]{_MARKS}(?={DIGIT})|['’](?={LETTER}))?)++"
    rf"(?:(?<={_HEBREW}{_MARKS})'{_MARKS})?"
)
_PART = rf"(?:{_ALPHANUMERIC}|(?:{_KATAKANA}{_MARKS})++)"
# A word; and one of a text that has spaces between its words of Chinese characters or kana.
WORD = rf"{_PART}(?:\p{{Pc}}++{_PART})*+|[{IDEOGRAPH}\p{{L}}]{_MARKS}"
SPACED_WORD = rf"(?:[{IDEOGRAPH}{_KATAKANA}]{_MARKS})++|{WORD}"

# Chinese words have under two characters on average, and clauses have many more.
_LONGEST_MEAN_WORD = 4


@cache
def pattern(text: str) -> regex.Pattern:
    """Compiled when it is first needed, since many runs read no text."""
    return regex.compile(text, regex.VERSION1)


def has_spaced_ideographs(text: str) -> bool:
    """Whether a text's Chinese characters and kana, if it has any, are already cut into words."""
    count = len(pattern(IDEOGRAPH).findall(text))
    return count <= _LONGEST_MEAN_WORD * len(pattern(rf"{IDEOGRAPH}(?=\s|$)").findall(text))


def spelling(text: str, is_turkic: bool = False) -> str:
    """In lower case and composed. What only shapes the letters, such as a ligature, is undone."""
    if not text.isascii():
        # The joiners stay, for they are a part of Persian and Indic spelling.
        text = pattern(r"[\p{Cf}\p{Variation_Selector}՛՜՞--[\u200c\u200d]]").sub("", text)
        shaped = r"[ſﬀ-ﬆⅠ-ⅿ₀-₉\p{dt=Font}\p{dt=Wide}\p{dt=Narrow}\uFB50-\uFDFF\uFE70-\uFEFC]+"
        text = pattern(shaped).sub(lambda run: unicodedata.normalize("NFKC", run[0]), text)
        text = plain_marks(text).replace("´", "'").strip("\u200c\u200d")
    return lower_case(text.replace("`", "'"), is_turkic)
