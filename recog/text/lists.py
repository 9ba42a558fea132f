"""Lists of words and phrases, as people, programs and spreadsheets save them."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from recog._util.files import InputFile
from recog._util.tables import Header, find_header, named_rows
from recog.errors import log
from recog.text.cells import NUMBER, Cell, Line, cut_lines
from recog.text.prose import check_is_text

_PHRASE_NAMES = (
    *("word", "phrase", "term", "hotword", "hot word", "keyword", "name", "text", "value"),
    *("words", "phrases", "terms", "hotwords", "hot words", "keywords", "names", "vocabulary"),
)
_WEIGHT_NAMES = "weight", "boost", "score", "count", "counts", "frequency", "freq"
_PHONEME_NAMES = "phonemes", "pronunciation", "phones"

# As other decoders write it: `name :2`, `name:2` or `name|2`. `John 3:16` has none.
# sherpa-onnx may add a threshold and a name, as in `#0.2 @name`.
_MARKED_WEIGHT = re.compile(rf"(?:(?<!\b\d)(?<!\b\d\d):|\|) *+({NUMBER})((?: [#@]\S++){{0,2}})$")
# Such a number may be the phrase's own: `name 2`, `name (2)`, `name - 2`, `name=2`, `name^2`.
_LOOSE_WEIGHT = re.compile(rf"(?<=\S)(?:\s*+[=^*]\s*+|\s++(?:[-–]\s++|[(\[])?)({NUMBER})[)\]]?$")
_COUNT_FIRST = re.compile(r"\d++\s.*[^\W\d]")  # As `uniq -c` writes.
_AS_IN_A_LEXICON = re.compile(rf"(\S++)\s++(?:({NUMBER})\s++)*+(.+)")
_DIRECTION_MARK = re.compile("[\u200e\u200f\u202a-\u202e\u2066-\u2069]")  # Copied with a name.
_A_SOUND = re.compile(r"\b(?:[AEIOU][A-Z][012]|AA|AE|AO|EY|IH|IY|UW)\b|[ɐ-˿]")


class Listed(NamedTuple):
    """One row. Whatever is not a weight or in a later cell is its `text`."""

    text: str
    weight: str = ""
    rest: str = ""  # The other cells, such as phonemes.
    is_quoted: bool = False  # Or is otherwise known to be whole.
    comment: str = ""
    line: int = 0


def read_list(file: InputFile, *, has_numbers: bool = False) -> Iterator[Listed]:
    """The rows of a list, while the file's `place` follows them.

    A number that ends a row is a weight. But where a phrase `has_numbers` of its own, as
    `Apollo 13` does, that is so only if every row ends in one.
    """
    check_is_text(file)
    if header := _header(file):
        rows = [_named(cells, file.line_number) for cells in named_rows(file, header)]
    else:
        lines = [(file.line_number, line) for line in file.lines()]
        rows = _json_rows([line for _, line in lines])
        if not rows:
            rows = [row for line in cut_lines(lines) for row in _rows_of(line)]
            rows = _with_loose_weights(_without_title(rows, file), file, has_numbers)
    for row in rows:
        file.line_number = row.line
        if text := _DIRECTION_MARK.sub("", row.text).strip():
            yield row if text == row.text else row._replace(text=text)
        elif row.weight or row.rest:
            raise file.error("the row has no word. Correct or delete it.")
    file.line_number = 0


def read_lists_by_id(file: InputFile) -> Iterator[tuple[str, list[Listed]]]:
    """Each row's id, and the phrases in its other cells. A cell may hold a JSON array of them."""
    lines = [(file.line_number, line) for line in file.lines()]
    for line in cut_lines(lines, has_columns=True):
        file.line_number, (id, _) = line.number, line.cells[0]
        if " " in id:
            raise file.error(f"{id[:60]!r} is no id. Put a tab after the id, and between phrases.")
        rows: list[Listed] = []
        for cell in line.cells[1:]:
            if rows and not rows[-1].weight and cell.is_number and not cell.text.isdigit():
                rows[-1] = rows[-1]._replace(weight=cell.text)
            elif cell.text != "[]":
                rows += _json_rows([cell.text]) or [_row([cell])]
        yield id, rows


