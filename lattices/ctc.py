"""A matrix of frame scores as a small lattice whose paths are exactly the CTC alignments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lattices import limits
from lattices.errors import LatticeError
from lattices.kernels import Floats, Ints, inlined, kernel
from lattices.matrices import as_array, checked_frames, frames_first, unbatched, unpadded
from lattices.table import NO_LABEL, ArcTable, Frames

DEFAULT_FRAME_SHIFT = 0.02
DEFAULT_BEAM = 8.0

_LABELS_PER_FRAME = 8
# A phone's arc covers the blanks after it, unless there are so many that they are a pause.
_PAUSE_FRAMES = 10
# Without blanks, every frame of a phone repeats the same evidence.
_FRAME_POSTERIOR_SCALE = 0.5


@dataclass(frozen=True, eq=False)
class Matrix:
    """Checked frames with the names of their columns. A long one has a far larger lattice, which
    can be made a part at a time.
    """

    id: str
    symbols: tuple[str, ...]
    frames: Frames
    frame_shift: float
    place: str  # Opens its error messages.
    first_frame: int = 0  # Of the whole, if this is a part.
    acoustic_scale: float | None = None  # In place of the usual one.

    @classmethod
    def of(
        cls,
        matrix: ArrayLike,
        symbols: Sequence[str],
        id: str,
        place: str,
        frame_shift: float,
        blank: str | None,
    ) -> "Matrix":
        if not 0 < frame_shift < math.inf:
            raise LatticeError(f"{place}: the frame shift must be above 0")
        scores = unpadded(unbatched(frames_first(as_array(matrix, place), symbols)))
        return cls(id, *checked_frames(scores, symbols, blank, place), frame_shift, place)

    def __len__(self) -> int:
        return len(self.frames.scores)

    def part(self, first: int, stop: int | None = None) -> "Matrix":
        frames = Frames(self.frames.scores[first:stop], self.frames.blank)
        return replace(self, frames=frames, first_frame=self.first_frame + first)

    def table(self, beam: float = DEFAULT_BEAM) -> ArcTable:
        """The lattice of the labels within `beam` of their frame's best."""
        if not beam >= 0:
            raise LatticeError(f"{self.place}: the beam must be above 0")
        frames = self.frames
        kept, most_arcs = _kept_labels(frames.scores, float(beam))
        limits.check(most_arcs, limits.ARCS, "arcs", self.place)
        arcs, acoustic, node_frames = _trellis(frames.scores, kept, frames.blank, most_arcs)
        sources, targets, labels = arcs[:, : len(acoustic)]
        origin, scale = ("ctc", 1.0) if frames.blank >= 0 else ("frames", _FRAME_POSTERIOR_SCALE)
        return ArcTable(
            self.id,
            self.symbols,
            sources,
            targets,
            labels,
            acoustic,
            language=np.zeros(len(acoustic)),
            times=(node_frames + self.first_frame) * self.frame_shift,
            start=0,
            end=len(node_frames) - 1,
            origin=origin,
            acoustic_scale=self.acoustic_scale or scale,
            frame_shift=self.frame_shift,
            frames=frames,
        )


def matrix_table(
    matrix: ArrayLike,
    symbols: Sequence[str],
    id: str,
    place: str,
    frame_shift: float = DEFAULT_FRAME_SHIFT,
    blank: str | None = None,
    beam: float = DEFAULT_BEAM,
) -> ArcTable:
    return Matrix.of(matrix, symbols, id, place, frame_shift, blank).table(beam)


def last_cut(frames: Frames) -> int:
    """The last frame before which a matrix can be cut, so that the two lattices have the paths
    of the whole one. Returns 0 if there is none.
    """
    return int(_last_cut(_kept_labels(frames.scores, DEFAULT_BEAM)[0], frames.blank))


