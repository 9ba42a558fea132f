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

from lattices.kernels import Floats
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
        best = scores.argmax(axis=1)
        if best.all() or not best.any():
            return 0.0
        frames = np.flatnonzero(best)
        heard, usual = scores.take(frames, 0), self.means.take(best[frames], 0)
        for rows in heard, usual:  # Only the labels that lose count.
            rows[:, 0] = rows[np.arange(len(frames)), best[frames]] = 0
        is_blank = (best == 0).astype(np.float32)
        blank = (is_blank @ scores)[None, 1:] / is_blank.sum()
        labels = len(self.symbols) - 1
        in_blanks = _correlation(blank, self.means[:1, 1:], labels)
        return _correlation(heard, usual, labels - 1) + in_blanks


def _correlation(first: Floats, second: Floats, size: int) -> float:
    """Of two matrices, about the mean of each row, which has `size` values and else zeros."""
    pair = np.array([first, second], float)
    cells, totals = pair.reshape(2, -1), pair @ np.ones(pair.shape[2])
    (square, product), (_, other_square) = (cells @ cells.T - totals @ totals.T / size).tolist()
    return float(product / (math.sqrt(max(square * other_square, 0)) + 1e-3))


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
