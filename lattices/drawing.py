"""A lattice as an SVG picture: time runs to the right, and likelier labels stand higher."""

from collections.abc import Sequence
from html import escape
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lattices.algorithms import best_path, posteriors
from lattices.graph import Lattice, as_table
from lattices.kernels import Floats
from lattices.table import NO_LABEL, ArcTable

ROW_HEIGHT = 24
_ROWS, _MARGIN = 5, 8
_SLOT_WIDTH, _LETTER_WIDTH, _PADDING = 36, 7.5, 10
_FAINTEST = 0.002


class Box(NamedTuple):
    """A label in the picture. Row 0 has the chosen path."""

    left: float
    right: float
    row: int
    label: str
    share: float


def _width(label: str) -> float:
    return _LETTER_WIDTH * len(label) + _PADDING


def spread_positions(table: ArcTable, chosen: Sequence[int]) -> Floats:
    """Each node's x in pixels: by time where that tells the `chosen` arcs apart, else by depth.

    The picture is stretched wherever a label of those needs more room.
    """
    places, labelled = table.times, [arc for arc in chosen if table.labels[arc] != NO_LABEL]
    if np.isnan(places).any() or (np.diff(places[table.sources[labelled]]) <= 0).any():
        places = np.zeros(len(table.times))
        for source, target in zip(table.sources, table.targets, strict=True):
            places[target] = max(places[target], places[source] + 1)
    starts = places[table.sources[labelled]]
    knots = np.unique([places.min(), *starts, places.max()])
    widths = np.append(np.diff(knots) * _SLOT_WIDTH * len(labelled) / (np.ptp(knots) or 1), 0)
    needed = [_width(table.label(arc) or "") for arc in labelled]
    widths = np.minimum(widths, 2 * _SLOT_WIDTH)
    np.maximum.at(widths, knots.searchsorted(starts), needed)
    return _MARGIN + np.interp(places, knots, np.cumsum(widths) - widths)


def arc_boxes(table: ArcTable, x: Floats, chosen: Sequence[int]) -> list[Box]:
    """The labelled arcs. Those of one label that overlap in time are one box, with their sum."""
    shares, on_path = posteriors(table), set(chosen)
    boxes: list[Box] = []
    by_label: dict[str, list[int]] = {}
    for arc in [*chosen, *(a for a in np.argsort(-shares).tolist() if a not in on_path)]:
        label, is_chosen = table.label(arc), arc in on_path
        if label is None or (not is_chosen and shares[arc] < _FAINTEST / 10):
            continue
        left, right = float(x[table.sources[arc]]), float(x[table.targets[arc]])
        alike = by_label.setdefault(label, [])
        twins = (n for n in alike if boxes[n].left < right + 1 and left < boxes[n].right + 1)
        if not is_chosen and (twin := next(twins, None)) is not None:
            boxes[twin] = boxes[twin]._replace(share=boxes[twin].share + shares[arc])
        else:
            alike.append(len(boxes))
            boxes.append(Box(left, right, int(not is_chosen), label, shares[arc]))
    return _stacked(boxes)


def _stacked(boxes: Sequence[Box]) -> list[Box]:
    """A chosen label lasts until the next one. Each other takes the highest row that has room."""
    wide = [box._replace(right=max(box.right, box.left + _width(box.label))) for box in boxes]
    top = [box for box in wide if not box.row]
    rows = [[a._replace(right=max(a.right, b.left)) for a, b in pairwise(top)] + top[-1:]]
    rows += ([] for _ in range(1, _ROWS))
    for box in (box for box in wide if box.row and box.share >= _FAINTEST):
        for number, row in enumerate(rows[1:], 1):
            if all(box.right <= other.left or other.right <= box.left for other in row):
                row.append(box._replace(row=number))
                break
    return [box for row in rows for box in row]


def draw_boxes(boxes: Sequence[Box]) -> str:
    parts = []
    for left, right, row, label, share in boxes:
        text, top = escape(label), row * ROW_HEIGHT
        shade = 0.1 + 0.45 * min(share, 1) ** 0.5 if row else 1
        parts.append(
            f"<g><title>{text}: {min(share, 1):.3f}</title>"
            f'<rect x="{left + 0.5:.1f}" y="{top + 1}" width="{right - left - 1:.1f}" '
            f'height="{ROW_HEIGHT - 3}" rx="3" fill="#24588c" fill-opacity="{shade:.2f}"/>'
            f'<text x="{(left + right) / 2:.1f}" y="{top + 16}" text-anchor="middle" '
            f'font-size="12" fill="{"#1c2733" if row else "#fff"}">{text}</text></g>'
        )
    return "".join(parts)


def draw(lattice: Lattice) -> str:
    """Draw a lattice, with its best path in the top row.

    Args:
        lattice: a graph that keeps the contract.

    Returns:
        An SVG picture.

    Raises:
        LatticeError: if the graph breaks the contract.
    """
    table = as_table(lattice)
    chosen = best_path(table).arcs
    boxes = arc_boxes(table, spread_positions(table, chosen), chosen)
    width = max((box.right for box in boxes), default=0) + _MARGIN
    height = ROW_HEIGHT * (1 + max((box.row for box in boxes), default=0))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height}" '
        f'font-family="sans-serif">{draw_boxes(boxes)}</svg>'
    )
