"""From a text to its words as they are spoken, each with its place in the text."""

import html
import re
from collections.abc import Container, Iterator
from functools import cache, lru_cache
from itertools import groupby
from typing import NamedTuple

import regex

from recog.phones.words import bare_word, lower_case, normal_spelling
from recog.text.boundaries import LETTER, SPACED_WORD, WORD, pattern, spelling
from recog.text.language import Language, Unspeakable, Words, data_table, language_of
from recog.text.numbers import Amount, amount_pattern, spoken_amount, written_date

_NOT_ONLY_LETTERS = re.compile(r"(?<!\S)[^\W\d_]*+(?:[^\w\s]|[\d_])\S*")
_NEXT_WORD = re.compile(r"\W{0,20}(\w{0,20})")
_COLON_IN_WORDS = ("fi", "sv")  # As in `EU:n`.

_PLAIN_WORDS = r"\p{LC}[\p{LC} ,]*(?<=\p{LC})(?=[\s,;!?\"”]|\Z)"
# Markers such as `<unk>` are words of an n-gram. HTML's tags and a terminal's colours are not.
_TAG = r"</?(?:[abipu]|br|em|strong)\s?/?>|</\w+>|<\w+\s+[\w-]+=[^<>]{1,200}>|\x1b\[[\d;]*m"
# Three alike are a rule or an ornament. The accents that are left out serve as quotation marks.
_SIGN = r"(?P<first>[\p{S}\p{No}&%‰٪％@#§--[`´]])(?:(?P=first){2,}+)?\p{M}*+"


class Token(NamedTuple):
    """`text[start:end]` is said as `words`. If there are none, it cannot be spoken."""

    start: int
    end: int
    words: Words

    @classmethod
    def at(cls, match: regex.Match, words: Words) -> "Token":
        return cls(match.start(), match.end(), words)


class Tokenizer:
    """Cuts text into words, and speaks its numbers, signs and abbreviations.

    A `known` word stays whole whatever is in it, as a lexicon's `well-known` and `a.m.` do. If it
    `cuts_ideographs`, each Chinese character is a word; otherwise they hold together up to a space.
    """

    def __init__(
        self, language: str, known: Container[str] = (), *, cuts_ideographs: bool = False
    ) -> None:
        self._language, self._known = language_of(language), known
        self._word = WORD if cuts_ideographs else SPACED_WORD

    def tokens(self, text: str) -> list[Token]:
        """A token for each written word, number and sign. Punctuation has none."""
        return [*filter(None, self._read(text, joins_plain_words=False))]

    def sentence_tokens(self, text: str) -> Iterator[list[Token]]:
        """The same, a sentence at a time."""
        runs = groupby(self._read(text, joins_plain_words=False), bool)
        return ([*filter(None, run)] for is_sentence, run in runs if is_sentence)

    def words(self, text: str, unspoken: list[str]) -> Words:
        """All that is said for a phrase. What cannot be spoken is added to `unspoken`."""
        return tuple(word for sentence in self.sentences(text, unspoken) for word in sentence)

    def sentences(self, text: str, unspoken: list[str]) -> Iterator[list[str]]:
        """As `words`. An unspoken number ends a sentence, since it keeps two words apart."""
        sentence: list[str] = []
        for token in self._read(text, joins_plain_words=True):
            if token and token.words:
                sentence += token.words
                continue
            if token:
                unspoken.append(text[token.start : token.end])
            if sentence and (not token or any(map(str.isdecimal, unspoken[-1]))):
                yield sentence
                sentence = []
        yield from filter(None, [sentence])

    def _read(self, text: str, *, joins_plain_words: bool) -> Iterator[Token | None]:
        """The tokens, and None where a sentence ends."""
        position = 0
        for known in self._known_words(text):
            yield from self._between(text, position, known.start, joins_plain_words)
            yield known
            position = known.end
        yield from self._between(text, position, len(text), joins_plain_words)

    def _between(
        self, text: str, start: int, end: int, joins_plain_words: bool
    ) -> Iterator[Token | None]:
        language = self._language
        token_pattern = _token_pattern(language, self._word, joins_plain_words)
        for match in token_pattern.finditer(text, start, end):
            if plain := match["plain"]:
                words = tuple(spelling(plain, language.is_turkic).replace(",", " ").split())
                if language.abbreviations.keys().isdisjoint(words):
                    yield Token.at(match, words)
                else:
                    yield from self._between(text, match.start(), match.end(), False)
            elif match["word"]:
                yield from _word(match, language)
            elif match["stop"]:
                yield from [None] * _ends_sentence(match, language)
            elif match["amount"]:
                yield from _amount(match, language)
            elif match["marker"]:
                yield None if match[0] == "</s>" else Token.at(match, (match[0].lower(),))
            else:
                yield from _sign(match, language)

    def _known_words(self, text: str) -> Iterator[Token]:
        for field in _NOT_ONLY_LETTERS.finditer(text) if self._known else ():
            spelled = normal_spelling(lower_case(field[0], self._language.is_turkic))
            word = bare_word(spelled, self._known)
            if word in self._known and not word.isalpha():
                before, _, after = spelled.partition(word)
                yield Token(field.start() + len(before), field.end() - len(after), (word,))


