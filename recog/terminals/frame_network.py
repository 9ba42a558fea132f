"""A small network that reads the last few frames of a CTC matrix, with their low scores."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from lattices.table import ArcTable
from recog._util.archive import Contents, require

FRAMES_SEEN = 5  # A frame, and those before it. None after it, so that a stream need not wait.
FLOOR = -14.0  # Of the log posteriors.

_CENTRE, _SPREAD = -10.0, 4.0
_OPENING_FRAMES = 1500


class FrameNetwork(NamedTuple):
    """One hidden layer, for the matrices of one symbol table. Biases are the last rows."""

    symbols: list[str]  # As `column_names` has them.
    hidden: Floats  # (frame, symbol) × unit
    output: Floats  # unit × output

    @classmethod
    def of(cls, symbols: list[str], weights: Sequence[Floats]) -> "FrameNetwork":
        """From those of `recog._util.perceptron`."""
        return cls(symbols, np.vstack(weights[:2]), np.vstack(weights[2:]))

    def reads(self, table: ArcTable) -> bool:
        return column_names(table) == self.symbols

    def outputs(self, table: ArcTable, matrix: Floats, frames: Ints) -> Floats:
        """A row for each of some frames of a matrix with the table's columns."""
        seen = windows(inputs_of(table, matrix), frames)
        activity = seen @ self.hidden[:-1]
        activity += self.hidden[-1]
        return np.maximum(activity, 0, out=activity) @ self.output[:-1] + self.output[-1]

    @classmethod
    def from_contents(cls, stored: Contents, outputs: int | None = None) -> "FrameNetwork":
        """By default there is an output for each symbol."""
        symbols = [*map(str, stored["symbols"])]
        hidden, output = (stored[name].astype(np.float32) for name in ("hidden", "output"))
        require(
            output.shape[1:] == (outputs or len(symbols),)
            and hidden.shape == (FRAMES_SEEN * len(symbols) + 1, len(output) - 1)
            and np.isfinite(hidden.sum() + output.sum()),
            "the weights of its networks",
        )
        return cls(symbols, hidden, output)


def column_names(table: ArcTable) -> list[str]:
    """Those of a table's CTC matrix, if it has one: sorted, in lower case. The blank has none."""
    frames = table.frames
    if not frames or table.origin != "ctc" or frames.scores.shape[1] != len(table.symbols):
        return []
    return [*_sorted_columns(table.symbols, frames.blank)[0]]


def column_order(table: ArcTable) -> Ints:
    """The columns in the order of their names."""
    assert table.frames
    return _sorted_columns(table.symbols, table.frames.blank)[1]


@lru_cache(100)
def _sorted_columns(symbols: tuple[str, ...], blank: int) -> tuple[list[str], Ints]:
    names = [name.lower() * (column != blank) for column, name in enumerate(symbols)]
    return sorted(names), np.argsort(names, kind="stable")


def opening_scores(table: ArcTable) -> Floats:
    """The first frames of a table's matrix, floored. They are enough to tell what wrote it."""
    assert table.frames
    return np.maximum(table.frames.scores[:_OPENING_FRAMES], FLOOR)


def inputs_of(table: ArcTable, matrix: Floats) -> Floats:
    """The frames in `column_order`, scaled, after some copies of the first."""
    rows = np.maximum(np.arange(1 - FRAMES_SEEN, len(matrix)), 0)
    scores = np.maximum(matrix.take(rows, 0).take(column_order(table), 1), FLOOR, dtype=np.float32)
    scores -= _CENTRE
    scores /= _SPREAD
    return scores


def windows(inputs: Floats, frames: Ints) -> Floats:
    """What the network sees at each of some frames."""
    rows = frames[:, None] + np.arange(FRAMES_SEEN)
    return inputs.take(rows, 0).reshape(len(frames), FRAMES_SEEN * inputs.shape[1])
