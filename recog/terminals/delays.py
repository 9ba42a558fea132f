"""When a recognizer's words really start and end, given when it wrote their labels.

A CTC model writes each label for a frame or two, some time after its sound began. How long after
depends on the label, on the one before it, and on whether a pause lies between them.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util import perceptron
from recog._util.archive import Contents, require

FEWEST_WORDS = 200
_GAP_KNOTS = np.array([0.06, 0.1, 0.14, 0.2, 0.28, 0.4, 0.6, 1.0])  # In seconds.
_SHORTEST_PAUSE, _HALF_A_LABEL = 0.04, 0.005
_UNIT_SECONDS = 0.1  # Of the network's outputs.
_HIDDEN, _STEPS, _NETWORKS, _LEARNING_RATE, _INPUT_NOISE = 32, 2500, 3, 0.01, 0.02
_SMALL_ERROR = 0.15  # In those units. A larger one counts by its size, and not by its square.


class Onset(NamedTuple):
    """A label, and the time at which the recognizer wrote it."""

    label: str = ""
    time: float = np.nan


# The last label of a word and the first of the next. At either end of an input, one is empty.
Joint = tuple[Onset, Onset]


class Delays(NamedTuple):
    """A small network from a joint to the end of the word before it and the next one's start."""

    labels: list[str]
    hidden: Floats
    hidden_bias: Floats
    output: Floats
    output_bias: Floats
    lag: float  # How long after the middle of its sound a label is usually written.

    @classmethod
    def fit(cls, joints: Sequence[Joint], edges: Floats) -> "Delays":
        """`edges` has the true end and start at each joint, or NaN where there is no word."""
        labels = sorted({onset.label.lower() for joint in joints for onset in joint} - {""})
        inputs, offsets = _inputs(labels, joints), edges - _times(joints)
        random, networks = np.random.default_rng(0), []

        def lesson_of(batch: Ints) -> perceptron.Lesson:
            return inputs[batch], partial(_huber_slopes, offsets[batch] / _UNIT_SECONDS)

        for _ in range(_NETWORKS):
            batches = list(random.integers(len(joints), size=(_STEPS, perceptron.BATCH)))
            start = perceptron.untrained(inputs.shape[1], _HIDDEN, 2, random)
            rates = {"learning_rate": _LEARNING_RATE, "input_noise": _INPUT_NOISE}
            networks.append(perceptron.descended(start, batches, lesson_of, random, **rates))
        hidden, hidden_bias, output, output_bias = perceptron.averaged(networks)
        lag = -float(np.nanmedian(offsets, axis=0).mean())
        return cls(labels, hidden, hidden_bias, output, output_bias, round(lag, 4))

    @classmethod
    def from_contents(cls, stored: Contents) -> "Delays":
        delays = cls(**stored)
        inputs, (hidden,) = 2 * len(delays.labels) + 2 + len(_GAP_KNOTS), delays.hidden_bias.shape
        shapes = [(inputs, hidden), (hidden,), (hidden, 2), (2,), ()]
        arrays = [np.asarray(array, float) for array in delays[1:]]
        require([array.shape for array in arrays] == shapes, "its delays")
        require(all(np.isfinite(array).all() for array in arrays), "its delays")
        return delays

    def edges(self, joints: Sequence[Joint]) -> Floats:
        """The end and the start at each joint. Both lie between the middles of its two labels."""
        weights = self.hidden, self.hidden_bias, self.output, self.output_bias
        times = _times(joints)
        edges = times + _UNIT_SECONDS * perceptron.outputs(weights, _inputs(self.labels, joints))
        is_joined = edges[:, 1] - edges[:, 0] < _SHORTEST_PAUSE
        edges[is_joined] = edges[is_joined].mean(axis=1, keepdims=True)
        earliest, latest = np.hsplit(times - self.lag + [_HALF_A_LABEL, -_HALF_A_LABEL], 2)
        return np.fmin(np.fmax(edges, earliest), latest).clip(0).round(3)


def _times(joints: Sequence[Joint]) -> Floats:
    return np.array([(last.time, first.time) for last, first in joints], float).reshape(-1, 2)


def _inputs(labels: Sequence[str], joints: Sequence[Joint]) -> Floats:
    """Which labels they are, and the gap between them on several scales."""
    numbers, width = {label: n for n, label in enumerate(["", *labels])}, len(labels) + 1
    inputs = np.zeros((len(joints), 2 * width + len(_GAP_KNOTS)), np.float32)
    for row, joint in zip(inputs, joints, strict=True):
        for side, onset in enumerate(joint):
            if (number := numbers.get(onset.label.lower())) is not None:
                row[side * width + number] = 1
    gaps = np.nan_to_num(np.diff(_times(joints)), nan=_GAP_KNOTS[-1])
    inputs[:, 2 * width :] = 3 * np.minimum(gaps, _GAP_KNOTS) / _GAP_KNOTS - 2
    return inputs


def _huber_slopes(wanted: Floats, outputs: Floats) -> Floats:
    """Where nothing is wanted, which is NaN, there is no slope."""
    return np.nan_to_num(((outputs - wanted) / _SMALL_ERROR).clip(-1, 1)).astype(np.float32)