def weight_of(row: Listed, file: InputFile) -> float:
    """1 if there is none. A comma is a decimal mark, unless it could as well part thousands."""
    text = above_zero(row.weight) or "1"
    if "," in text:
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
            raise file.error(f"the weight {text} can be read in two ways. Leave the comma out.")
        is_grouped = re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d+|,\d{3})", text)
        text = text.replace(",", "" if is_grouped else ".")
    weight = file.number(text, "the weight")
    if not 0 < weight < math.inf:
        raise file.error(f"{row.text[:60]!r} has the weight {row.weight}. Give a number above 0.")
    return weight


def above_zero(weight: str) -> str:
    """`pronounce` prints a small confidence as 0.0000, which is not meant as none."""
    return "0.00001" if weight == "0.0000" else weight


def _header(file: InputFile) -> Header | None:
    """`word` is no header in a row of a frequency list or of a lexicon."""

    def names_columns(names: list[str]) -> bool:
        are_words = all(re.fullmatch(r"(?:[^\W\d]{2,}[ \w]*)?", name) for name in names)
        return are_words and any(name in _PHRASE_NAMES for name in names)

    if not (header := find_header(file, names_columns)):
        return None
    first, *others = file.first_lines()
    is_sure = any(name in _WEIGHT_NAMES + _PHONEME_NAMES for name in header.names)
    is_entry = _look_like_phonemes(header.line.partition(header.separator)[2])
    if not (is_sure or (header.line == first and others and not is_entry)):
        return None
    names = ", ".join(name for name in _named({name: name for name in header.names})[:3] if name)
    log.info(f"{file.name}: below its header, these columns are read: {names}")
    return header


def _named(cells: Mapping[str, str], line: int = 0) -> Listed:
    text, weight, phonemes = (
        next((cells[name] for name in names if name in cells), "")
        for names in (_PHRASE_NAMES, _WEIGHT_NAMES, _PHONEME_NAMES)
    )
    return Listed(text, weight, phonemes, is_quoted=True, line=line)


def _json_rows(lines: Sequence[str]) -> list[Listed]:
    """Those of an array or an object, if the lines are one, or are each one."""
    if lines and lines[0].startswith(("[", "{")):
        for text in "\n".join(lines), f"[{','.join(lines)}]":
            try:
                return list(_json_items(json.loads(text)))
            except (ValueError, RecursionError):
                continue
    return []


def _json_items(item: object) -> Iterator[Listed]:
    match item:
        case [str(text), int() | float() as weight]:
            yield Listed(text.strip(), str(weight), is_quoted=True)
        case list():
            yield from (row for inner in item for row in _json_items(inner))
        case dict() if any(isinstance(item.get(name), str) for name in _PHRASE_NAMES):
            yield _named({name: str(value) for name, value in item.items() if value is not None})
        case dict():
            for key, value in item.items():
                if isinstance(value, list | dict):
                    yield from _json_items(value)
                elif isinstance(value, str | None):
                    yield Listed(key.strip(), rest=value or "", is_quoted=True)
                else:
                    yield Listed(key.strip(), str(value), is_quoted=True)
        case str() | int() | float():
            yield Listed(str(item).strip(), is_quoted=True)


def _rows_of(line: Line) -> Iterator[Listed]:
    are_phrases = line.is_running and not any(
        cell.is_number or _look_like_phonemes(cell.text) for cell in line.cells
    )
    for cells in ([cell] for cell in line.cells) if are_phrases else [line.cells]:
        yield _row(cells)._replace(comment=line.comment, line=line.number)