@cache
def _token_pattern(language: Language, word: str, joins_plain_words: bool) -> regex.Pattern:
    """Most words need no more than lower case, and are read far faster a run at a time."""
    kinds = {
        "plain": _PLAIN_WORDS if joins_plain_words else "(?!)",
        "amount": rf"{amount_pattern(language)}(?P<letters>['’]?(?={LETTER})(?:{word}))?",
        "word": rf"(?P<written>{word})(?P<dot>\.(?!\.))?",
        "leading_dot": r"(?<!\S)\.(?=\p{L}{2})",
        "stop": r"[\p{Sentence_Terminal}…]++",
        "marker": rf"</s>|(?!{_TAG})<\w+>",
        "other": rf"{_TAG}|&#?\w{{2,8}};|{_SIGN}",
    }
    either = "|".join(f"(?P<{kind}>{text})" for kind, text in kinds.items())
    return pattern(rf'(?=[^\s,;"“”])(?:{either})')  # That test spares the search many others.


def _following(match: regex.Match) -> str:
    following = _NEXT_WORD.match(match.string, match.end())
    return following[1] if following else ""


def _preceding(match: regex.Match) -> str:
    """What stands before a match, back to a space. It is empty if a space touches the match."""
    return match.string[max(match.start() - 20, 0) : match.start()].rpartition(" ")[2]


def _ends_sentence(stop: regex.Match, language: Language) -> bool:
    following = _following(stop)
    follows_day = "." in language.ordinal_endings and _preceding(stop).isdecimal()  # `3. Mai`
    return not (following[:1].islower() or (follows_day and following in language.months))


def _word(match: regex.Match, language: Language) -> Iterator[Token | None]:
    written, dot = match["written"], match["dot"] or ""
    word = spelling(written, language.is_turkic)
    listed = language.abbreviations
    readings = language.before_number(word + dot)
    if not (readings and _following(match)[:1].isdecimal()):
        readings = listed.get(word + dot) or listed.get(word, [])
    if readings:
        # Where two are listed, the first stands before a name: `St. Paul`, `Baker St.`
        reading = readings[0 if _following(match)[:1].isupper() else -1]
        yield Token(match.start(), match.end("written"), tuple(reading.split("_")))
        return
    words = (word,) if word.isalpha() else _parts(written, language)
    yield Token(match.start(), match.end("written"), words)
    is_initial = written.isupper() and len(word) == 1 and written != "I"
    if dot and not (is_initial or _are_initials(word) or _following(match)[:1].islower()):
        yield None


def _are_initials(word: str) -> bool:
    """As in `u.s` and `ph.d`."""
    return bool(re.fullmatch(r"[^\W\d]{1,2}(\.[^\W\d])+", word))


