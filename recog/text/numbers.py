"""The words that are said for a written number, with its signs, its unit and its ending."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import regex

from recog.text.boundaries import LETTER
from recog.text.language import Language, Unspeakable, Words, data_table

_LONGEST_NUMBER = 15  # A longer one is a code, and is said digit by digit.
_MANY = 100  # A count for the plural of a unit, after a range or a million.
_SPACES = " \u00a0\u202f\u2009"
_SIGNS = {"-": "−", "–": "−", "№": "#", "No.": "#"}
_FRACTION_SIGN = "[¼-¾⅐-⅞]"
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,'])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d+))?")
# The short forms stand only after a currency: `$5m`, but not `5m`.
_SCALES = {"k": "thousand", "m": "million", "mn": "million", "b": "billion", "bn": "billion"}
_DENOMINATORS = {2: ("half", "halves"), 4: ("quarter", "quarters")}


def amount_pattern(language: Language) -> str:
    """For the package `regex`. Its groups are the fields of an Amount, and a range's dash `to`."""
    gap = f"[{_SPACES}]?"
    # Where a comma can part thousands, a plain space does so only in a round number.
    is_grouped = "" if language.decimal_mark == "," else r"(?! (?!(?:\d{3} ){0,3}000))"
    digits = r"\d++(?:[.,:'’٫٬]\d++)*+"
    grouped = rf"\d{{1,3}}{is_grouped}(?:[{_SPACES}]\d{{3}}(?!\d))++(?:[.,]\d++)?"
    typed_fraction = r"(?<=\b(?<![-–/.,:])\d{1,3}) [1-3]/[2-4]\b"  # As in `1 1/2`.
    currency = r"\p{Lu}{0,2}\p{Sc}"
    last_currency = r"(?(currency)(?!)|\p{Sc}(?!\.\d))"
    endings, scale = [ending for ending in language.ordinal_endings if ending != "."], "(?!)"
    if language.is_english:
        endings += ["s", "'s", "’s"]
        short = rf"(?(currency)(?:{_any_of(_SCALES)})|(?!))"
        scale = rf"[{_SPACES}-](?:thousand|[mb]illion|trillion)|{short}"
    ends = rf"(?!{LETTER}|[\p{{M}}\d]|['’]{LETTER})"
    return (
        rf"(?P<sign>(?<![\w\p{{Pd}}%°)])[-–−+±]|[#№]{gap}|No\.{gap})?"
        rf"(?:(?P<currency>{currency}|%(?=\d)){gap}(?P<inner_sign>[-−])?)?"
        rf"(?:(?P<number>{grouped}|{digits}|(?<![\w.])\.\d++)(?P<more>(?:[-–/]{digits})*+)"
        rf"(?P<fraction>{gap}{_FRACTION_SIGN}|{typed_fraction})?|(?P<fraction>{_FRACTION_SIGN}))"
        rf"(?:(?P<ending>(?i:{_any_of(endings)})){ends}|(?:(?P<scale>(?i:{scale})){ends})?"
        rf"(?:(?P<unit>{gap}(?:{_any_of(data_table('units'))}|{last_currency})){ends})?)"
        r"(?P<to>[-–](?=\p{Sc}?\d))?"  # As in `$5-$10`. Plain numbers have their range in `more`.
    )


def _any_of(texts: Iterable[str]) -> str:
    return "|".join(map(regex.escape, sorted(texts, key=len, reverse=True))) or "(?!)"


class Amount(NamedTuple):
    """The parts of a number as it is written, of which most are usually empty."""

    number: str = ""
    sign: str = ""  # A minus, a plus or a number sign.
    currency: str = ""  # Before the number. Turkish has its percent sign there too.
    inner_sign: str = ""  # As in `$-5`.
    more: str = ""  # Further numbers, each after a dash or a slash.
    fraction: str = ""
    ending: str = ""  # An ordinal's or a plural's.
    scale: str = ""
    unit: str = ""


def spoken_amount(amount: Amount, language: Language) -> Words:
    """Raises Unspeakable if the language lacks a word that is needed."""
    amount = Amount(*map(str.strip, amount))._replace(
        number=_plain_digits(amount.number), more=_plain_digits(amount.more)
    )
    sign, unit = amount.sign or amount.inner_sign, amount.currency or amount.unit
    opening = language.sign(_SIGNS.get(sign, sign)) if sign else ()
    unit = unit.removeprefix("US")
    is_bare = not (sign or unit or amount.scale or amount.fraction)
    is_single = not (amount.more or amount.scale or amount.fraction)
    if (value := _value(amount.number, language) if is_single else None) is not None:
        if amount.ending.lower() in language.ordinal_endings and value == int(value):
            with suppress(Unspeakable):
                return opening + language.number(int(value), "ordinal")
        if unit and unit not in data_table("units"):
            with suppress(Unspeakable):
                return opening + _price(value, unit, language)
    words = _numbers(amount.number, amount.more, language, is_bare) if amount.number else ()
    if amount.fraction:
        words += _fraction(amount.fraction, language, after_whole=bool(words))
    if scale := amount.scale.lower().lstrip("-"):
        words += (_SCALES.get(scale, scale),)
    if amount.ending.lower().endswith("s"):
        words = (*words[:-1], re.sub("(?<=x)$", "e", re.sub("y$", "ie", words[-1])) + "s")
    if unit:
        words = language.measure(words, _MANY if value is None else value, unit)
    return opening + words


