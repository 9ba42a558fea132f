"""How well a CTC matrix fits some words, summed over all their alignments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, kernel
from recog.decoding.links import Link
from recog.decoding.word_lattice import WordLattice
from recog.search.lattice import CompiledLattice

_IMPOSSIBLE = -60.0


class MatrixFit(NamedTuple):
    scores: list[float]  # Log probabilities.
    entropy: float  # Summed over the frames.


def matrix_fit(links: Sequence[Link], lattice: WordLattice) -> MatrixFit | None:
    """The labels that each link heard, in the frames of the first. None without a matrix."""
    input, frames = lattice.trellis.input, lattice.trellis.input.table.frames
    start, end = input.time(links[0].first), input.time(links[0].last)
    if not (frames and frames.blank >= 0 and input.table.frame_shift) or None in (start, end):
        return None
    scores = np.maximum(_frames_between(input, np.array([start, end])), _IMPOSSIBLE, dtype=float)
    labels = [tuple(label for _, label in lattice.heard(link).input_labels()) for link in links]
    by_labels = {
        sequence: max(ctc_score(scores, np.array(sequence, np.int64), frames.blank), _IMPOSSIBLE)
        for sequence in set(labels)
    }
    return MatrixFit(
        [by_labels[sequence] for sequence in labels], float(-(np.exp(scores) * scores).sum())
    )


def _frames_between(input: CompiledLattice, times: Floats) -> Floats:
    rows = []
    for _, table in input.inputs:
        assert table.frames
        first, stop = np.round((times - table.times[table.start]) / table.frame_shift).clip(0)
        rows.append(table.frames.scores[int(first) : int(stop)])
    return np.concatenate(rows)


@kernel
def ctc_score(scores: Floats, labels: Ints, blank: int) -> float:
    """The forward algorithm of Graves et al. (2006), on log posteriors."""
    symbols = np.full(2 * len(labels) + 1, blank)
    forward = np.full(len(symbols), -np.inf)
    for place in range(len(labels)):
        symbols[2 * place + 1] = labels[place]
    forward[0] = 0.0
    for frame in range(len(scores)):
        for state in range(len(symbols) - 1, -1, -1):
            total = forward[state]
            if state > 0:
                total = np.logaddexp(total, forward[state - 1])
            if state > 1 and symbols[state] != symbols[state - 2]:
                total = np.logaddexp(total, forward[state - 2])
            forward[state] = total + scores[frame, symbols[state]]
    return np.logaddexp(forward[-1], forward[-2]) if len(labels) else forward[0]
