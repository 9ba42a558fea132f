"""The letters that a recognizer writes: how a word is spelled in them, and read back."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from recog._util.lines import translated
from recog._util.ragged import Ragged
from recog.phones.pieces import as_bytes, is_byte, with_bytes_joined
from recog.phones.words import has_dotless_i, lower_case, plain_marks

HYPHEN = "-"
SEPARATORS = ".,:"  # Between digits they belong to the number. Elsewhere they are punctuation.

# Unicode counts these as punctuation, but they are spoken, or stand inside words.
_SIGNS, _IN_WORDS = "%‰&@#/§", "'-·׳״"
_LOOSE_MARKS = re.compile(r"(?<!\d)[.,:]|[.,:](?!\d)")
# The scripts that put no space between words.
_UNSPACED = ("CJK", "HIRAGANA", "KATAKANA", "IDEOGRAPHIC", "THAI", "LAO", "KHMER", "MYANMAR")
_FIRST_BYTES_OF_CJK = as_bytes(bytes(range(0xE3, 0xEA)))
# A Korean table may have one letter for a consonant, wherever in its syllable that stands.
_FREE_JAMO = re.compile(r"([ㄱ-ㅎ])([ㅏ-ㅣ])(?:([ㄱ-ㅎ])(?![ㅏ-ㅣ]))?")
_MOST_SOUNDED_LETTERS = 250
_PLACES_OF_JAMO = "CHOSEONG", "JUNGSEONG", "JONGSEONG"


def _is_letter(character: str) -> bool:
    """Whether it can be a part of a word. Digits and signs can."""
    category = unicodedata.category(character)
    return category[0] in "LMNS" or category in ("Cf", "Cs") or character in _SIGNS + _IN_WORDS


def is_sign(character: str) -> bool:
    """Whether it is a digit or a sign: a part of a word, but not of its sound."""
    return unicodedata.category(character)[0] in "NS" or character in _SIGNS


def _plain(text: str, is_turkic: bool, separators: str) -> str:
    """In lower case and composed, with a space for each punctuation mark."""
    text = plain_marks(lower_case(text, is_turkic))
    return "".join([c if _is_letter(c) or c in separators else " " for c in text])


def plain_texts(texts: Sequence[str]) -> list[str]:
    """What each of a table's `written_texts` has of a word: its letters, and spaces."""
    joined = [with_bytes_joined(text, "surrogateescape") for text in texts]
    characters = set("".join(joined))
    separators = SEPARATORS if any(map(str.isdecimal, characters)) else ""
    # A table of capitals has one sigma. Lower case would give it two, by its place in each piece.
    joined = joined if "ς" in characters else [text.replace("Σ", "σ") for text in joined]
    plain = map(partial(_plain, is_turkic=has_dotless_i(characters), separators=separators), joined)
    return [
        as_bytes(new.encode("utf-8", "surrogateescape")) if any(map(is_byte, old)) else new
        for old, new in zip(texts, plain, strict=True)
    ]


class _Translation(dict[int, str]):
    """A table for `str.translate`, filled as characters come."""

    def __init__(self, translate: Callable[[str], str]) -> None:
        self._translate = translate

    def __missing__(self, code: int) -> str:
        return self.setdefault(code, self._translate(chr(code)))


