"""Telling which recognizer wrote a matrix, by how it scores the symbols that it did not choose.

Those scores follow from a network's last layer, so they are alike on any speech, and unlike those
of another network with the same symbols.
"""

import json
import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, inlined, kernel
from lattices.table import ArcTable
from recog._util.files import shipped
from recog.terminals.frame_network import column_names, column_order, opening_scores

SIGNATURES = "signatures.json"
LABELS_TO_TELL = 25  # A stream waits for this many before it chooses a layer.


class Signature(NamedTuple):
    """A recognizer's mean log posteriors in the frames that each symbol wins."""

    symbols: list[str]  # In lower case and sorted, after the blank.
    means: Floats
    least_likeness: float = 0.0

    @classmethod
    def fit(cls, tables: Sequence[ArcTable], others: Sequence[ArcTable]) -> "Signature":
        """From a recognizer's matrices, and any that other recognizers of its symbols wrote."""
        symbols = column_names(tables[0])
        scores = np.concatenate([_scores(table) for table in tables])
        wins = np.eye(len(symbols), dtype=np.float32)[scores.argmax(axis=1)]
        signature = cls(
            symbols, (wins.T @ scores / np.maximum(wins.sum(axis=0), 1)[:, None]).round(2)
        )
        lowest = np.quantile([signature.likeness(_scores(table)) for table in tables], 0.005)
        unlike = [signature.likeness(_scores(table)) for table in others]
        limit = (lowest + np.quantile(unlike, 0.995)) / 2 if unlike else 0.85 * lowest
        return signature._replace(least_likeness=round(float(limit), 3))

    def likeness(self, scores: Floats) -> float:
        """The sum of two correlations with the means: in the blank's frames, and in the others."""
        return _likeness(np.ascontiguousarray(scores, np.float32), self.means.astype(np.float32))


@kernel
def _likeness(scores: Floats, means: Floats) -> float:
    in_blanks, in_labels = np.zeros(3), np.zeros(3)
    blank_sums, blanks = np.zeros(scores.shape[1], np.float32), 0
    for row in scores:
        best = 0
        for column in range(len(row)):
            best = column if row[column] > row[best] else best
        if best:
            _add_moments(in_labels, row, means[best], best)
        else:
            blanks += 1
            for column in range(len(row)):
                blank_sums[column] += row[column]
    if blanks == 0 or blanks == len(scores):
        return 0.0
    for column in range(len(blank_sums)):
        blank_sums[column] /= blanks
    _add_moments(in_blanks, blank_sums, means[0], 0)
    return _correlation(in_labels) + _correlation(in_blanks)


@inlined
def _add_moments(moments: Floats, heard: Floats, usual: Floats, best: int) -> None:
    """Add two rows' squares and product about their means. Only the labels that lose count."""
    first = second = square = other_square = product = 0.0
    for column in range(1, len(heard)):
        if column != best:
            ours, theirs = np.float64(heard[column]), np.float64(usual[column])
            first, second, product = first + ours, second + theirs, product + ours * theirs
            square, other_square = square + ours * ours, other_square + theirs * theirs
    size = len(heard) - 1 - (best > 0)
    moments[0] += square - first * first / size
    moments[1] += other_square - second * second / size
    moments[2] += product - first * second / size


@inlined
def _correlation(moments: Floats) -> float:
    return moments[2] / (math.sqrt(max(moments[0] * moments[1], 0.0)) + 1e-3)


def _scores(table: ArcTable) -> Floats:
    return opening_scores(table).take(column_order(table), 1)


def signatures_text(signatures: dict[str, Signature]) -> str:
    rows = {
        name: signature._replace(means=signature.means.astype(float).round(2).tolist())
        for name, signature in signatures.items()
    }
    return json.dumps(rows, separators=(",", ":"))


@cache
def _shipped() -> dict[str, Signature]:
    rows = json.loads(shipped(SIGNATURES).read_text("utf-8"))
    return {
        name: Signature(symbols, np.array(means, np.float32), least)
        for name, (symbols, means, least) in rows.items()
    }


def recognizer_of(table: ArcTable) -> str | None:
    """The shipped layer of the recognizer that wrote a table's matrix, if there is one."""
    if not table.frames or table.frames.blank < 0:
        return None
    symbols = column_names(table)
    known = {
        name: signature for name, signature in _shipped().items() if signature.symbols == symbols
    }
    scores = _scores(table) if known else table.frames.scores
    return next(
        (
            name
            for name, signature in known.items()
            if signature.likeness(scores) > signature.least_likeness
        ),
        None,
    )
