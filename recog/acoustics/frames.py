"""Cutting a matrix of posteriors into pieces, whether it is long or is still being written."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lattices import ctc, matrices
from lattices.kernels import Floats
from lattices.table import NO_LABEL, Frames
from recog.acoustics.pieces import Piece
from recog.search.uncertainty import (
    COLUMNS,
    FRAMES_AHEAD,
    FRAMES_BEFORE,
    FRAMES_BEHIND,
    LABELS,
    Excerpt,
    frame_losses,
    window_losses,
)
from recog.terminals.frame_network import FRAMES_SEEN

# A matrix of up to the first number of frames is one piece. A longer one is cut every so many.
_MOST_WHOLE_FRAMES, PIECE_FRAMES = 2000, 250
# If the frames offer no exact cut for this long, they are cut where the blank is likeliest.
_MOST_UNCUT_FRAMES = 150
_PAUSE_SECONDS = 0.2  # Without a new label.
_PLACE = "the stream"


@dataclass(frozen=True, eq=False)
class FrameQueue:
    """The frames of a matrix that are not searched yet."""

    matrix: ctc.Matrix
    behind: Floats = field(
        default_factory=lambda: np.zeros((0, COLUMNS))
    )  # Earlier `frame_losses`.
    last_frames: tuple[Floats, ...] = ()  # The few before its own.
    # The columns' names and the blank's as the user gave them, until the frames have been fitted.
    symbols: tuple[str, ...] = ()
    blank: str | None = None

    @classmethod
    def empty(cls, symbols: Sequence[str], frame_shift: float, blank: str | None) -> "FrameQueue":
        frames = Frames(np.zeros((0, len(symbols)), np.float32), NO_LABEL)
        matrix = ctc.Matrix("stream", tuple(symbols), frames, frame_shift, _PLACE)
        return cls(matrix, symbols=tuple(symbols), blank=blank)

    def __len__(self) -> int:
        return len(self.matrix)

    def extended(self, frames: ArrayLike) -> "FrameQueue":
        """With more frames, which are checked. Without any, it is the same queue."""
        width, old = len(self.matrix.symbols), self.matrix.frames
        frames = matrices.as_array(frames, _PLACE)
        if frames.size == 0 and frames.shape[1:] in ((), (width,), (width + 1,)):
            return self
        frames = np.atleast_2d(frames) if frames.ndim == 1 else frames
        if not len(self):
            symbols, first = matrices.checked_frames(
                frames, self.symbols, self.blank, _PLACE, is_opening=True
            )
            return replace(self, matrix=replace(self.matrix, symbols=symbols, frames=first))
        new = matrices.log_probabilities(frames, width, _PLACE)
        scores = np.concatenate([old.scores, matrices.with_padding_blank(new, old.blank).scores])
        return replace(self, matrix=replace(self.matrix, frames=Frames(scores, old.blank)))

    def with_blank(self, *, is_opening: bool) -> "FrameQueue":
        """With the blank's column guessed again, on the evidence of all the frames."""
        scores = self.matrix.frames.scores
        symbols, fitted = matrices.checked_frames(
            scores, self.symbols, self.blank, _PLACE, is_opening=is_opening
        )
        return replace(
            self, matrix=replace(self.matrix, symbols=symbols, frames=Frames(scores, fitted.blank))
        )

    @cached_property
    def _label_starts(self) -> Floats:
        return np.append(self.behind[:, LABELS], frame_losses(self.matrix.frames)[:, LABELS])

    @property
    def labels(self) -> int:
        """How many labels the best path has, in these frames and those `behind`."""
        return int(self._label_starts.sum())

    @property
    def is_paused(self) -> bool:
        return not self._label_starts[-math.ceil(_PAUSE_SECONDS / self.matrix.frame_shift) :].any()

    def cut(self, stop: int) -> int:
        """The last frame before `stop` at which to end a piece, or 0 if it is better to wait."""
        scores, blank = self.matrix.frames.scores, self.matrix.frames.blank
        cut = ctc.last_cut(Frames(scores[:stop], blank)) if stop > 0 else 0
        if stop - cut > _MOST_UNCUT_FRAMES:
            first = stop - _MOST_UNCUT_FRAMES // 2
            cut = first + 1 + int(scores[first : stop - 1, blank].argmax())
        return cut

    def split(self, cut: int) -> tuple[Piece, "FrameQueue"]:
        """The piece of the frames before a cut, and the queue of the others."""
        before, frames = self.last_frames[-FRAMES_BEFORE:], self.matrix.frames
        seen = np.vstack([*before, frames.scores[: cut + FRAMES_AHEAD]])
        ahead = frame_losses(Frames(seen, frames.blank))[len(before) :]
        losses, first = np.concatenate([self.behind, ahead]), len(self.behind)
        windows = window_losses(losses)[first : first + cut + 1]
        scores = np.vstack([*self.last_frames, self.matrix.frames.scores[:cut]])
        behind, last_frames = losses[: first + cut][-FRAMES_BEHIND:], tuple(scores[-FRAMES_SEEN:])
        rest = FrameQueue(self.matrix.part(cut), behind, last_frames)
        return Piece(self.matrix.part(0, cut).table(), excerpt=Excerpt(windows, scores)), rest

    def whole(self) -> Piece:
        return self.split(len(self))[0]


def matrix_pieces(matrix: ctc.Matrix) -> Iterator[Piece]:
    """Each piece keeps all the frames, which tell what recognizer wrote them."""
    if len(matrix) <= _MOST_WHOLE_FRAMES:
        yield Piece(matrix.table())
        return
    queue = FrameQueue(matrix)
    while len(queue):
        piece, queue = queue.split(
            queue.cut(PIECE_FRAMES) if len(queue) > PIECE_FRAMES else len(queue)
        )
        yield piece._replace(table=replace(piece.table, frames=matrix.frames))
