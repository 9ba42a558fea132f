"""Lattices with one path."""

from collections.abc import Iterable

from lattices import limits
from lattices.errors import LatticeError
from lattices.table import ArcTable
from lattices.table_builder import TableBuilder

Segment = tuple[float, float, str | None]

_ROUNDING_SECONDS = 1e-6


def string_table(labels: Iterable[str], id: str, place: str) -> ArcTable:
    builder, labels = TableBuilder(place), list(labels)
    limits.check(len(labels) + 1, limits.NODES, "nodes", place)
    for position, label in enumerate(labels):
        builder.arc(position, position + 1, label)
    return builder.finish(id)


def timed_table(segments: Iterable[Segment], id: str, place: str, origin: str = "") -> ArcTable:
    """Chain segments in the order of their starts. Where two overlap, the later one starts late."""
    builder = TableBuilder(place)
    node, now = 0, None
    for start, end, label in sorted(segments, key=lambda segment: segment[0]):
        if not start <= end:
            raise LatticeError(
                f"{place}: {label!r} starts at {start:g} s and ends at {end:g} s. "
                "Correct its times."
            )
        if now is None:
            builder.node(0, now := start)
        elif start > now + _ROUNDING_SECONDS:
            builder.arc(node, node + 1, None)
            builder.node(node := node + 1, now := start)
        builder.arc(node, node + 1, label)
        builder.node(node := node + 1, now := max(now, end))
    return builder.finish(id, origin=origin)
