"""From text as people write it to sentences of the words that would be spoken."""

import re
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path

from lattices.formats.strings import TRN_LINE
from recog._util.files import InputFile, PathLike, reading, table_rows
from recog.errors import RecogError, log
from recog.lexicon.morphs import UNSTRESSED_ROOT, Morph, are_morphs
from recog.lm.ngram import UNKNOWN
from recog.phones.words import bare_word, is_turkic, lower_case, normal_spelling

_LETTERS = (
    r"[^\W\d_](?:[^\W\d_]|[\u0300-\u036f\u0900-\u0963\u0981-\u0dff\u0e31-\u0ecd\u064b-\u065f])*"
)
_WORD = rf"{_LETTERS}(?:'{_LETTERS})*"
_TOKEN = re.compile(
    rf"<\w+>|(?:[^\W\d_]\.){{2,}}|{_WORD}(?:\.(?!\.))?"
    r"|[$£€]?\d+(?:[,.:]\d+)*(?:%|(?:st|nd|rd|th|'?s)\b)?|&|[.!?…。！？]+"
)
_APOSTROPHES = str.maketrans({"’": "'", "ʼ": "'", "\u00ad": None})
_STOP = "."
_CURRENCIES = {"$": ("dollar", "cent"), "£": ("pound", "penny"), "€": ("euro", "cent")}
_LONGEST_NUMBER = 15
_SHORTEST_WRAPPED_LINE = 45


@cache
def _abbreviations() -> dict[str, list[str]]:
    rows = table_rows(Path(__file__).with_name("abbreviations.tsv"), 2)
    return {row[0]: row[1:] for row in rows}


@lru_cache(1 << 14)
def spoken_number(text: str, language: str) -> tuple[str, ...]:
    """The words of a number, which may be an amount, a share, a time, a year or an ordinal.

    Raises a RecogError in a language whose numbers are not known.
    """
    from num2words import num2words

    def say(value: object, form: str = "cardinal") -> list[str]:
        try:
            return re.findall(_WORD, num2words(value, lang=language, to=form).lower())
        except (NotImplementedError, OverflowError):
            raise RecogError(
                f"{text!r} has digits, which cannot be spoken in the language {language!r}. "
                "Write them out, or name the language with --language."
            ) from None

    def whole(digits: str) -> list[str]:
        is_code = len(digits) > _LONGEST_NUMBER or (digits[0] == "0" and len(digits) > 1)
        return (
            [word for digit in digits for word in say(int(digit))] if is_code else say(int(digits))
        )

    parts = re.fullmatch(r"(\D?)([\d,.:]*\d)(.*)", text)
    assert parts
    currency, digits, ending = parts.groups()
    if not language.startswith("en"):
        digits = re.sub(r"\.(?=\d{3}\b)", "", digits)
        return tuple(word for own in re.findall(r"\d+", digits) for word in whole(own))
    is_year = re.fullmatch(r"1[1-9]\d\d|20\d\d", digits) and not currency and ending != "%"
    digits = re.sub(r",(?=\d{3}\b)", "", digits)
    first, *rest = re.split("[,.:]", digits)
    if ending in ("st", "nd", "rd", "th") and not rest and len(first) <= _LONGEST_NUMBER:
        return tuple(say(int(first), "ordinal"))
    words = say(int(first), "year") if is_year else whole(first)
    if currency:
        unit, small = _CURRENCIES[currency]
        name = [unit + "s" * (digits != "1" and first != "1")]
        if len(rest) == 1 and len(rest[0]) == 2:
            cents = int(rest[0])
            plural = small if cents == 1 else "pence" if small == "penny" else f"{small}s"
            return (*words, *name, *([*say(cents), plural] if cents else ()))
    if re.fullmatch(r"\d\d?:[0-5]\d", digits):
        minutes = int(rest[0])
        words = [
            *say(int(first)),
            *["oh"] * (0 < minutes < 10),
            *(say(minutes) if minutes else ["o'clock"]),
        ]
    elif re.fullmatch(r"\d+\.\d+", digits):
        words += ["point", *(word for digit in rest[0] for word in say(int(digit)))]
    else:
        words += [word for own in rest for word in whole(own)]
    if ending.endswith("s"):
        words[-1] = re.sub("y$", "ie", words[-1]) + "s"
    return (*words, *(name if currency else ()), *["percent"] * (ending == "%"))


def _tokens(text: str, language: str, known: Container[str]) -> Iterator[str]:
    """Words, and _STOP where a sentence ends."""
    is_english, turkic = language.startswith("en"), is_turkic(language)
    abbreviations = _abbreviations() if is_english else {}
    if known:  # A lexicon's `well-known` and `a.m.` stay whole.
        for field in text.split():
            word = bare_word(lower_case(field, turkic), known)
            if word in known and not word.isalpha():
                yield word
            else:
                yield from _tokens(field, language, ())
        return
    tokens = _TOKEN.findall(text if text.isascii() else text.translate(_APOSTROPHES))
    for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
        word = token.lower() if token.isascii() and not turkic else lower_case(token, turkic)
        if word.isalpha() and word not in abbreviations:
            yield word
        elif word[0] in ".!?…。！？":
            if not following[:1].islower():
                yield _STOP
        elif word[0].isdigit() or word[0] in _CURRENCIES:
            yield from spoken_number(word, language)
        elif word == "&":
            yield from ["and"] * is_english
        elif own := abbreviations.get(word) or abbreviations.get(word.removesuffix(".")):
            # Where two are listed, the first stands before a name: `St. Paul`, `Baker St.`
            yield from own[0 if following[:1].isupper() else -1].split("_")
        elif word.count(".") > 1:
            yield from word.split(".")[:-1]
        else:
            yield normal_spelling(word.removesuffix("."))
            is_initial = len(word) == 2 and token.isupper() and token != "I."
            if word.endswith(".") and not (is_initial or following[:1].islower()):
                yield _STOP


