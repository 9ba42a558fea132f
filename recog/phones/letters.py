"""Tables of letters and subwords, as Transformers, NeMo, icefall and ESPnet write them."""

import re
import unicodedata
from collections.abc import Collection

from recog.phones.features import PAUSE, feature_table, split_stress

# Markers such as <s>, [SIL], +NSN+ and Kaldi's #1 stand for no sound and no letter.
MARKER = re.compile(r"<.*>|\[.*\]|\+.*\+|#\d+|\{.+\}|")
WORD_START, WORD_GOES_ON = "▁", "##"
_BOUNDARIES = ("|", " ", "<space>", "<spc>", "[space]")
_BYTE_LEVEL_SPACE = "Ġ"
# These occur in almost every table of IPA, and in hardly any alphabet.
_ONLY_IPA = set("əɪʊʃʒɹʌɑːˈˌɡʁɾɐɚɝɫʰʔɜɒɕʂʐɨʲ")
_ALSO_LETTERS = set("æðθŋɛɔøœ")


def is_boundary(symbol: str) -> bool:
    return symbol.lower() in _BOUNDARIES


def has_ipa(text: str) -> bool:
    return not _ONLY_IPA.isdisjoint(text)


def has_subwords(symbols: Collection[str]) -> bool:
    marks = WORD_START, WORD_GOES_ON, _BYTE_LEVEL_SPACE
    return any(symbol.startswith(marks) and symbol not in marks for symbol in symbols)


def _cores(symbols: Collection[str]) -> list[str]:
    plain = (s for s in symbols if not MARKER.fullmatch(s) and not is_boundary(s))
    return [core for s in plain if (core := s.removeprefix(WORD_GOES_ON).lstrip(WORD_START))]


def are_letters(symbols: Collection[str]) -> bool:
    """Whether a table spells words, as opposed to writing phones in ARPAbet, IPA or X-SAMPA."""
    cores = _cores(symbols)
    characters = set("".join(cores))
    lacks_letters = len(set("cqxy") - {character.lower() for character in characters}) > 1
    arpabet = [core for core in cores if split_stress(core)[0].lower() in feature_table()]
    if not cores or len(arpabet) > 0.8 * len(cores):
        return False
    if len(characters & _ONLY_IPA) > 1:
        return False
    if lacks_letters and characters & (_ONLY_IPA | _ALSO_LETTERS) and characters & set("kmnt"):
        return False
    if "@" in characters and not characters >= set("bcdfghjklmnpqrstvwxz"):
        return False  # X-SAMPA.
    if "@" in characters and not has_subwords(symbols) and any(len(core) > 1 for core in cores):
        return False
    single = [core for core in cores if len(core) == 1 and not core.isdigit()]
    return has_subwords(symbols) or len(single) > 0.6 * len(cores)


def spelled_out(symbols: Collection[str]) -> list[tuple[str, ...]]:
    """Each symbol as lower-case letters, with PAUSE for a word boundary. Punctuation other than
    an apostrophe is no part of a word, and a hyphen parts two words.
    """
    marks_inside = any(symbol.startswith(WORD_GOES_ON) and symbol[2:] for symbol in symbols)
    is_byte_level = sum(symbol.startswith(_BYTE_LEVEL_SPACE) for symbol in symbols) > 1

    def letters(symbol: str) -> tuple[str, ...]:
        if is_boundary(symbol):
            return (PAUSE,)
        if MARKER.fullmatch(symbol):
            return ()
        if marks_inside:
            goes_on = symbol.startswith(WORD_GOES_ON) or symbol in "'’"
            symbol = symbol.removeprefix(WORD_GOES_ON) if goes_on else WORD_START + symbol
        symbol = symbol.replace(_BYTE_LEVEL_SPACE, " ") if is_byte_level else symbol
        text = unicodedata.normalize("NFC", symbol.lower()).replace("’", "'")
        return tuple(
            PAUSE if character in f"{WORD_START} -" else character
            for character in text
            if character in f"{WORD_START} -'" or unicodedata.category(character)[0] in "LMN"
        )

    return [letters(symbol) for symbol in symbols]