@kernel
def _kept_labels(scores: Floats, beam: float) -> tuple[Ints, int]:
    """Each frame's best columns within the beam, best first and ended by NO_LABEL; and a bound
    on the number of arcs.
    """
    kept = np.full((len(scores), _LABELS_PER_FRAME + 1), NO_LABEL, np.int32)
    most_arcs, before = 1, 0
    for frame in range(len(scores)):
        row, best, count = scores[frame], -np.inf, 0
        for score in row:
            best = score if score > best else best
        for column in range(len(row)):
            if row[column] >= best - beam and row[column] > -np.inf:
                place = count
                while place and row[kept[frame, place - 1]] < row[column]:
                    kept[frame, place] = kept[frame, place - 1]
                    place -= 1
                kept[frame, place] = column
                count += count < _LABELS_PER_FRAME
                kept[frame, count] = NO_LABEL
        most_arcs, before = most_arcs + count * (before + 1), count
    return kept, most_arcs


@inlined
def _is_kept(kept: Ints, frame: int, column: int) -> bool:
    place = 0
    while frame < len(kept) and NO_LABEL != kept[frame, place] != column:
        place += 1
    return frame < len(kept) and kept[frame, place] == column


@inlined
def _is_silent(kept: Ints, frame: int, blank: int) -> bool:
    return frame < len(kept) and kept[frame, 0] == blank and kept[frame, 1] == NO_LABEL


@kernel
def _last_cut(kept: Ints, blank: int) -> int:
    silence = 0
    while silence < len(kept) and _is_silent(kept, len(kept) - 1 - silence, blank):
        silence += 1
    if silence > _PAUSE_FRAMES + 1:
        return len(kept) - 1
    for frame in range(len(kept) - 1 - silence, 0, -1):
        is_joined = _is_silent(kept, frame, blank)
        for column in kept[frame]:
            is_joined |= NO_LABEL != column != blank and _is_kept(kept, frame - 1, column)
        if not is_joined:
            return frame
    return 0


@kernel
def _trellis(scores: Floats, kept: Ints, blank: int, most_arcs: int) -> tuple[Ints, Floats, Ints]:
    """Return the arcs' sources, targets and labels; their scores; and each node's frame.

    A node remembers the last label only if the next frame could repeat it.
    """
    arcs = np.empty((3, most_arcs), np.int32)
    acoustic = np.empty(most_arcs)
    node_frames = np.empty(most_arcs + 1, np.int32)
    last_label = np.empty(most_arcs + 1, np.int32)
    node_after = np.empty(_LABELS_PER_FRAME, np.int32)
    first, nodes, count, frame = 0, 1, 0, 0
    node_frames[0], last_label[0] = 0, NO_LABEL
    while frame < len(scores):
        stop, following = frame + 1, 0.0
        while _is_silent(kept, stop, blank):
            stop += 1
        if not _is_silent(kept, frame, blank) and stop - frame > _PAUSE_FRAMES:
            stop = frame + _PAUSE_FRAMES // 2
        for later in range(frame + 1, stop):
            following += scores[later, blank]
        sources, shared, size = nodes, -1, 0
        while kept[frame, size] != NO_LABEL:
            column = kept[frame, size]
            may_repeat = column != blank and stop == frame + 1 and _is_kept(kept, stop, column)
            node_after[size] = nodes if may_repeat or shared < 0 else shared
            if node_after[size] == nodes:
                shared = shared if may_repeat else nodes
                last_label[nodes], node_frames[nodes] = column if may_repeat else NO_LABEL, stop
                nodes += 1
            size += 1
        for source in range(first, sources):
            for place in range(size):
                column = kept[frame, place]
                is_new = column != blank and column != last_label[source]
                arcs[0, count], arcs[1, count] = source, node_after[place]
                arcs[2, count] = column if is_new else NO_LABEL
                acoustic[count] = scores[frame, column] + following
                count += 1
        first, frame = sources, stop
    return arcs, acoustic[:count], node_frames[:nodes]
