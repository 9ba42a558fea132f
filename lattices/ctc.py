"""A matrix of frame scores as a small lattice whose paths are exactly the CTC alignments."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lattices import limits
from lattices.errors import LatticeError
from lattices.kernels import Flags, Floats, Ints, kernel
from lattices.table import NO_LABEL, ArcTable

DEFAULT_FRAME_SHIFT = 0.02
DEFAULT_BEAM = 8.0
BLANKS = ("<blank>", "<blk>", "<pad>", "[pad]", "[blank]", "<ctc_blank>", "<b>", "blank", "<eps>")

_LABELS_PER_FRAME = 8
# A phone's arc covers the blanks after it, unless there are so many that they are a pause.
_PAUSE_FRAMES = 10
# Without blanks, every frame of a phone repeats the same evidence.
_FRAME_POSTERIOR_SCALE = 0.5


def log_probabilities(matrix: ArrayLike, columns: int, place: str) -> Floats:
    """Check a matrix of logits, log-probabilities or probabilities, and normalise its rows."""
    try:
        scores = np.asarray(matrix, dtype=np.float64)
    except (TypeError, ValueError):
        raise LatticeError(f"{place}: not a matrix of numbers. Give frames × symbols.") from None
    if scores.ndim == 3 and 1 in scores.shape[:2]:
        scores = scores.reshape(-1, scores.shape[2])
    if scores.ndim != 2 or not scores.size:
        raise LatticeError(
            f"{place}: the matrix has the shape {scores.shape}. Give frames × symbols, not empty."
        )
    if scores.shape[1] != columns:
        remedy = "Transpose it" if len(scores) == columns else "Give its own table with --symbols"
        raise LatticeError(
            f"{place}: the matrix has {scores.shape[1]} columns, but the symbol table has "
            f"{columns} symbols. {remedy}."
        )
    if not (sound := np.isfinite(scores.max(axis=1))).all():
        raise LatticeError(
            f"{place}: frame {np.argmin(sound)} has NaN or infinite scores. "
            "Check the recognizer that wrote it."
        )
    if scores.min() >= 0 and np.allclose(scores.sum(axis=1), 1, atol=0.05):
        with np.errstate(divide="ignore"):
            scores = np.log(scores)
    scores = scores - scores.max(axis=1, keepdims=True)
    return scores - np.log(np.exp(scores).sum(axis=1, keepdims=True))


def matrix_table(
    matrix: ArrayLike,
    symbols: Sequence[str],
    id: str,
    place: str,
    frame_shift: float = DEFAULT_FRAME_SHIFT,
    blank: str | None = None,
    beam: float = DEFAULT_BEAM,
) -> ArcTable:
    if not (0 < frame_shift < math.inf and beam >= 0):
        raise LatticeError(f"{place}: the frame shift and the beam must be above 0")
    if blank is not None and blank not in symbols:
        raise LatticeError(f"{place}: the blank {blank!r} is not among the symbols. Correct it.")
    scores = log_probabilities(matrix, len(symbols), place)
    folded = [symbol.lower() for symbol in symbols]
    usual = next((folded.index(name) for name in BLANKS if name in folded), NO_LABEL)
    blank_column = usual if blank is None else list(symbols).index(blank)

    live = (scores >= scores.max(axis=1, keepdims=True) - beam) & (scores > -np.inf)
    crowded = np.flatnonzero(live.sum(axis=1) > _LABELS_PER_FRAME)
    surplus = np.argsort(-scores[crowded], axis=1, kind="stable")[:, _LABELS_PER_FRAME:]
    live[crowded[:, None], surplus] = False
    most_arcs = int((live.sum(axis=1) * (1 + (live & np.roll(live, 1, 0)).sum(axis=1))).sum())
    limits.check(most_arcs, limits.ARCS, "arcs", place)

    arcs, acoustic, frames = _trellis(scores, live, blank_column, most_arcs + 1)
    sources, targets, labels = arcs.T.copy()
    origin, scale = ("ctc", 1.0) if blank_column >= 0 else ("frames", _FRAME_POSTERIOR_SCALE)
    return ArcTable(
        id, tuple(symbols), sources, targets, labels, acoustic, np.zeros(len(acoustic)),
        frames * frame_shift, 0, len(frames) - 1, origin, scale, frame_shift,
    )  # fmt: skip


@kernel
def _trellis(scores: Floats, live: Flags, blank: int, most_arcs: int) -> tuple[Ints, Floats, Ints]:
    """A node remembers the last label only if the next frame could repeat it."""
    frames, columns = scores.shape
    arcs = np.empty((most_arcs, 3), np.int32)
    acoustic = np.empty(most_arcs)
    node_frames = np.zeros(most_arcs + 1, np.int64)
    last_label = np.full(most_arcs + 1, -2, np.int32)
    node_after = np.zeros(columns, np.int32)
    silent = np.zeros(frames + 1, np.bool_)
    for frame in range(frames if blank >= 0 else 0):
        silent[frame] = live[frame, blank] and live[frame].sum() == 1
    first, nodes, count, frame = 0, 1, 0, 0
    while frame < frames:
        stop, following = frame + 1, 0.0
        while silent[stop]:
            stop += 1
        if not silent[frame] and stop - frame > _PAUSE_FRAMES:
            stop = frame + _PAUSE_FRAMES // 2
        for later in range(frame + 1, stop):
            following += scores[later, blank]
        sources, forgetful = nodes, -1
        for column in range(columns):
            if live[frame, column]:
                repeatable = stop == frame + 1 and stop < frames and live[stop, column]
                if repeatable and column != blank:
                    last_label[nodes] = column
                elif forgetful < 0:
                    forgetful = nodes
                else:
                    node_after[column] = forgetful
                    continue
                node_after[column], node_frames[nodes] = nodes, stop
                nodes += 1
        for source in range(first, sources):
            for column in range(columns):
                if live[frame, column]:
                    is_new = column != blank and column != last_label[source]
                    arcs[count, 0], arcs[count, 1] = source, node_after[column]
                    arcs[count, 2] = column if is_new else NO_LABEL
                    acoustic[count] = scores[frame, column] + following
                    count += 1
        first, frame = sources, stop
    return arcs[:count], acoustic[:count].copy(), node_frames[:nodes]
