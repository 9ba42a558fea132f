"""A lattice as an SVG picture: time runs to the right, and likelier labels stand higher."""

from collections.abc import Sequence
from html import escape

import numpy as np

from lattices.algorithms import best_path, posteriors
from lattices.graph import Lattice, as_table
from lattices.kernels import Floats
from lattices.table import NO_LABEL, ArcTable

ROW_HEIGHT, RIGHT_MARGIN = 24, 24
_ROWS = 5
_SLOT_WIDTH = 30
_FAINTEST = 0.002


def node_positions(table: ArcTable) -> Floats:
    """Each node's x in pixels: by time where all have one, else by depth."""
    places = table.times
    if np.isnan(places).any() or np.ptp(places) == 0:
        places = np.zeros(len(table.times))
        for source, target in zip(table.sources, table.targets, strict=True):
            places[target] = max(places[target], places[source] + 1)
    width = 1.6 * _SLOT_WIDTH * max(len(best_path(table).labels), 1)
    return 8 + (places - places.min()) * width / (np.ptp(places) or 1)


def draw_arcs(table: ArcTable, x: Floats, chosen: Sequence[int]) -> tuple[str, int]:
    """Return SVG elements for the labelled arcs, with `chosen` in the top row, and their height."""
    shares = posteriors(table)
    on_path = set(chosen)
    # Arcs of one label that overlap in time are one box, whose shade is their sum.
    boxes: list[list[float]] = []
    by_label: dict[int, list[list[float]]] = {}
    for arc in [*chosen, *(a for a in np.argsort(-shares).tolist() if a not in on_path)]:
        label = int(table.labels[arc])
        if label == NO_LABEL or (arc not in on_path and shares[arc] < _FAINTEST / 10):
            continue
        left, right = x[table.sources[arc]], x[table.targets[arc]]
        alike = by_label.setdefault(label, [])
        twin = next((b for b in alike if b[0] < right + 1 and left < b[1] + 1), None)
        if twin and arc not in on_path:
            twin[2] += shares[arc]
        else:
            boxes.append([left, right, shares[arc], label, arc in on_path])
            alike.append(boxes[-1])
    rows: list[list[tuple[float, float]]] = [[] for _ in range(_ROWS)]
    parts = []
    for number, (left, right, share, index, is_chosen) in enumerate(boxes):
        if is_chosen and number + 1 < len(boxes) and boxes[number + 1][4]:
            right = max(right, min(boxes[number + 1][0], left + 2 * _SLOT_WIDTH))
        else:
            right = max(right, left + 22)
        free = (r for r in range(1, _ROWS) if all(right <= a or b <= left for a, b in rows[r]))
        row = 0 if is_chosen else next(free, None)
        if row is None or (row and share < _FAINTEST):
            continue
        rows[row].append((left, right))
        text, top = escape(table.symbols[int(index)]), row * ROW_HEIGHT
        shade = 1 if is_chosen else 0.1 + 0.45 * min(share, 1) ** 0.5
        size = min(12, max(7, 1.6 * (right - left) / max(len(text), 1)))
        parts.append(
            f"<g><title>{text}: {min(share, 1):.3f}</title>"
            f'<rect x="{left + 0.5:.1f}" y="{top + 1}" width="{max(right - left - 1, 1):.1f}" '
            f'height="{ROW_HEIGHT - 3}" rx="3" fill="#24588c" fill-opacity="{shade:.2f}"/>'
            f'<text x="{(left + right) / 2:.1f}" y="{top + 16}" text-anchor="middle" '
            f'font-size="{size:.0f}" fill="{"#fff" if is_chosen else "#1c2733"}">{text}</text></g>'
        )
    return "".join(parts), ROW_HEIGHT * max(sum(map(bool, rows)), 1)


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
    x = node_positions(table)
    body, height = draw_arcs(table, x, best_path(table).arcs)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{x.max() + RIGHT_MARGIN:.0f}" '
        f'height="{height}" font-family="sans-serif">{body}</svg>'
    )