def _row(cells: list[Cell]) -> Listed:
    """The first cell that is no number is the phrase, and the first number after it its weight."""
    place = next((n for n, cell in enumerate(cells) if cell.is_quoted or not cell.is_number), 0)
    text, is_quoted = cells[place]
    later = [Cell(cell.text.lstrip(": ")) for cell in cells[place + 1 :]]
    numbers = [cell.text for cell in (*later, *cells[:place]) if cell.is_number]
    rest = " ".join(cell.text for cell in later if not cell.is_number)
    if not (is_quoted or numbers) and (marked := _MARKED_WEIGHT.search(text, 1)):
        text, numbers, rest = text[: marked.start()].strip(), [marked[1]], rest + marked[2]
    entry = None if rest or is_quoted else _AS_IN_A_LEXICON.fullmatch(text)
    if entry and _look_like_phonemes(entry[3]):
        text, numbers, rest = entry[1], [*numbers, entry[2] or ""], entry[3]
    return Listed(text, "".join(numbers[:1]), rest.strip(), is_quoted)


def _look_like_phonemes(text: str) -> bool:
    """Whether some text is ARPAbet or IPA with spaces between the symbols, and so no phrase."""
    fields = text.split()
    are_short = all(len(field) <= 3 + (not field.isascii()) for field in fields)
    return len(fields) > 1 and are_short and bool(_A_SOUND.search(text))


def _without_title(rows: list[Listed], file: InputFile) -> list[Listed]:
    """A first row is a header if it names what the others have, or has a word over their weights.

    `name` alone may be a hot word, unless a spreadsheet saved it or a colon follows.
    """
    if len(rows) < 2:
        return rows
    first, *others = rows
    name, _, second = first.text.lower().rpartition(" ")
    is_marked = first.text.endswith(":") or re.search(r"(?i)\.[ct]sv\b", file.name)
    if (
        (name in _PHRASE_NAMES and second in _WEIGHT_NAMES)
        or (is_marked and first.text.lower().rstrip(":") in _PHRASE_NAMES and not first.weight)
        or (re.fullmatch(r"\w{5,}", first.rest) and all(r.weight and not r.rest for r in others))
    ):
        log.info(f"{file.name}: the row of {first.text!r} is taken for a header")
        return others
    return rows


def _with_loose_weights(rows: list[Listed], file: InputFile, has_numbers: bool) -> list[Listed]:
    """Take a number for the weight where no separator parts it from the phrase."""
    bare = [row for row in rows if not (row.weight or row.rest or row.is_quoted)]
    if len(rows) == len(bare) > 1 and all(_COUNT_FIRST.match(row.text) for row in bare):
        pairs = ((row, row.text.split(maxsplit=1)) for row in bare)
        weighted = {row: row._replace(text=text, weight=count) for row, (count, text) in pairs}
    else:
        weighted = {
            row: row._replace(text=row.text[: number.start()], weight=number[1])
            for row in bare
            if (number := _LOOSE_WEIGHT.search(row.text))
        }
    if not weighted:
        return rows
    is_everywhere = len(weighted) == len(set(rows))
    # `iPhone 14` beside `iPhone 15` has no weight.
    are_distinct = (
        1 < len({row.text for row in weighted.values()}) == len({r.text for r in weighted})
    )
    if has_numbers and not (is_everywhere and are_distinct):
        doubtful = (row for row in weighted if is_everywhere or not row.text.split()[-1].isdigit())
        if example := next(doubtful, None):
            log.warning(
                f"{file.name}: the number in {example.text[:40]!r} is spoken. If it is a weight, "
                "put a tab before it; if not, put the phrase in quotes."
            )
        return rows
    (log.warning if has_numbers else log.info)(
        f"{file.name}: the number in {len(weighted)} rows, such as "
        f"{next(iter(weighted)).text[:40]!r}, is taken for a weight. "
        "If it is a part of the phrase, put the phrase in quotes."
    )
    return [weighted.get(row, row) for row in rows]
