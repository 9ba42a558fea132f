"""Correcting a CTC matrix towards the phonemes or letters that were said, frame by frame.

Counts can say only that a recognizer often drops a phoneme, or writes another. Its low scores say
where it did. So a network adds to each frame's scores, and is trained by the CTC loss (Graves et
al. 2006).

A recognizer of letters has already spelled. Its frames are corrected only as far as it is in doubt,
and each keeps its best label.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lattices.ctc import Matrix
from lattices.kernels import Floats, Ints, kernel
from lattices.matrices import log_softmax
from lattices.table import ArcTable, Frames
from recog._util import perceptron
from recog._util.views import chosen
from recog.phones.pieces import is_boundary
from recog.terminals.frame_network import (
    FLOOR,
    FRAMES_SEEN,
    FrameNetwork,
    column_names,
    column_order,
    inputs_of,
    windows,
)
from recog.terminals.weights import Weights

_HIDDEN, _EPOCHS, _LEARNING_RATE, _INPUT_NOISE = 128, 8, 3e-3, 0.15
_BATCH_FRAMES = 1500
_FEWEST_PHONES, _FEWEST_LETTERS = 30_000, 20_000
_MOST_FRAMES = 3000  # The loss of a longer utterance takes too much memory.
_BEAM = 7.0  # On the search's scale. Corrected scores need less than a recognizer's own.
_LEAD = 1e-3  # The least by which a frame's best letter stays ahead.


class Said(NamedTuple):
    """A lattice, and its words' phonemes or letters, by their `column_names`."""

    table: ArcTable
    labels: list[str]
    doubts: Floats | None = None  # Of letters.


def doubts_of(uncertainty: Floats, usual: float) -> Floats:
    """For each frame, the share of the recognizer's uncertainty that is beyond the usual."""
    return np.maximum(1 - usual / uncertainty[:-1], 0).astype(np.float32)


def can_learn_corrections(examples: Sequence[Said]) -> bool:
    """Whether there are enough labels. Phonemes must be all that a matrix has columns for."""
    examples = _usable(examples)
    labels = Counter(label for example in examples for label in example.labels)
    if examples and examples[0].doubts is not None:
        return labels.total() >= _FEWEST_LETTERS
    return labels.total() >= _FEWEST_PHONES and {*column_names(examples[0].table)} == {"", *labels}


def _usable(examples: Sequence[Said]) -> Sequence[Said]:
    """Those whose matrices have the first one's columns, and one for each of their labels."""
    symbols = column_names(examples[0].table) if examples else []
    is_usable = (
        table.frames
        and column_names(table) == symbols
        and all(symbols.count(name) == 1 for name in {"", *labels})
        and 0 < len(labels) < len(table.frames.scores) <= _MOST_FRAMES
        for table, labels, _ in examples
    )
    return chosen(examples, is_usable)


def train_corrections(examples: Sequence[Said]) -> FrameNetwork | None:
    """A network that gives what to add to each score of a frame, in `column_order`."""
    if not (examples := _usable(examples)):
        return None
    symbols, random = column_names(examples[0].table), np.random.default_rng(0)
    frames = sum(len(table.frames.scores) for table, *_ in examples if table.frames)
    count = 1 + frames // _BATCH_FRAMES
    orders = (random.permutation(len(examples)) for _ in range(_EPOCHS))
    weights = perceptron.descended(
        perceptron.untrained(FRAMES_SEEN * len(symbols), _HIDDEN, len(symbols), random),
        [b for order in orders for b in np.array_split(order, min(count, len(order)))],
        lambda batch: _lesson([examples[number] for number in batch.tolist()], symbols),
        random,
        learning_rate=_LEARNING_RATE,
        input_noise=_INPUT_NOISE,
    )
    return FrameNetwork.of(symbols, weights)


def _lesson(examples: Sequence[Said], symbols: list[str]) -> perceptron.Lesson:
    """All the frames of some examples, under the CTC loss."""
    pairs = [(said, said.table.frames.scores) for said in examples if said.table.frames]

    def errors_of(outputs: Floats) -> Floats:
        errors, first = [], 0
        for (table, labels, doubts), matrix in pairs:
            scores = np.maximum(matrix.take(column_order(table), 1), FLOOR)
            shares = 1 if doubts is None else doubts[:, None]
            changes = shares * outputs[first : (first := first + len(matrix))]
            chances = perceptron.softmax(scores + changes)
            posteriors = ctc_posteriors(chances, np.searchsorted(symbols, labels))
            errors.append(shares * (chances - posteriors))
        return np.concatenate(errors)

    inputs = [windows(inputs_of(said.table, m), np.arange(len(m))) for said, m in pairs]
    return np.concatenate(inputs), errors_of


