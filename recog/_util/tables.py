"""Tables that pass through spreadsheets: cells that stay text, and columns found by their names."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from recog._util.files import InputFile

RULE = re.compile(r"(?=.*--)[-:| ]{3,}")  # As under the header of a table in Markdown.

# A spreadsheet would run such a cell, unless an apostrophe stands before it.
_LIKE_A_FORMULA = re.compile(r"'*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")
_LINES_BEFORE_HEADER = 5


def table_line(cells: Iterable[object]) -> str:
    """With tabs between the cells, and no line end."""
    guarded = (
        f"'{text}" if _LIKE_A_FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text
        for text in map(str, cells)
    )
    csv.writer(line := io.StringIO(), "excel-tab").writerow(guarded)
    return line.getvalue().removesuffix("\r\n")


def unguarded(cell: str) -> str:
    """A cell as it was before `table_line`."""
    cell = cell.strip()
    return cell.removeprefix("'") if _LIKE_A_FORMULA.match(cell) else cell


class Header(NamedTuple):
    line: str
    separator: str
    names: list[str]  # In lower case.


def find_header(file: InputFile, is_wanted: Callable[[list[str]], object]) -> Header | None:
    """The first line with the names of several columns that are wanted. A title may stand above."""
    for line in file.first_lines()[:_LINES_BEFORE_HEADER]:
        for separator in "\t,;|":
            if len(names := _names(line, separator)) > 1 and is_wanted(names):
                return Header(line, separator, names)
    return None


def _names(line: str, separator: str) -> list[str]:
    return [name.strip(' "') for name in line.lower().split(separator)]


def named_rows(
    file: InputFile, header: Header, *, has_quoting: bool = True
) -> Iterator[dict[str, str]]:
    """The cells of each row under a header, by name. A short row lacks its last ones."""
    lines = (f"{line}\n" for line in file.lines(indented=True) if not RULE.fullmatch(line))
    first = next((line for line in lines if _is_same(line, header.line)), header.line)
    quote = '"' if has_quoting else None
    rows = csv.reader(itertools.chain([first], lines), delimiter=header.separator, quotechar=quote)
    try:
        names = [name.strip().lower() for name in next(rows)]
        for cells in ([*map(unguarded, row)] for row in rows):
            if any(cells[len(names) :]):
                raise file.error("the row has more cells than the header. Correct it.")
            if any(cells) and [cell.lower() for cell in cells] != names:  # Tables may be joined.
                yield dict(zip(names, cells, strict=False))
    except csv.Error as error:
        raise file.error(f"the row is unreadable ({error}). Check its quotation marks.") from None


def _is_same(line: str, header: str) -> bool:
    return line.strip() == unicodedata.normalize("NFC", header)
