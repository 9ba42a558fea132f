"""What one language says for numbers, signs and units: from num2words, CLDR and our own tables."""

import datetime
import re
import threading
from contextlib import suppress
from decimal import Decimal
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from recog._util.files import table_rows
from recog.phones.words import TURKIC
from recog.text.boundaries import SPACED_WORD, pattern, spelling

if TYPE_CHECKING:
    from babel import Locale

Words = tuple[str, ...]

_NUM2WORDS_CODES = {"kk": "kz", "nb": "no", "nn": "no"}
# CLDR has these signs only in their own languages.
_CURRENCY_CODES = {"₽": "RUB", "₺": "TRY", "₴": "UAH"}

_converting = threading.Lock()  # num2words keeps a number's state in one object for each language.


class Unspeakable(Exception):
    """The language has no words for something, as far as we know it."""


@cache
def data_table(name: str) -> dict[str, list[str]]:
    rows = table_rows(Path(__file__).with_name("data") / f"{name}.tsv", 2)
    return {row[0]: row[1:] for row in rows}


@cache
def language_of(tag: str) -> "Language":
    return Language(tag)


class Language:
    """That of a tag such as `de`, `pt-BR` or `deu`, or of a name in English."""

    def __init__(self, tag: str) -> None:
        self.tag = tag
        code, *rest = re.split("[-_]", tag.strip())
        self.code = code.lower() if len(code) == 2 else _shortest_code(code.lower())
        self._region = next((part.upper() for part in rest if len(part) == 2), "")
        self.is_english, self.is_turkic = self.code == "en", self.code in TURKIC
        row = data_table("languages").get("no" if self.code in ("nb", "nn") else self.code, [])
        self._signs = {sign: said for sign, _, said in (field.partition(":") for field in row)}
        self.ordinal_endings = [*filter(None, self._signs.get("ordinal", "").split("/"))]
        self.says_years = "years" in self._signs
        self.abbreviations = data_table("abbreviations") if self.is_english else {}

    def before_number(self, abbreviation: str) -> list[str]:
        """The readings of one that needs a number after it, as `jan.` does."""
        return self.abbreviations.get(f"{abbreviation}#", [])

    def says(self, sign: str) -> bool:
        return sign in self._signs

    def sign(self, sign: str, count: Decimal | int = 2, *, hundredth: bool = False) -> Words:
        """A sign's words, or a currency's after a `count`."""
        forms = self._signs.get(sign, "").split("/")[2 * hundredth :][:2]
        if not any(forms):
            raise Unspeakable
        return tuple(forms[0 if count == 1 else -1].split("_"))

    def number(self, value: Decimal | int, form: str = "cardinal") -> Words:
        """`value` is not negative, for num2words gets those wrong in several languages."""
        from num2words import CONVERTER_CLASSES, num2words

        # Of a code that it lacks, num2words would take the first two letters: Finnish for `fil`.
        codes = f"{self.code}_{self._region}", _NUM2WORDS_CODES.get(self.code, self.code)
        code = next(filter(CONVERTER_CLASSES.__contains__, codes), None)
        if code is None or value >= 10 ** int(self._signs.get("digits", 99)):
            raise Unspeakable
        try:
            with _converting:
                text = num2words(value, lang=code, to=form)
        except Exception:  # Its languages fail in many ways, with no common base.
            raise Unspeakable from None
        if not (words := self._words(text)):
            raise Unspeakable
        return words

    def measure(self, number: Words, count: Decimal | int, unit: str) -> Words:
        """A number's words with those of a unit or a currency, in the language's order."""
        from babel.numbers import get_currency_name
        from babel.units import format_unit

        if self.says(unit):
            return number + self.sign(unit, count)
        if names := data_table("units").get(unit):
            text = format_unit(count, names[0], "long", "0", self._locale)
            before, *after = re.split(r"\d+", text)
            if unit in text or not after:  # CLDR has only the sign for it.
                raise Unspeakable
            return self._words(before) + number + self._words(after[0])
        code = self._currency_codes.get(unit)
        if not code or (name := get_currency_name(code, count, self._locale)) == code:
            raise Unspeakable
        return number + self._words(name)

    def written_date(self, date: datetime.date) -> str:
        from babel.dates import format_date

        return str(format_date(date, "long", self._locale))

    @cached_property
    def months(self) -> set[str]:
        """Their names as they stand in a date."""
        with suppress(Unspeakable):
            return set(self._locale.months["format"]["wide"].values())
        return set()

    @cached_property
    def decimal_mark(self) -> str:
        from babel.numbers import get_decimal_symbol

        with suppress(Unspeakable):
            return get_decimal_symbol(self._locale)
        return "."

    @cached_property
    def _locale(self) -> "Locale":
        from babel import Locale, localedata

        names = f"{self.code}_{self._region}", self.code
        if not (name := next((n for n in names if n.isidentifier() and localedata.exists(n)), "")):
            raise Unspeakable
        return Locale.parse(name)

    @cached_property
    def _currency_codes(self) -> dict[str, str]:
        from babel import Locale

        # The language's own signs win, as `$` in Mexico. Many write `EUR`, and have none for `€`.
        locales = Locale("en"), self._locale
        signs = {sign: code for locale in locales for code, sign in locale.currency_symbols.items()}
        return _CURRENCY_CODES | signs

    def _words(self, text: str) -> Words:
        return tuple(pattern(SPACED_WORD).findall(spelling(text, self.is_turkic)))


def _shortest_code(name: str) -> str:
    from babel import Locale
    from babel.core import get_global

    codes = {english.lower(): code for code, english in Locale("en").languages.items()}
    alias = get_global("language_aliases").get(name) or codes.get(name, name)
    return str(alias).partition("_")[0]
