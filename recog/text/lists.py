"""Lists of words and phrases, as people, programs and spreadsheets save them."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from recog._util.files import InputFile
from recog._util.tables import find_header, named_rows, unguarded
from recog.errors import log

_PHRASE_NAMES = (
    *("word", "phrase", "term", "hotword", "hot word", "keyword", "name", "text", "value"),
    *("words", "phrases", "terms", "hotwords", "hot words", "keywords", "names", "vocabulary"),
)
_WEIGHT_NAMES = "weight", "boost", "score", "count", "counts", "frequency", "freq"
_PHONEME_NAMES = "phonemes", "pronunciation", "phones"

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)*\.?|\.\d+)(?:[eE][-+]?\d+)?"
_COMMENT = re.compile(r"(?:^(?:#+|;+|//)|\s#)(?:\s+|$|(?=morphs:))(?!\d+$)(.*)|^;;;.*|^sep=.$")
_BRACKETS = re.compile(r"(?:\w+\s*[=:]\s*)?[\[({]|[\])}][,;]?|-{3,}")
_BULLET = re.compile(r"[-*•–]\s+")
_NUMBERING = re.compile(r"\d+[.)]\s+(?=\D)")
_QUOTED = r'"(?:""|\\.|[^"\\])*"|“[^”]*”|„[^“]*“|«[^»]*»'
_QUOTED_SINGLY = r"'.*?'(?=\s*(?:[,;:\t]|$))|‘.*?’(?=\s*(?:[,;:\t]|$))"
# As other decoders write it: `name :2`, `name:2`, `name|2`. `John 3:16` has none.
_MARKED_WEIGHT = re.compile(
    rf"(.*?\S)(?:\s+:|(?<!\s\d)(?<!\s\d\d)(?<!^\d)(?<!^\d\d):|\s*\|)\s*({_NUMBER})"
)
_LAST_NUMBER = re.compile(rf"(.*?\S)\s+({_NUMBER})")
_AS_IN_A_LEXICON = re.compile(rf"(\S+)\s+(?:({_NUMBER})\s+)*(.+)")
_FIRST_NUMBER = re.compile(r"(\d+)\s+(.*[^\W\d].*)")
_MOST_OF_THE_ROWS = 0.5


class Listed(NamedTuple):
    """One row. Whatever is not a weight or in a later cell is its `text`."""

    text: str
    weight: str = ""
    rest: str = ""  # The other cells, such as phonemes.
    is_quoted: bool = False
    comment: str = ""
    line: int = 0


def read_list(file: InputFile, *, has_numbers: bool = False) -> Iterator[Listed]:
    """The rows of a list, while the file's `place` follows them.

    A number after a space is a weight. But where a phrase `has_numbers` of its own, as `Apollo 13`
    does, that is so only if every row ends in one.
    """
    if header := find_header(file, _is_header):
        rows = [_named(cells, file.line_number) for cells in named_rows(file, header)]
    else:
        lines = [(line, file.line_number) for line in file.lines()]
        file.line_number = 0
        rows = _json_rows(lines) or _with_spaced_weights(_rows(lines, file), file, has_numbers)
    for row in rows:
        file.line_number = row.line
        if row.text:
            yield row
        elif row.weight or row.rest:
            raise file.error("the row has no word. Correct or delete it.")
    file.line_number = 0


def read_lists_by_id(file: InputFile) -> Iterator[tuple[str, list[Listed]]]:
    """Each row's id, and the phrases in its other cells. A cell may hold a JSON array of them."""
    separator = _separator(file.first_lines())
    for line in file.lines():
        if _COMMENT.match(line) or not (cells := _cells(line, separator)):
            continue
        (id, _), *others = cells
        if " " in id:
            raise file.error(f"{id[:60]!r} is no id. Put a tab after the id, and between phrases.")
        rows: list[Listed] = []
        for cell in others:
            if rows and not rows[-1].weight and re.fullmatch(r"\d*[.,]\d+", cell[0]):
                rows[-1] = rows[-1]._replace(weight=cell[0])
            elif cell[0] != "[]":
                rows += _json_rows([(cell[0], 0)]) or [_row([cell], Listed(""))]
        yield id, rows