@dataclass(frozen=True)
class Script:
    """A recognizer's letters, in lower case. Digits, signs and bytes count as letters."""

    letters: tuple[str, ...] = ()
    has_spaces: bool = True  # Whether it writes word boundaries at all.

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Script":
        """Of some `plain_texts`."""
        letters = set("".join(texts))
        return cls(tuple(sorted(letters - {" "})), " " in letters)

    def __reduce__(self) -> tuple[object, ...]:
        return Script, (self.letters, self.has_spaces)

    def for_sounds(self) -> "Script":
        """Without what only parts words. A layer's tables grow with the square of its letters, so
        of very many letters it keeps the lowest, which are those of the alphabets.
        """
        letters = [letter for letter in self.letters if letter not in HYPHEN + SEPARATORS]
        return Script(tuple(letters[:_MOST_SOUNDED_LETTERS]), self.has_spaces)

    def spell(self, word: str) -> str:
        """A normal spelling in these letters. What they cannot write stays as it is."""
        return word.translate(self._spellings)

    def spell_all(self, words: Sequence[str]) -> Ragged:
        """The code points of each word, as `spell` writes it."""
        return Ragged.of_text(translated(words, self._spellings))

    def can_spell(self, word: str) -> bool:
        return bool(letters := self.spell(word)) and self._letters.issuperset(letters)

    def words(self, letters: str) -> list[str]:
        """The normal spellings of the words in some letters, or in any text."""
        if not (letters.isascii() and letters.isalpha()):
            text = _FREE_JAMO.sub(_syllable, with_bytes_joined(letters))
            text = _plain(text, self._is_turkic, SEPARATORS)
            if "ς" not in self._letters:
                text = re.sub(r"(?<=\w)σ\b", "ς", text)
            words = (word.strip(HYPHEN) for word in _LOOSE_MARKS.sub(" ", text).split())
            return [*filter(None, words)]
        return [lower_case(letters, self._is_turkic)]

    def word(self, letters: str) -> str:
        """The same, for the letters of one word."""
        return "".join(self.words(letters))

    def needs_no_space(self, letter: str) -> bool:
        """Whether a word may start or end with a letter, and have no boundary there."""
        if not self.has_spaces:
            return True
        if is_byte(letter):
            return letter in _FIRST_BYTES_OF_CJK
        return unicodedata.name(letter, "").startswith(_UNSPACED)

    @cached_property
    def is_unspaced(self) -> bool:
        return 2 * sum(map(self.needs_no_space, self.letters)) > len(self.letters)

    @cached_property
    def _letters(self) -> frozenset[str]:
        return frozenset(self.letters)

    @cached_property
    def _is_turkic(self) -> bool:
        return has_dotless_i(self._letters)

    @cached_property
    def _spellings(self) -> _Translation:
        def spelling(character: str) -> str:
            in_bytes = as_bytes(character.encode("utf-8", "surrogateescape"))
            ways = self._composed_of(character), in_bytes, character.casefold()
            return next((w for w in ways if w and self._letters.issuperset(w)), character)

        table = _Translation(spelling)
        table[ord("_")] = ""  # It stands for the spaces of a phrase.
        return table

    def _composed_of(self, character: str) -> str | None:
        """The fewest letters that make a character: itself, or a letter and a mark, or more."""
        if character in self._letters:
            return character
        parts = unicodedata.normalize("NFD", character)
        for place in reversed(range(1, len(parts))):
            rest = unicodedata.normalize("NFC", parts[:place] + parts[place + 1 :])
            can_come_last = len(rest) == 1 and (
                unicodedata.normalize("NFC", rest + parts[place]) == character
            )
            if can_come_last and all(halves := [*map(self._composed_of, (rest, parts[place]))]):
                return "".join(filter(None, halves))
        return jamo if (jamo := _free_jamo(character)) in self._letters else None


NO_LETTERS = Script()


def _free_jamo(character: str) -> str:
    kind, _, name = unicodedata.name(character, "").removeprefix("HANGUL ").partition(" ")
    return _named(f"HANGUL LETTER {name}", character) if kind in _PLACES_OF_JAMO else character


def _syllable(jamo: re.Match[str]) -> str:
    return "".join(
        _named(unicodedata.name(letter).replace("LETTER", place), letter)
        for letter, place in zip(filter(None, jamo.groups()), _PLACES_OF_JAMO, strict=False)
    )


def _named(name: str, default: str) -> str:
    try:
        return unicodedata.lookup(name)
    except KeyError:
        return default
