"""A page whose tables and plots a recipe writes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

Row = Sequence[object]


class Page:
    """In its Markdown, a line `<!-- table: NAME -->` stands before each table of figures."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def table(self, name: str, header: Sequence[str], rows: Iterable[Row]) -> None:
        """Print the rows as they come, and then put them on the page.

        A float is a share, and is written as a percentage.
        """
        self._find(name, self.path.read_text("utf-8"))  # Fails before the work, not after it.
        print(f"\n{name}\n", _line(header), sep="\n", flush=True)
        printed = []
        for row in rows:
            print(_line(row), flush=True)
            printed.append(row)
        self.write(name, header, printed)

    def write(self, name: str, header: Sequence[str], rows: Iterable[Row]) -> None:
        lines = [_line(header), "|" + "---|" * len(header), *map(_line, rows)]
        start, stop = self._find(name, text := self.path.read_text("utf-8")).span(1)
        self.path.write_text(text[:start] + "\n".join(lines) + "\n" + text[stop:], "utf-8")

    def rows(self, name: str) -> list[dict[str, str]]:
        """A table as it stands: each row's cells by their headings."""
        lines = self._find(name, self.path.read_text("utf-8"))[1].splitlines()
        cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
        return [dict(zip(cells[0], row, strict=True)) for row in cells[2:]]

    def _find(self, name: str, text: str) -> re.Match[str]:
        if not (place := re.search(rf"(?m)^<!-- table: {name} -->\n((?:\|.*\n)*)", text)):
            raise SystemExit(f"{self.path} has no line `<!-- table: {name} -->`. Add one.")
        return place

    @contextmanager
    def plot(
        self, name: str, panels: int = 1, *, shares_y: bool = True, **labels: Any
    ) -> Iterator[list[Any]]:
        """Give axes to draw on, and save them beside the page."""
        from matplotlib.figure import Figure
        from matplotlib.ticker import LogLocator

        figure = Figure((2 + 3.4 * panels, 3.4), layout="constrained")
        row = list(figure.subplots(1, panels, sharey=shares_y, squeeze=False)[0])
        yield row
        for axes in row:
            axes.set(**labels)
            if axes.get_xscale() == "log":
                axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
                axes.xaxis.set_major_formatter("{x:,g}")
                axes.minorticks_off()
            if shares_y:
                axes.label_outer()
            axes.grid(alpha=0.3)
            axes.spines[["top", "right"]].set_visible(False)
        row[-1].legend(frameon=False)
        figure.savefig(self.path.with_name(name), dpi=100)


def _line(row: Row) -> str:
    cells = (f"{100 * cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
    return f"| {' | '.join(cells)} |"
