"""Cutting the lines of a list into cells, whether it was typed, pasted from code or exported."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from recog._util.tables import RULE, unguarded

NUMBER = r"[-+]?(?:\d++(?:[.,]\d++)*+\.?|\.\d++)(?:[eE][-+]?\d++)?"

_NUMBER = re.compile(NUMBER)
_COMMENT = re.compile(
    r"(?:^(?:#+|;+|//)|\s#)(?:\s++|$|(?=morphs:))(?!\d+$)(.*)|^(?:;;;|sep=|```).*"
)
_OPENING = r"(?:\w++ *+[=:] *+)?[\[({]"  # As in `names = [`.
_ONLY_LAYOUT = re.compile(rf"{_OPENING}|[\])}}][,;]?|{RULE.pattern}")
_BRACKETS = re.compile(rf"^{_OPENING}(?=[\"'])|(?<=[\"'\d])[\]}}],?$")
_TUPLE = re.compile(r"^\(([\"'].*)\),?$")
_BULLET = re.compile(r"[-*•–]\s+(?:\[[ xX]\]\s+)?")
_NUMBERING = re.compile(r"\d++[.)]\s++(?=\D)")
_QUOTED = r'"(?:""|\\.|[^"\\\n]){0,999}"|“.{0,999}?”|„.{0,999}?“|«.{0,999}?»'
_QUOTED_SINGLY = r"['‘].{0,999}?['’](?= *+(?:[,;:\t]|$))"
_SPREADSHEET_CELL = re.compile(r'(?m)(?<![^,;\t\n])"(?:""|[^"]){1,999}+"(?=[,;\t]|$)')
# Chinese, Japanese and Arabic have their own. `、` stands only between the items of a list.
_SEPARATORS = {"\uff0c": ", ", "、": ", ", "،": ", ", "\uff1b": ";", "؛": ";", "\uff1a": ":"}
_OTHER_SEPARATOR = re.compile(rf"({_QUOTED})|[{''.join(_SEPARATORS)}]")
# A comma that is not inside a number such as `1,000`.
_PARTING_COMMA = re.compile(r"[^\s\d],|\d,(?!\d)|(?<!\S)(?=\S*?[^\W\d])\S*?\d,")
# One that stays in its cell, as in `Smith, John`: it has a space after it, and no weight or quote.
_PROSE_COMMA = rf",(?= ++[^\"“'])(?! ++{NUMBER} *+(?:,|$))"


class Cell(NamedTuple):
    text: str
    is_quoted: bool = False

    @property
    def is_number(self) -> bool:
        return bool(_NUMBER.fullmatch(self.text))


class Line(NamedTuple):
    number: int
    cells: list[Cell]  # Without the empty ones.
    comment: str
    is_running: bool  # Whether its cells are all alike, as in a prompt for Whisper.


def cut_lines(lines: Sequence[tuple[int, str]], *, has_columns: bool = False) -> Iterator[Line]:
    """The layout is decided from all of the lines. Those that have only layout are left out.

    Where they are known to have columns, every separator parts two cells.
    """
    rows = []
    for number, line in _rows(lines):
        comment = _COMMENT.search(line)
        text = line[: comment.start()].strip() if comment else line
        if text and not _ONLY_LAYOUT.fullmatch(text):
            text = text if has_columns else _BRACKETS.sub("", _TUPLE.sub(r"\1", text))
            if not text.isascii():
                text = _OTHER_SEPARATOR.sub(lambda mark: mark[1] or _SEPARATORS[mark[0]], text)
            rows.append((number, text, (comment and comment[1]) or ""))

    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(text)) for _, text, _ in rows) > len(rows)

    bullet = _NUMBERING if rows[1:] and mostly(_NUMBERING.match) else _BULLET
    # An apostrophe is a quotation mark only among others.
    quoted = f"{_QUOTED}|{_QUOTED_SINGLY}" if mostly(lambda t: t[0] in "'‘\"") else _QUOTED
    separator = _separator(re.sub(_QUOTED, "x", "\n".join(text for _, text, _ in rows)))
    is_running = separator != "\t" and (
        len(rows) == 1
        or mostly(lambda text: text.count(", ") > 1)
        or any("、" in line for _, line in lines)
    )
    stays = f"|{_PROSE_COMMA}" if separator == "," and not (is_running or has_columns) else ""
    cell = re.compile(rf" *+(?:({quoted})(?![^\s,;:|]):?|((?:[^{separator}]{stays})++))")
    for number, text, comment_text in rows:
        fields = cell.findall(text, marker.end() if (marker := bullet.match(text)) else 0)
        cells = [Cell(_unquoted(a), True) if a else Cell(_trimmed(b)) for a, b in fields]
        cells = [cell for cell in cells if cell.text]
        are_quoted = separator != "\t" and all(cell.is_quoted for cell in cells)
        if cells:
            yield Line(number, cells, comment_text, is_running or are_quoted)


def _rows(lines: Sequence[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """A quoted cell may span lines, and a word processor ends a row with a break of its own."""
    text, place = "\n".join(line for _, line in lines), 0
    for row in _SPREADSHEET_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text).split("\n"):
        for part in row.replace("\0", " ").splitlines():
            yield lines[place][0], part.strip()
        place += 1 + row.count("\0")


def _separator(text: str) -> str:
    """A tab also where none is used. A semicolon wins over a comma, which is then decimal."""
    if "\t" in text:
        return "\t"
    if re.search(r"\S;", text):
        return ";"
    if _PARTING_COMMA.search(text):
        return ","
    return "|" if all("|" in row for row in text.split("\n")) else "\t"


def _unquoted(text: str) -> str:
    return unguarded(re.sub(r'"(")|\\(.)', r"\1\2", text[1:-1]))


def _trimmed(text: str) -> str:
    return unguarded(text.rstrip(",; "))
