"""What revising a draft returns, and its changes as a table or a page."""

import re
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

from recog._util.files import PathLike
from recog._util.outputs import write_lines, writing
from recog._util.tables import table_line
from recog.io.own_files import CHANGE_COLUMNS
from recog.text.drafts.reading import encoded

_STYLE = """
body { margin: 24px; color: #1c2733; background: #fff; font: 15px/1.5 Inter, Arial, sans-serif; }
table { border-collapse: collapse; }
th { color: #66727f; font-size: 12px; text-align: left; }
th, td { padding: 6px 20px 6px 0; border-bottom: 1px solid #d5dbe1; vertical-align: top; }
td:not(:nth-child(2)) { white-space: nowrap; color: #55616d; font-variant-numeric: tabular-nums; }
del, ins { padding: 0 4px; border-radius: 4px; }
del { color: #8a3c00; background: #fde3c8; }
ins { color: #14522a; background: #d9ecdc; font-weight: 600; text-decoration: none; }
"""


@dataclass(frozen=True)
class Change:
    """Some words of a draft, and what they were changed to.

    Args:
        start, end: in the draft's characters. Where a format repeats words, those of one copy.
        old, new: the words, without any markup.
        confidence: the chance that the new words are the ones that were said.
        id: of the utterance, where the draft has ids.
        seconds: when its cue or segment starts, where the draft has times.
        before, after: a few words on either side.
    """

    start: int
    end: int
    old: str
    new: str
    confidence: float
    id: str | None = None
    seconds: float | None = None
    before: str = field(default="", repr=False)
    after: str = field(default="", repr=False)


@dataclass(frozen=True)
class Revision:
    """`text` is the revised draft, in the draft's own format. `changes` are in its order."""

    text: str
    changes: list[Change]
    _draft: str = field(repr=False)
    _encoding: str = field(repr=False)

    def save(self, path: PathLike) -> None:
        """Write the revised draft, in the encoding that its file had.

        Args:
            path: the file, or `-` for standard output.

        Raises:
            RecogError: if it cannot be written.
        """
        with writing(path) as stream:
            stream.write(encoded(self.text, self._encoding))

    def save_changes(self, path: PathLike) -> None:
        """Write a row for each change.

        Args:
            path: for a table with tabs; or for a page, if it ends in `.html`.

        Raises:
            RecogError: if it cannot be written.
        """
        is_page = Path(path).suffix.lower() in (".html", ".htm")
        lines = self._page() if is_page else self._table()
        write_lines(path, (line.encode(errors="replace").decode() for line in lines))

    def _with_lines(self) -> Iterator[tuple[Change, int]]:
        breaks = [match.start() for match in re.finditer(r"\r\n?|\n", self._draft)]
        return ((change, bisect(breaks, change.start) + 1) for change in self.changes)

    def _table(self) -> Iterator[str]:
        yield table_line(CHANGE_COLUMNS)
        for change, line in self._with_lines():
            seconds = "" if change.seconds is None else f"{change.seconds:.2f}"
            place = change.id or "", line, seconds, change.start, change.end
            words = " ".join(change.old.split()), change.new
            yield table_line([*place, *words, f"{change.confidence:.3f}"])

    def _page(self) -> Iterator[str]:
        title = f"{len(self.changes)} change{'s' * (len(self.changes) != 1)}"
        yield '<!doctype html><html lang="en"><meta charset="utf-8">'
        yield '<meta name="viewport" content="width=device-width">'
        yield f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>"
        yield "<table><tr><th>where<th>change<th>confidence"
        for change, line in self._with_lines():
            seconds = change.seconds
            time = "" if seconds is None else f"{seconds // 60:.0f}:{seconds % 60 // 1:02.0f}"
            where = ", ".join(filter(None, [change.id, time])) or f"line {line}"
            yield (
                f'<tr><td>{escape(where)}<td dir="auto">{escape(change.before)}'
                f"<del>{escape(change.old)}</del> <ins>{escape(change.new)}</ins>"
                f'{escape(change.after)}<td><meter value="{change.confidence:.2f}"></meter> '
                f"{change.confidence:.2f}"
            )
        yield "</table></html>"
