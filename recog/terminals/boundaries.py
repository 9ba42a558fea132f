"""Where words start, by the last few frames of a CTC matrix.

A recognizer that was trained with word boundaries still shows them when its boundary symbol has
been folded into the blank: it scores the phones that it does not choose differently there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from lattices.table import ArcTable
from recog._util import perceptron
from recog._util.views import chosen
from recog.terminals.frame_network import (
    FRAMES_SEEN,
    FrameNetwork,
    column_names,
    inputs_of,
    windows,
)

_HIDDEN, _EPOCHS, _LEARNING_RATE, _INPUT_NOISE = 64, 10, 3e-3, 0.1
_FEWEST_PHONES = 10_000
_DOUBT = 0.003  # Neither answer is ever less likely than this.


class Onsets(NamedTuple):
    """The frames at which the phones of an aligned matrix start, and which of those start words."""

    table: ArcTable
    frames: Ints
    starts_word: Flags


def train_boundaries(examples: Sequence[Onsets]) -> FrameNetwork | None:
    """A network that gives the log odds of a word's start.

    None unless enough phones come from matrices with the same symbols as the first.
    """
    symbols = column_names(examples[0].table) if examples else []
    examples = chosen(examples, (column_names(e.table) == symbols for e in examples))
    answers = [example.starts_word for example in examples]
    if not symbols or (count := sum(map(len, answers))) < _FEWEST_PHONES:
        return None
    # Half precision halves the memory, and its rounding is far below the noise that is added.
    seen, first = np.empty((count, FRAMES_SEEN * len(symbols)), np.float16), 0
    for table, frames, _ in examples:
        assert table.frames
        inputs = inputs_of(table, table.frames.scores)
        seen[first : (first := first + len(frames))] = windows(inputs, frames)
    random = np.random.default_rng(0)
    weights = perceptron.trained(
        perceptron.untrained(seen.shape[1], _HIDDEN, 2, random),
        lambda batch: seen[batch].astype(np.float32),
        np.concatenate(answers).astype(int),
        random,
        epochs=_EPOCHS,
        learning_rate=_LEARNING_RATE,
        input_noise=_INPUT_NOISE,
    )
    network = FrameNetwork.of(symbols, weights)
    return network._replace(output=np.diff(network.output))


def boundary_scores(network: FrameNetwork, table: ArcTable, matrix: Floats, frames: Ints) -> Floats:
    """For a phone that starts at each of some frames of the table's matrix: the log probabilities
    that it goes on a word, and that it starts one.
    """
    odds = np.clip(network.outputs(table, matrix, frames)[:, 0], -30, 30)
    chances = _DOUBT + (1 - 2 * _DOUBT) / (1 + np.exp(-odds))
    return np.log([1 - chances, chances]).T