def written_date(amount: Amount, language: Language) -> str | None:
    """With its month by name, if the amount is a date whose order is beyond doubt."""
    text = _plain_digits(amount.number + amount.more)
    if amount != Amount(amount.number, more=amount.more):
        return None
    with suppress(ValueError):
        if re.fullmatch(r"[12]\d{3}-\d\d-\d\d", text):
            return language.written_date(datetime.date.fromisoformat(text))
        if re.fullmatch(r"\d\d?\.\d\d?\.[12]\d{3}", text) and language.decimal_mark == ",":
            return language.written_date(datetime.date(*map(int, reversed(text.split(".")))))
    return None


def _plain_digits(text: str) -> str:
    """With the digits of any script in ASCII, and `'` for whatever can only part thousands."""
    if not text.isascii():
        text = re.sub(r"[^\x00-\x7f]", lambda c: str(unicodedata.digit(c[0], c[0])), text)
    return re.sub(rf"(?<=\d)[{_SPACES}’٬](?=\d)", "'", text)


def _whole_and_fraction(number: str, language: Language) -> tuple[str, str, str] | None:
    """The whole part, the decimal mark and the fraction; None if it is no single number."""
    if number.isdigit():
        return number, "", ""
    if grouped := _GROUPED.fullmatch(number.replace("٫", ".") if "'" in number else number):
        whole, between, mark, fraction = grouped.groups("")
        if mark or whole.count(between) > 1 or between != language.decimal_mark:
            return whole.replace(between, ""), mark, fraction
    parts = re.fullmatch(r"(\d*)([.,٫])(\d+)", number)
    if parts and (parts[2] != "," or language.decimal_mark == ","):
        return parts[1], parts[2].replace("٫", language.decimal_mark), parts[3]
    return None


def _value(number: str, language: Language) -> Decimal | None:
    parts = _whole_and_fraction(number, language)
    is_usable = parts and len(parts[0] + parts[2]) <= _LONGEST_NUMBER
    return Decimal(f"0{parts[0]}.{parts[2]}") if parts and is_usable else None


def _digit_by_digit(digits: str, language: Language) -> Words:
    return tuple(word for digit in digits for word in language.number(int(digit)))


def _whole(digits: str, language: Language) -> Words:
    is_code = len(digits) > _LONGEST_NUMBER or digits.startswith("0")
    return (
        _digit_by_digit(digits, language) if is_code or not digits else language.number(int(digits))
    )


def _number(number: str, language: Language, may_be_year: bool) -> Words:
    """A whole number, a decimal, a year, a time, or parts such as a version's."""
    years = r"1[1-9]\d\d|20\d\d" if language.is_english else r"1[1-9]\d\d"
    if may_be_year and language.says_years and re.fullmatch(years, number):
        return language.number(int(number), "year")
    if parts := _whole_and_fraction(number, language):
        whole, mark, fraction = parts
        if not mark:
            return _whole(whole, language)
        if language.says(mark):
            point = language.sign(mark)
            return _whole(whole, language) + point + _digit_by_digit(fraction, language)
        words = language.number(value) if (value := _value(number, language)) is not None else ()
        if words in ((), _whole(whole, language)) and fraction.strip("0"):
            raise Unspeakable  # num2words drops some fractions.
        return words or _whole(whole, language)
    if time := re.fullmatch(r"(\d\d?):([0-5]\d)", number):
        hour, minute = (language.number(int(part)) for part in time.groups())
        if time[2] == "00":
            return hour + ("o'clock",) * language.is_english
        return hour + ("oh",) * (language.is_english and time[2] < "10") + minute
    point = language.sign(".") if language.says(".") else ()
    fields = re.findall(r"\d+|\.", number)
    return tuple(
        w for field in fields for w in (point if field == "." else _whole(field, language))
    )


def _numbers(first: str, more: str, language: Language, may_be_year: bool) -> Words:
    """One number; or several as a range, a fraction, a telephone number, or just in a row."""
    numbers = [first, *re.split("[-–/]", more)[1:]]
    if re.fullmatch(r"(1-)?(\d{3}-){1,2}\d{4}", first + more) and not more.endswith("00"):
        return _digit_by_digit("".join(numbers), language)
    with suppress(Unspeakable):
        return _fraction(first + more, language, after_whole=False)
    words = [_number(number, language, may_be_year) for number in numbers]
    if len(numbers) == 2 and more[0] != "/" and language.says("–"):
        low, high = (_value(number, language) for number in numbers)
        # A range may leave out its century, and may be of times. A score falls.
        if low is None or high is None or low < high or len(first) == 4 == 2 * len(numbers[1]):
            words.insert(1, language.sign("–"))
    return tuple(word for number in words for word in number)


def _fraction(text: str, language: Language, *, after_whole: bool) -> Words:
    """`3/4` or `¾`. Only English is known, and `9/11` is no fraction."""
    parts = re.fullmatch(r"([1-9])[/⁄]([2-9]|10|16|32|100)", unicodedata.normalize("NFKC", text))
    if not (parts and language.is_english and int(parts[1]) < int(parts[2])):
        raise Unspeakable
    count, denominator = map(int, parts.groups())
    ordinal = " ".join(language.number(denominator, "ordinal")).removeprefix("one ")
    name = _DENOMINATORS.get(denominator, (ordinal, f"{ordinal}s"))[count > 1]
    numerator = ("a",) if after_whole and count == 1 else language.number(count)
    return ("and",) * after_whole + numerator + tuple(name.split())


def _price(value: Decimal, currency: str, language: Language) -> Words:
    """One with two decimal places, which are said as a number of their own."""
    if value.as_tuple().exponent != -2:
        raise Unspeakable
    whole, hundredths = divmod(int(100 * value), 100)
    words = language.measure(language.number(whole), whole, currency)
    if not hundredths:
        return words
    if not language.is_english:
        return words + language.number(hundredths)
    name = language.sign(currency, hundredths, hundredth=True)
    return words * bool(whole) + language.number(hundredths) + name