def weighed_for_letters(network: FrameNetwork, weights: Weights) -> FrameNetwork:
    """With a layer's scale and bonuses in its output."""
    output = weights.correction_scale * network.output
    output[-1, 1:] += weights.correction_letter_bonus
    output[-1, [*map(is_boundary, network.symbols)]] += weights.correction_boundary_bonus
    return network._replace(output=output)


def corrected(
    network: FrameNetwork,
    table: ArcTable,
    excerpt: Floats | None,
    acoustic_scale: float = 1.0,
    doubts: Floats | None = None,
) -> ArcTable:
    """The lattice of a table's corrected matrix. It keeps the recognizer's own `frames`.

    A piece of a matrix has an `excerpt`: its frames, after a few of those before them. A graph that
    was edited comes back as it is. The higher the search's `acoustic_scale`, the fewer labels can
    win, and the fewer are kept. Letters come with their `doubts`.
    """
    assert table.frames
    matrix, start = table.frames.scores if excerpt is None else excerpt, table.times.min()
    heard_matrix = Matrix(table.id, table.symbols, table.frames, table.frame_shift, table.id)
    is_from_graph = table.node_names is not None
    if is_from_graph and not _has_same_arcs(table, heard_matrix.table()):
        return table
    first = len(matrix) - round((table.times.max() - start) / table.frame_shift)
    scores = np.maximum(matrix[first:], FLOOR, dtype=np.float32)
    outputs = network.outputs(table, matrix, np.arange(first, len(matrix)))
    changes = outputs.take(column_order(table).argsort(), 1)
    if doubts is None:
        scores += changes
    else:
        best = np.arange(len(scores)), scores.argmax(axis=1)
        scores += doubts[:, None] * changes
        scores[best] = scores.max(axis=1) + _LEAD
    frames = Frames(log_softmax(scores), table.frames.blank)
    # Counting whole frames gives a stream's pieces the very times of the whole matrix.
    before = round(start / table.frame_shift)
    new = replace(
        heard_matrix, frames=frames, acoustic_scale=table.acoustic_scale, first_frame=before
    )
    lattice, offset = new.table(_BEAM / max(acoustic_scale, 1)), start - before * table.frame_shift
    return replace(lattice, times=lattice.times + offset, frames=table.frames)


def _has_same_arcs(table: ArcTable, other: ArcTable) -> bool:
    """In any order."""
    ours, theirs = (
        [len(t.labels), np.ptp(t.times), t.acoustic @ (t.labels + 2), t.language.sum()]
        for t in (table, other)
    )
    return all(math.isclose(*pair, abs_tol=1e-8) for pair in zip(ours, theirs, strict=True))


@kernel
def ctc_posteriors(chances: Floats, labels: Ints) -> Floats:
    """frame × symbol: its posterior, given that the frames say these labels. The blank is 0.

    Where they cannot say them, the chances themselves.
    """
    frames, size = len(chances), 2 * len(labels) + 1
    symbols = np.zeros(size, np.int64)
    symbols[1::2] = labels
    forward, totals = np.zeros((frames, size)), np.empty(frames)
    for frame in range(frames):
        before = forward[frame - 1]
        for state in range(max(size - 2 * (frames - frame), 0), min(2 * frame + 2, size)):
            flow = before[state] + before[state - 1] * (state > 0) if frame else 1.0
            if frame and state > 1 and symbols[state] != symbols[state - 2]:
                flow += before[state - 2]
            forward[frame, state] = flow * chances[frame, symbols[state]]
        totals[frame] = forward[frame].sum()
        if totals[frame] == 0:
            return chances.copy()
        forward[frame] /= totals[frame]
    posteriors, backward = np.zeros_like(chances), np.ones(size)
    for frame in range(frames - 1, -1, -1):
        for state in range(size):
            is_reached = forward[frame, state] > 1e-290
            backward[state] = backward[state] if is_reached else 0.0
            posteriors[frame, symbols[state]] += forward[frame, state] * backward[state]
            backward[state] *= chances[frame, symbols[state]] / totals[frame]
        for state in range(size - 1):
            backward[state] += backward[state + 1]
            if state + 2 < size and symbols[state] != symbols[state + 2]:
                backward[state] += backward[state + 2]
    return posteriors