def weight_of(row: Listed, file: InputFile) -> float:
    """1 if there is none. A comma is a decimal mark, unless it could as well part thousands."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", row.weight):
        raise file.error(
            f"the weight {row.weight} can be read in two ways. Write it with no comma."
        )
    is_grouped = re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d+|,\d{3})", row.weight)
    text = above_zero(row.weight).replace(",", "" if is_grouped else ".")
    weight = file.number(text or "1", "the weight")
    if not 0 < weight < math.inf:
        raise file.error(f"{row.text[:60]!r} has the weight {row.weight}. Give a number above 0.")
    return weight


def above_zero(weight: str) -> str:
    """`pronounce` prints a small confidence as 0.0000, which is not meant as none."""
    return "0.00001" if weight == "0.0000" else weight


def _cells(line: str, separator: str, *, singly: bool = False) -> list[tuple[str, bool]]:
    """The cells that are not empty, and whether each was quoted; in single quotes, if `singly`."""
    quoted = f"{_QUOTED}|{_QUOTED_SINGLY}" if singly else _QUOTED
    # A comma stays in `Smith, John`. It parts cells before a weight, a quote or the line's end.
    is_prose = rf"|,(?= +[^\s\"“'])(?! +{_NUMBER} *(?:,|$))" if separator == "," else ""
    between = separator.strip(" ")
    cell = rf"({quoted})(?=[\s,;:]|$):?|((?:[^{between}]{is_prose})+)"
    cells = (
        (_unquoted(inside), True) if inside else (unguarded(plain), False)
        for inside, plain in re.findall(rf" *(?:{cell})", line)
    )
    return [(text, is_quoted) for text, is_quoted in cells if text.strip(",;")]


def _unquoted(cell: str) -> str:
    return unguarded(re.sub(r'"(")|\\(.)', r"\1\2", cell[1:-1]))


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(_NUMBER, text))


def _is_header(names: list[str]) -> bool:
    """`word` is no header in a row of a frequency list or of a lexicon."""
    others = [name for name in names if name and name not in _PHRASE_NAMES]
    if len(others) == len([*filter(None, names)]) or any(map(_is_number, others)):
        return False
    return (
        not others
        or any(name in _WEIGHT_NAMES + _PHONEME_NAMES for name in others)
        or (all(re.fullmatch(r"[^\W\d]{3,}( \w{2,})*", name) for name in others))
    )


def _named(cells: dict[str, str], line: int) -> Listed:
    text, weight, phonemes = (
        next((cells[name] for name in names if name in cells), "")
        for names in (_PHRASE_NAMES, _WEIGHT_NAMES, _PHONEME_NAMES)
    )
    return Listed(text, weight, phonemes, is_quoted=True, line=line)


def _json_rows(lines: Sequence[tuple[str, int]]) -> list[Listed]:
    """Those of an array or an object, if the file is one; or of an object on each line."""
    texts = [line for line, _ in lines]
    if not texts or not texts[0].startswith(("[", "{")):
        return []
    for text in "\n".join(texts), f"[{','.join(texts)}]":
        try:
            return list(_json_items(json.loads(text)))
        except (ValueError, RecursionError):
            continue
    return []


def _json_items(item: object) -> Iterator[Listed]:
    match item:
        case str(text):
            yield Listed(text.strip(), is_quoted=True)
        case [str(text), int() | float() as weight]:
            yield Listed(text.strip(), str(weight), is_quoted=True)
        case list():
            yield from (row for inner in item for row in _json_items(inner))
        case dict() if any(isinstance(item.get(name), str) for name in _PHRASE_NAMES):
            yield _named({name: str(value) for name, value in item.items() if value is not None}, 0)
        case dict():
            for key, value in item.items():
                if isinstance(value, list | dict):
                    yield from _json_items(value)
                elif isinstance(value, str):
                    yield Listed(key.strip(), rest=value, is_quoted=True)
                else:
                    yield Listed(key.strip(), "" if value is None else str(value), is_quoted=True)
        case _:
            yield Listed(json.dumps(item), is_quoted=True)


def _rows(lines: Sequence[tuple[str, int]], file: InputFile) -> list[Listed]:
    """Those of a list that has no named columns."""
    rows = []
    for line, number in lines:
        comment = _COMMENT.search(line)
        text = line[: comment.start()].strip() if comment else line
        if text and not _BRACKETS.fullmatch(text):
            rows.append(Listed(text, comment=(comment and comment[1]) or "", line=number))
    if rows[1:] and _is_title(rows[0].text, file):
        log.info(f"{file.name}: {rows.pop(0).text!r} is taken for a header")
    texts = [row.text for row in rows]

    def mostly(pattern: str | re.Pattern[str]) -> bool:
        count = sum(bool(re.match(pattern, text)) for text in texts)
        return count > _MOST_OF_THE_ROWS * len(texts)

    is_numbered = bool(texts[1:]) and mostly(_NUMBERING)
    texts = [_without_bullet(text, is_numbered) for text in texts]
    separator, singly = _separator(texts), mostly(r"(\w+ *= *)?[\[({]?['‘\"].*['’\"]")
    # Words in a running line, such as a prompt for Whisper, are each a row.
    is_running = separator != "\t" and (len(texts) == 1 or mostly(r".*\D[,;] ?\D.*\D[,;] \D"))
    listed = []
    for row, text in zip(rows, texts, strict=True):
        text = re.sub(r"^(?:\w+ *= *)?[\[({](?=[\"'])|(?<=[\"'\d])[\]}],?$", "", text)
        cells = _cells(text, f"{separator} " if is_running else separator, singly=singly)
        are_words = not any(_is_number(cell) or looks_like_phonemes(cell) for cell, _ in cells)
        are_quoted = separator != "\t" and all(is_quoted for _, is_quoted in cells)
        groups = [[cell] for cell in cells] if are_words and (is_running or are_quoted) else [cells]
        listed += [_row(group, row) for group in groups if group]
    return listed


def _is_title(text: str, file: InputFile) -> bool:
    """`word count` is a header; `word` alone only in a spreadsheet's file, or with a colon."""
    names = text.lower().strip('":,;').split()
    if len(names) == 2 and names[0] in _PHRASE_NAMES and names[1] in _WEIGHT_NAMES:
        return True
    is_marked = text.endswith(":") or re.search(r"\.[ct]sv\b", file.name, re.IGNORECASE)
    return bool(is_marked) and " ".join(names) in _PHRASE_NAMES


