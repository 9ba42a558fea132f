"""A parse tree as a table of layers, and that table as text, a picture or a graph."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import networkx as nx

NOTHING = "·"  # Where a column has no letters, no phones or no syllable of its own.
# A sentence has these two layers too. Each is drawn in the row of another.
BOUNDARY, SKIPPED = "boundary", "skipped"
_ROWS = {BOUNDARY: "word", SKIPPED: "phones"}

_CHARACTER_WIDTH, _ROW_HEIGHT, _LABEL_WIDTH, _BAND_GAP = 7, 24, 66, 16
_INK, _FAINT_INK = "#1c2733", "#55616d"


class Cell(NamedTuple):
    """A node of the tree, over the columns from `first` up to `stop`."""

    text: str
    first: int
    stop: int


Table = Sequence[tuple[str, Sequence[Cell]]]  # Each layer's name and nodes, from the top down.
Style = Mapping[str, tuple[str, str]]  # For each layer, the SVG attributes of its boxes and text.


def _rows(table: Table) -> dict[str, list[tuple[Cell, str]]]:
    """The cells of each row from left to right, with their layers."""
    rows: dict[str, list[tuple[Cell, str]]] = {}
    for layer, cells in table:
        shown = (c._replace(text=f"({c.text})") if layer == SKIPPED else c for c in cells)
        rows.setdefault(_ROWS.get(layer, layer), []).extend((cell, layer) for cell in shown)
    return {name: sorted(row, key=lambda pair: pair[0].first) for name, row in rows.items()}


def _edges(table: Table, padding: int) -> list[int]:
    """Where each column starts, in characters, so that every node's text fits."""
    cells = [cell for row in reversed(_rows(table).values()) for cell, _ in row]
    widths = [0] * max((cell.stop for cell in cells), default=0)
    for text, first, stop in cells:
        widths[stop - 1] += max(len(text) + padding - sum(widths[first:stop]), 0)
    return [sum(widths[:index]) for index in range(len(widths) + 1)]


def between(table: Table, first: int, stop: int) -> Table:
    """The nodes that start in some columns."""
    return [
        (layer, [Cell(text, a - first, b - first) for text, a, b in cells if first <= a < stop])
        for layer, cells in table
    ]


def as_text(table: Table) -> str:
    edges, rows, lines = _edges(table, 3), _rows(table), []
    margin = max(8, 1 + max(map(len, rows)))
    for name, row in rows.items():
        line = name.ljust(margin)
        for (text, first, stop), _ in row:
            left = margin + edges[first]
            line = f"{line[:left]:{left}}| {text}".ljust(margin + edges[stop]) + "|"
        lines.append(line)
    return "\n".join(lines)


def picture_width(table: Table) -> int:
    return _CHARACTER_WIDTH * _edges(table, 2)[-1]


def as_svg(bands: Iterable[Table], style: Style, *, has_labels: bool = True) -> str:
    """Some tables, one under the other, with the name of each row at its left."""
    parts, top, margin, right = [], 1, _LABEL_WIDTH * has_labels, 0
    for table in bands:
        edges = [margin + _CHARACTER_WIDTH * edge for edge in _edges(table, 2)]
        for name, row in _rows(table).items():
            if has_labels:
                parts.append(
                    f'<text x="{margin - 8}" y="{top + 15}" text-anchor="end" fill="{_FAINT_INK}">'
                    f"{name}</text>"
                )
            for (text, first, stop), layer in row:
                (box, ink), width = style[layer], edges[stop] - edges[first] - 2
                parts.append(
                    f'<rect x="{edges[first]}" y="{top}" width="{width}" '
                    f'height="{_ROW_HEIGHT - 2}" {box}/>'
                    f'<text x="{edges[first] + width / 2:g}" y="{top + 15}" {ink}>'
                    f"{_xml_text(text)}</text>"
                )
            top += _ROW_HEIGHT
        top, right = top + _BAND_GAP, max(right, edges[-1])
    height = max(top - _BAND_GAP - 1, 1)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{right}" height="{height}" '
        f'viewBox="0 0 {right} {height}" font-family="Helvetica, Arial, sans-serif" '
        f'font-size="12" text-anchor="middle" fill="{_INK}">{"".join(parts)}</svg>'
    )


def _xml_text(text: str) -> str:
    """XML cannot hold a control character, even escaped."""
    return escape("".join(c if c.isprintable() else "\ufffd" for c in text))


def as_graph(table: Table) -> "nx.DiGraph":
    """A node's parent is the lowest node above it. Numbers go depth first, from left to right."""
    import networkx as nx

    graph = nx.DiGraph()
    cells = [(cell, layer) for layer, cells in table for cell in cells]
    above: list[tuple[int, int]] = []  # The nodes over the column, each with its `stop`.
    for (text, first, stop), layer in sorted(cells, key=lambda pair: pair[0].first):
        above = [pair for pair in above if pair[1] > first]
        nodes: list[dict[str, object]] = [{"layer": layer, "label": text}]
        if layer in ("phones", SKIPPED):
            phones = text.split() if text != NOTHING else []
            nodes = [{"layer": "phones", "label": p, "skipped": layer == SKIPPED} for p in phones]
        for attributes in nodes:
            graph.add_node(len(graph), **attributes)
            if above:
                graph.add_edge(above[-1][0], len(graph) - 1)
        above.append((len(graph) - 1, stop))
    return graph