def spoken_words(text: str, language: str) -> list[str]:
    """The words of a phrase."""
    return [word for word in _tokens(text, language, ()) if word != _STOP]


def text_files(paths: Sequence[PathLike]) -> Iterator[Path]:
    """Each file, and the files of each folder that are not hidden."""
    for path in map(Path, paths):
        if not path.is_dir():
            yield path
            continue
        inside = (own for own in sorted(path.rglob("*")) if own.is_file())
        files = [
            own for own in inside if not any(p.startswith(".") for p in own.relative_to(path).parts)
        ]
        if not files:
            raise RecogError(f"{path}: the folder has no text. Check the name.")
        yield from files


def read_sentences(
    path: PathLike, language: str, known: Container[str] = ()
) -> Iterator[list[str]]:
    """A sentence ends at its full stop, and with its paragraph. Ids before lines are dropped."""
    with _reading_words(path) as file:
        yield from sentences_of(file, language, known)


def spoken_lines(
    path: PathLike, language: str, known: Container[str]
) -> Iterator[tuple[str, list[str], str]]:
    """The words of each line, between its id as Kaldi has it and its id as trn has it."""
    with _reading_words(path) as file:
        for before, text, after in _between_ids(file, known):
            try:
                words = [word for word in _tokens(text, language, known) if word != _STOP]
            except RecogError as error:
                raise file.error(str(error)) from None
            yield before, words, after


def _between_ids(file: InputFile, known: Container[str]) -> Iterator[tuple[str, str, str]]:
    is_trn = all(map(TRN_LINE.fullmatch, file.first_lines()))
    is_keyed = not is_trn and _has_ids(file, known)
    for line in file.lines(blank=True):
        if is_trn and (parts := TRN_LINE.fullmatch(line)):
            yield "", parts[1], f"({parts[2]})"
        else:
            id, _, text = " ".join(line.split()).partition(" ") if is_keyed else ("", "", line)
            yield id, text, ""


@contextmanager
def _reading_words(path: PathLike) -> Iterator[InputFile]:
    with reading(path) as file:
        if has_tagged_morphs(file):
            raise file.error("it has tagged morphs, and no words. Give the text as it was written.")
        yield file


def has_tagged_morphs(file: InputFile) -> bool:
    return are_morphs([field for line in file.first_lines() for field in line.split()])


def sentences_of(file: InputFile, language: str, known: Container[str]) -> Iterator[list[str]]:
    """As `read_sentences`. Of tagged morphs, each line is a sentence, and keeps its tags."""
    if has_tagged_morphs(file):
        # No word starts with a morph that has no tag, so such a field may be an id.
        openings = (normal_spelling(line.split()[0]) for line in file.first_lines())
        tagged = {field for field in openings if Morph.of_token(field).kind != UNSTRESSED_ROOT}
        rows = (text.split() for _, text, _ in _between_ids(file, tagged | {UNKNOWN}))
        yield from ([*map(normal_spelling, row)] for row in rows if row)
        return
    unspoken = 0
    for paragraph in _paragraphs(file, known):
        try:
            tokens = list(_tokens(paragraph, language, known))
        except RecogError:  # The numbers cannot be spoken, so each ends a sentence.
            paragraph, count = re.subn(r"\S*\d\S*", " ! ", paragraph)
            tokens = list(_tokens(paragraph.replace("! ", "! ! "), language, known))
            unspoken += count
        start = 0
        tokens.append(_STOP)
        while start < len(tokens):
            stop = tokens.index(_STOP, start)
            if stop > start:
                yield tokens[start:stop]
            start = stop + 1
    if unspoken:
        log.warning(
            f"{file.name}: {unspoken} numbers were left out. To speak them, give --language."
        )


def _has_ids(file: InputFile, known: Container[str]) -> bool:
    """Whether each line starts with an id, as in Kaldi's text file. A notice says so."""
    head = file.first_lines()
    openings = [bare_word(line.split()[0], known) for line in head]
    strangers = {word for word in openings if word not in known}
    numbered = [word for word in strangers if re.search(r"\d\D|\D\d|_|\d{5}", word)]
    are_ids = 2 * len(numbered) > len(head) or bool(
        known
        and len(strangers) == len(head)
        and not _is_punctuated(head)
        and any(line.split()[1:] for line in head)
    )
    if are_ids:
        log.info(f"{file.name}: the first field of each line is taken for an id")
    return are_ids


def _is_punctuated(lines: Sequence[str]) -> bool:
    return 4 * sum(bool(re.search(r"[.!?,]( |$)", line)) for line in lines) > len(lines)


def _paragraphs(file: InputFile, known: Container[str]) -> Iterator[str]:
    """Each line, unless the text is punctuated and its lines were broken to fit a page."""
    head, is_keyed = file.first_lines(), _has_ids(file, known)
    is_wrapped = (
        _is_punctuated(head)
        and not is_keyed
        and max(map(len, head), default=0) < 3 * _SHORTEST_WRAPPED_LINE
    )
    waiting: list[str] = []
    for line in file.lines(blank=True):
        waiting.append(" ".join(line.split()[1:]) if is_keyed else line)
        if not (is_wrapped and len(line) >= _SHORTEST_WRAPPED_LINE) or len(waiting) > 1000:
            yield " ".join(waiting)
            waiting = []
    yield " ".join(waiting)