def _without_bullet(text: str, is_numbered: bool) -> str:
    bullet = (_NUMBERING if is_numbered else _BULLET).match(text)
    return text[bullet.end() :] if bullet else text


def _separator(texts: Sequence[str]) -> str:
    """A tab where none is used, so that `1,000` and `a;b` stay as they are."""
    whole = "\n".join(re.sub(_QUOTED, "x", text) for text in texts)
    if "\t" in whole:
        return "\t"
    if re.search(r"\S;", whole):
        return ";"
    return "," if re.search(r"[^\s\d],|\d,(?!\d)|[^\W\d]\S*\d,", whole) else "\t"


def _row(cells: list[tuple[str, bool]], row: Listed) -> Listed:
    """The first cell that is no number is the phrase, and the first number after it its weight."""
    place = next((n for n, (cell, quoted) in enumerate(cells) if quoted or not _is_number(cell)), 0)
    text, is_quoted = cells[place]
    later = [cell.lstrip(":").rstrip(",;") for cell, _ in cells[place + 1 :]]
    numbers = [*filter(_is_number, later), *(cell for cell, _ in cells[:place])]
    if not is_quoted:
        text = text.rstrip(",;")
        if not numbers and (marked := _MARKED_WEIGHT.fullmatch(text)):
            text, numbers = marked[1], [marked[2]]
    rest = " ".join(cell for cell in later if not _is_number(cell))
    entry = None if rest or is_quoted else _AS_IN_A_LEXICON.fullmatch(text)
    if entry and looks_like_phonemes(entry[3]):
        text, numbers, rest = entry[1], [*numbers, entry[2] or ""], entry[3]
    return row._replace(text=text, weight="".join(numbers[:1]), rest=rest, is_quoted=is_quoted)


def _with_spaced_weights(rows: list[Listed], file: InputFile, has_numbers: bool) -> list[Listed]:
    """Take a number for the weight where only a space parts it from the phrase."""
    bare = [row for row in rows if not (row.weight or row.rest or row.is_quoted)]
    is_uniform = len(rows) == len(bare) > 1
    counted = [_FIRST_NUMBER.fullmatch(row.text) for row in bare]
    if is_uniform and all(counted):  # As `uniq -c` writes.
        parts = {row: (m[2], m[1]) for row, m in zip(bare, counted, strict=True) if m}
    else:
        parts = {row: (m[1], m[2]) for row in bare if (m := _LAST_NUMBER.fullmatch(row.text))}
    if not parts:
        return rows
    example = repr(next(iter(parts)).text[:40])
    are_alike = len({text for text, _ in parts.values()}) < len({row.text for row in parts})
    if has_numbers and (are_alike or not is_uniform or len(parts) < len(set(bare))):
        if decimals := [row.text for row, (_, number) in parts.items() if not number.isdigit()]:
            log.warning(
                f"{file.name}: the number in {decimals[0][:40]!r} is spoken. "
                "If it is a weight, put a tab before it."
            )
        return rows
    (log.warning if has_numbers else log.info)(
        f"{file.name}: the number in {len(parts)} rows, such as {example}, is taken for a weight. "
        "If it is a part of the phrase, put the phrase in quotes."
    )
    return [
        row._replace(text=parts[row][0], weight=parts[row][1]) if row in parts else row
        for row in rows
    ]


def looks_like_phonemes(text: str) -> bool:
    """Whether some text is ARPAbet or IPA with spaces between the symbols, and so no phrase."""
    fields = text.split()
    has_sound = re.search(r"\b[AEIOU][A-Z][012]\b|\b(AA|AE|AO|EY|IH|IY|UW)\b|[ɐ-˿ðθŋ]", text)
    is_short = all(len(field) <= 3 + (not field.isascii()) for field in fields)
    return len(fields) > 1 and is_short and bool(has_sound)
