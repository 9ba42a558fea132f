"""The attributes of a graph that the contract does not read: kept, and checked for slips."""

import logging
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from lattices.errors import LatticeError
from lattices.table import Columns

EDGE_ATTRIBUTES, NODE_ATTRIBUTES = ("label", "acoustic", "language"), ("time",)

Rows = Sequence[Mapping[Any, Any]]  # The attributes of each edge, or of each node.

_log = logging.getLogger("lattices")
_LIKE_A_LABEL = re.compile(
    r"[io]?label|phon(e|eme)?|sym(bol)?|token|unit|word|letter|char|text", re.IGNORECASE
)
_LIKE_A_SCORE = re.compile(
    r"weight|prob|score|cost|likel|acoustic|language|^(p|log_?p|am|lm|conf(idence)?)$",
    re.IGNORECASE,
)


def other_columns(rows: Rows, known: Sequence[str]) -> Columns:
    """An array of objects for each further attribute, with None where a row lacks it."""
    names = {name: None for row in rows for name in row if name not in known}
    return {
        name: np.fromiter((row.get(name) for row in rows), object, len(rows))
        for name in names
        if isinstance(name, str)
    }


def check_labels(edges: Rows, nodes: Rows, place: str) -> None:
    """Refuse a graph whose labels are somewhere else than in its edges' `label`."""
    remedy = "Give each edge a `label`, or label=None if it has none."
    unlabelled = [edge for edge in edges if "label" not in edge]
    has_none = len(unlabelled) == len(edges)
    misnamed = [*filter(_LIKE_A_LABEL.fullmatch, _names(unlabelled, object))]
    if names := misnamed or (_names(edges, str) if has_none else []):
        raise LatticeError(f"{place}: edges have `{names[0]}`, which is not read. {remedy}")
    if has_none and (names := _names(nodes, str)):
        raise LatticeError(
            f"{place}: the nodes have `{names[0]}`, but labels belong on the edges. {remedy}"
        )
    if has_none and edges:
        _log.warning(f"{place}: no edge has a label, so every path is empty. {remedy}")


def check_scores(edges: Rows, nodes: Rows, place: str) -> None:
    """Warn of scores that are not read, or that are no logs."""
    given = {name: [e[name] for e in edges if e.get(name)] for name in ("acoustic", "language")}
    has_scores = any(name in edge for edge in edges for name in given)
    on_edges = [*filter(_LIKE_A_SCORE.search, _names(edges, object))]
    on_edges += [] if has_scores else _names(edges, Real)
    unread = [f"the edges' `{name}`" for name in dict.fromkeys(on_edges) if name not in given]
    unread += [f"the nodes' `{name}`" for name in _names(nodes, Real) if _LIKE_A_SCORE.search(name)]
    if unread:
        _log.warning(
            f"{place}: these are not read: {', '.join(unread)}. Give an edge's score as "
            "`acoustic`: a natural log, where higher is better."
        )
    if any("posterior" in edge for edge in edges):
        return  # A decoder has scored it, and its bonuses may lift every score above 0.
    for name, scores in given.items():
        if scores and min(scores) > 0:
            kind, remedy = ("probabilities", "logs") if max(scores) <= 1 else ("costs", "negatives")
            _log.warning(
                f"{place}: no `{name}` score is below 0, so they look like {kind}, but they are "
                f"read as natural logs, where higher is better. If so, give their {remedy}."
            )


def _names(rows: Rows, kind: type) -> list[str]:
    """The attributes that have a value of some kind."""
    pairs = {(name, type(value)): None for row in rows for name, value in row.items()}
    return [
        *{
            str(n): None
            for n, value_type in pairs
            if issubclass(value_type, kind) and value_type is not bool
        }
    ]