@lru_cache(1 << 14)
def _parts(written: str, language: Language) -> Words:
    """A word may have digits, dots and underscores in it. One whose digits cannot be spoken stays
    whole, for they may be letters there, as the tones of a romanization are.
    """
    word = spelling(written, language.is_turkic)
    inner = r"[\p{Pc}.]" if language.code in _COLON_IN_WORDS else r"[\p{Pc}.:]"
    says_dots = language.says("dot") and not (_are_initials(word) or _is_run_on(written))
    number = r"(\d++(?:[.,]\d++)*+)((?:st|nd|rd|th|s)$)?" if language.is_english else r"(\d++)()"
    words: list[str] = []
    for digits, ending, mark, letters in pattern(
        rf"{number}|({inner})|([^\d\s,;]+?(?=[\d\s]|{inner}|$))"
    ).findall(word):
        try:
            words += spoken_amount(Amount(digits, ending=ending), language) if digits else ()
        except Unspeakable:
            return tuple(word.split())
        if mark == "." and says_dots:
            words += language.sign("dot")
        elif letters.startswith("'") and words:
            words[-1] += letters
        elif letters:
            words.append(letters)
    return tuple(words)


def _is_run_on(written: str) -> bool:
    """Whether a dot in a word is a full stop that lacks its space."""
    return bool(pattern(r"\p{Ll}\.\p{Lu}(?!\p{Lu})").search(written))


def _amount(match: regex.Match, language: Language) -> Iterator[Token]:
    amount, letters = Amount(*(match[name] or "" for name in Amount._fields)), match["letters"]
    if _is_day_or_rank(amount, match, language):
        amount = amount._replace(ending=language.ordinal_endings[0])
    words = _amount_words(amount, language)
    if words and match["to"] and language.says("–"):
        words += language.sign("–")
    if letters:
        rest = _parts(letters, language)
        if not words:
            words = tuple(spelling(amount.number + letters, language.is_turkic).split())
        elif letters[0] in "'’":
            words = (*words[:-1], words[-1] + rest[0], *rest[1:])
        else:
            words += rest
    spaced = (match.start(name) for name in ("scale", "unit") if (match[name] or "")[:1].isspace())
    if len(words) > 1 and (space := next(spaced, None)):
        # `$5 million` is two written words, and the second is said as `million dollars`.
        number = _amount_words(amount._replace(currency="", scale="", unit=""), language)
        cut = min(max(len(number), 1), len(words) - 1)
        yield Token(match.start(), space, words[:cut])
        yield Token(space + 1, match.end(), words[cut:])
    else:
        yield Token.at(match, words)


def _is_day_or_rank(amount: Amount, match: regex.Match, language: Language) -> bool:
    """Whether a bare number is an ordinal: in `May 3`, or in German's `3. Mai`."""
    if amount != Amount(amount.number) or not re.fullmatch(r"[1-9]\d?", amount.number):
        return False
    if language.is_english:
        before = match.string[max(match.start() - 20, 0) : match.start()].split()[-1:]
        in_full = language.before_number("".join(before).lower())
        names = [*before, *map(str.title, in_full)]
        return int(amount.number) <= 31 and not language.months.isdisjoint(names)
    following = _following(match)
    has_dot = "." in language.ordinal_endings and match.string.startswith(". ", match.end())
    return has_dot and (following[:1].islower() or following in language.months)


@lru_cache(1 << 14)
def _amount_words(amount: Amount, language: Language) -> Words:
    try:
        if date := written_date(amount, language):
            return Tokenizer(language.tag).words(date, [])
        return spoken_amount(amount, language)
    except Unspeakable:
        return ()


def _sign(match: regex.Match, language: Language) -> Iterator[Token]:
    sign, before = html.unescape(match[0]), _preceding(match)
    if sign != match[0] and not pattern(_SIGN).match(sign):
        yield from [Token.at(match, ())] * sign.isalnum()  # HTML's quotes and spaces are none.
        return
    if sign == ".":
        sign = "dot"
    elif sign == "#":
        sign = "♯" if re.fullmatch(r"\W*[A-G]", before, re.IGNORECASE) else ""
    elif sign in "²³" and not re.search(r"(\d|(?<!\w)\w)$", before):
        sign = ""  # After a word it marks a footnote.
    try:
        is_unit = sign in data_table("units")
        words = language.measure((), 2, sign) if is_unit else language.sign(sign)
    except Unspeakable:
        words = ()
    yield Token.at(match, words)
