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
    examples = [e for e in examples if column_names(e.table) == symbols]
    if not symbols or sum(len(example.frames) for example in examples) < _FEWEST_PHONES:
        return None
    matrices = [inputs_of(e.table, e.table.frames.scores) for e in examples if e.table.frames]
    firsts = np.cumsum([0, *map(len, matrices)])
    places = np.concatenate([e.frames + first for e, first in zip(examples, firsts, strict=False)])
    inputs, random = np.concatenate(matrices), np.random.default_rng(0)
    weights = perceptron.trained(
        perceptron.untrained(FRAMES_SEEN * len(symbols), _HIDDEN, 2, random),
        lambda batch: windows(inputs, places[batch]),
        np.concatenate([example.starts_word for example in examples]).astype(int),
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
