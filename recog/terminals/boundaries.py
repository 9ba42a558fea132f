"""Where words start, by the last few frames of a CTC matrix.

A recognizer that was trained with word boundaries still shows them when its boundary symbol has
been folded into the blank: it scores the phones that it does not choose differently there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints, vector_kernel
from lattices.table import ArcTable
from recog._util import perceptron
from recog._util.archive import Contents, require

FRAMES_SEEN = 5  # A phone's first, and those before it.

_HIDDEN, _EPOCHS, _LEARNING_RATE, _INPUT_NOISE = 64, 10, 3e-3, 0.1
_FEWEST_PHONES = 10_000
# Log posteriors are cut off at the first number, and then centred and scaled by the others.
_FLOOR, _CENTRE, _SPREAD = -14.0, -10.0, 4.0
_DOUBT = 0.003  # Neither answer is ever less likely than this.


class Onsets(NamedTuple):
    """The frames at which the phones of an aligned matrix start, and which of those start words."""

    table: ArcTable
    frames: Ints
    starts_word: Flags


class BoundaryNetwork(NamedTuple):
    """A network of one hidden layer, for the matrices of one symbol table."""

    symbols: list[str]  # In lower case and sorted, with nothing for the blank.
    hidden: Floats  # (frame, symbol) × unit, and the biases as a last row.
    output: Floats  # For each unit, and the bias last.

    @classmethod
    def train(cls, examples: Sequence[Onsets]) -> "BoundaryNetwork | None":
        """None unless enough phones come from matrices with the same symbols as the first."""
        symbols = sorted(_names(examples[0].table)) if examples else []
        examples = [example for example in examples if sorted(_names(example.table)) == symbols]
        if not symbols or sum(len(example.frames) for example in examples) < _FEWEST_PHONES:
            return None
        matrices = [
            _inputs(e.table.frames.scores, _names(e.table)) for e in examples if e.table.frames
        ]
        firsts = np.cumsum([0, *map(len, matrices)])
        places = np.concatenate(
            [e.frames + first for e, first in zip(examples, firsts, strict=False)]
        )
        frames, size = np.concatenate(matrices), FRAMES_SEEN * len(symbols)
        random = np.random.default_rng(0)
        hidden, biases, output, bias = perceptron.trained(
            perceptron.untrained(size, _HIDDEN, 2, random),
            lambda batch: frames[places[batch, None] + np.arange(FRAMES_SEEN)].reshape(-1, size),
            np.concatenate([example.starts_word for example in examples]).astype(int),
            random,
            epochs=_EPOCHS,
            learning_rate=_LEARNING_RATE,
            input_noise=_INPUT_NOISE,
        )
        return cls(symbols, np.vstack([hidden, biases]), np.diff(np.vstack([output, bias]))[:, 0])

    def reads(self, table: ArcTable) -> bool:
        return sorted(_names(table)) == self.symbols

    def scores(self, table: ArcTable, matrix: Floats, frames: Ints) -> Floats:
        """For a phone that starts at each of some frames of the table's matrix: the log
        probabilities that it goes on a word, and that it starts one.
        """
        odds = _log_odds(_inputs(matrix, _names(table)), frames, self.hidden, self.output)
        chances = _DOUBT + (1 - 2 * _DOUBT) / (1 + np.exp(-np.clip(odds, -30, 30)))
        return np.log([1 - chances, chances]).T

    @classmethod
    def from_contents(cls, stored: Contents) -> "BoundaryNetwork":
        symbols = [*map(str, stored["symbols"])]
        hidden, output = (stored[name].astype(np.float32) for name in ("hidden", "output"))
        require(
            output.ndim == 1
            and hidden.shape == (FRAMES_SEEN * len(symbols) + 1, len(output) - 1)
            and np.isfinite(hidden.sum() + output.sum()),
            "the weights of its word boundaries",
        )
        return cls(symbols, hidden, output)


def _names(table: ArcTable) -> list[str]:
    """Those of the columns of a table's CTC matrix, if it has one."""
    frames = table.frames
    if not frames or table.origin != "ctc" or frames.scores.shape[1] != len(table.symbols):
        return []
    return [name.lower() * (column != frames.blank) for column, name in enumerate(table.symbols)]


def _inputs(matrix: Floats, names: Sequence[str]) -> Floats:
    """The columns in the order of their names, after copies of the first frame."""
    rows = np.maximum(np.arange(1 - FRAMES_SEEN, len(matrix)), 0)
    columns = np.argsort(names, kind="stable")
    scores = np.maximum(matrix.take(rows, 0).take(columns, 1), _FLOOR, dtype=np.float32)
    return (scores - _CENTRE) / _SPREAD


@vector_kernel
def _log_odds(inputs: Floats, frames: Ints, hidden: Floats, output: Floats) -> Floats:
    odds, sums = np.empty(len(frames)), np.empty(hidden.shape[1], np.float32)
    values, width = inputs.ravel(), inputs.shape[1]
    for place, frame in enumerate(frames):
        for unit in range(len(sums)):
            sums[unit] = hidden[-1, unit]
        for row in range(len(hidden) - 1):
            value, weights = values[frame * width + row], hidden[row]
            for unit in range(len(sums)):
                sums[unit] += value * weights[unit]
        odds[place] = output[-1]
        for unit in range(len(sums)):
            odds[place] += max(sums[unit], 0) * output[unit]
    return odds
