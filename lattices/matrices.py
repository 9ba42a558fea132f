"""A recognizer's scores as toolkits give them, checked and fitted to their symbol table."""

import itertools
import logging
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lattices.errors import LatticeError
from lattices.kernels import Flags, Floats
from lattices.table import NO_LABEL, Frames

BLANKS = (
    "<blank>",
    "<blk>",
    "<pad>",
    "[pad]",
    "[blank]",
    "<ctc_blank>",
    "<b>",
    "blank",
    "<eps>",
    "",
)

# Other toolkits pad with these, and have another blank.
_DOUBTFUL_BLANKS = ("<pad>", "[pad]", "<eps>", "")
# A symbol that could be a blank of an unusual name: no letter or phone, and no kind of silence.
_MAY_BE_BLANK = re.compile(r"(?i)(?!.*(sil|spn|noise|space))(<.*>|\[.*\]|[-_~*^#%∅ε]|__\w*)")
# Rows at a table's end that a model may lack: added tokens, and disambiguation symbols.
_SPARE_ROW = re.compile(r"#\d+|<.*>|\[.*\]")
_BLANK_SHARE, _FRAMES_TO_TELL = 0.3, 8  # A blank wins at least this share of the frames.
_FEWEST_FRAMES = 24  # In a batch of utterances. A shorter axis is the batch's own.
_CERTAIN = 30.0  # How far the blank leads in a frame of padding.

_log = logging.getLogger("lattices")


def as_array(matrix: Any, place: str) -> Floats:
    """It may be a torch tensor of any type, on any device, that still has its gradient."""
    try:
        if isinstance(matrix, list | tuple) and matrix and hasattr(matrix[0], "detach"):
            matrix = [as_array(row, place) for row in matrix]
        elif hasattr(matrix, "detach"):
            matrix = matrix.detach().cpu().float().numpy()
        return np.asarray(matrix, dtype=np.float32)
    except (TypeError, ValueError):
        raise LatticeError(f"{place}: not a matrix of numbers. Give frames × symbols.") from None


def column_names(symbols: Mapping[int, str], shape: Sequence[int], place: str) -> list[str]:
    """A table's symbols in order. One that is numbered from 1 leaves column 0 to the blank."""
    names, size = [symbols[number] for number in sorted(symbols)], len(symbols)
    if max(symbols) == size - 1:
        return names
    if (min(symbols), max(symbols)) != (1, size):
        raise LatticeError(f"{place}: the symbol table's ids have gaps. Give every column a row.")
    if named_blank(names, None, place) != NO_LABEL and shape[-1:] == (size,):
        return names
    return ["<blank>", *names, *["<eos>"] * (shape[-1:] == (size + 2,))]  # ESPnet adds that too.


def _needed(symbols: Sequence[str]) -> Sequence[str]:
    """Without the markers at a table's end."""
    spare = itertools.takewhile(_SPARE_ROW.fullmatch, reversed(symbols))
    return symbols[: len(symbols) - len(list(spare))]


def _fits(size: int, symbols: Sequence[str]) -> bool:
    return size == len(symbols) or len(_needed(symbols)) <= size <= len(symbols) + 1


def frames_first(scores: Floats, symbols: Sequence[str]) -> Floats:
    """A matrix or a batch with its symbols on the last axis, where they were on the one before."""
    if scores.ndim < 2 or not scores.size or not _fits(scores.shape[-2], symbols):
        return scores
    turned = scores.swapaxes(-1, -2)
    if _fits(scores.shape[-1], symbols):
        return turned if _is_normalized(turned) and not _is_normalized(scores) else scores
    # Or else the table may be the wrong one, and as long as the utterance by chance.
    rows = turned.reshape(-1, turned.shape[-1])
    wins = np.bincount(rows.argmax(axis=1)[~is_padding(rows)], minlength=1)
    has_blank = wins.max() > _BLANK_SHARE / 2 * wins.sum()
    return turned if has_blank or _is_normalized(turned) else scores


def _is_normalized(scores: Floats) -> bool:
    """Whether its rows are probabilities, or their logs."""
    with np.errstate(all="ignore"):
        sums = (scores if scores.min(initial=0) >= 0 else np.exp(scores)).sum(axis=-1)
    return bool(np.allclose(sums, 1, atol=0.05))


def batch_first(scores: Floats) -> Floats:
    """A batch may be frames × utterances × symbols, as PyTorch's CTC loss takes it.

    Padding comes last in time. Without any, a frame is more often like the next one than like the
    same frame of the next utterance.
    """
    best = scores.argmax(axis=2)
    padding = is_padding(scores.reshape(best.size, -1)).reshape(best.shape).astype(int)
    in_first, in_second = ((np.diff(padding, axis=axis) >= 0).all() for axis in (0, 1))
    if in_first != in_second:
        return scores.swapaxes(0, 1) if in_first and len(best) > best.shape[1] else scores
    along_first, along_second = ((np.diff(best, axis=axis) == 0).mean() for axis in (0, 1))
    is_turned = best.shape[1] < _FEWEST_FRAMES or along_first > along_second
    return scores.swapaxes(0, 1) if is_turned and len(best) > best.shape[1] else scores


def unbatched(scores: Floats) -> Floats:
    """A batch of one utterance as its matrix. Anything else stays as it is."""
    is_alone = scores.ndim == 3 and 1 in scores.shape[:2]
    return scores.reshape(-1, scores.shape[2]) if is_alone else scores


def unpadded(scores: Floats) -> Floats:
    """A matrix without the padding at its end, unless it is nothing else."""
    if scores.ndim != 2 or not scores.size or not is_padding(scores[-1:])[0]:
        return scores
    heard = np.flatnonzero(~is_padding(scores))
    return scores[: heard[-1] + 1] if heard.size else scores


def is_padding(scores: Floats) -> Flags:
    """Whether each row has one value throughout, such as 0, -100 or -inf."""
    is_flat = (scores[:, 0] == scores[:, -1]) & (scores.shape[1] > 1)
    if is_flat.any():
        is_flat[is_flat] = (scores[is_flat] == scores[is_flat, :1]).all(axis=1)
    return is_flat


def with_padding_blank(scores: Floats, blank: int) -> Frames:
    """Rows of `log_probabilities`, in which those of padding have become blanks."""
    if blank != NO_LABEL and (padding := is_padding(scores)).any():
        scores = scores.copy()
        scores[padding] = -_CERTAIN * (np.arange(scores.shape[1]) != blank)
    return Frames(scores, blank)


def log_probabilities(matrix: ArrayLike, columns: int, place: str) -> Floats:
    """Check a matrix of logits, log-probabilities or probabilities, and normalise its rows."""
    scores = unbatched(as_array(matrix, place))
    if scores.ndim != 2 or not scores.size:
        is_batch = scores.ndim == 3 and scores.size
        remedy = "Give one utterance of a batch" if is_batch else "Give frames × symbols, not empty"
        raise LatticeError(f"{place}: the matrix has the shape {scores.shape}. {remedy}.")
    if scores.shape[1] != columns:
        remedy = "Transpose it" if len(scores) == columns else "Give its own table with --symbols"
        raise LatticeError(
            f"{place}: the matrix has {scores.shape[1]} columns, but the symbol table has "
            f"{columns} symbols. {remedy}."
        )
    if (padding := is_padding(scores)).any():
        scores = np.where(padding[:, None], np.float32(1 / columns), scores)
    if not np.isfinite(best := _row_maxima(scores)).all():
        raise LatticeError(
            f"{place}: frame {np.argmin(np.isfinite(best))} has NaN or infinite scores. "
            "Check the recognizer that wrote it."
        )
    if scores.min() >= 0 and _is_normalized(scores):
        with np.errstate(divide="ignore"):
            return log_softmax(np.log(scores))
    return log_softmax(scores, best)


def log_softmax(scores: Floats, row_maxima: Floats | None = None) -> Floats:
    """Each row as log probabilities."""
    best = _row_maxima(scores) if row_maxima is None else row_maxima
    scores = np.subtract(scores, best[:, None], order="C")
    scores -= np.log(np.exp(scores).sum(axis=1, keepdims=True))
    return scores


def _row_maxima(scores: Floats) -> Floats:
    """NumPy finds their places in a third of the time that `max` takes over short rows."""
    return scores[np.arange(len(scores)), scores.argmax(axis=1)]


def named_blank(symbols: Sequence[str], blank: str | None, place: str) -> int:
    """The column of `blank`, or else of a symbol with a usual name for it, or else NO_LABEL."""
    if blank is not None:
        if blank not in symbols:
            raise LatticeError(
                f"{place}: the blank {blank!r} is not among the symbols. Correct it."
            )
        return list(symbols).index(blank)
    folded = [symbol.lower() for symbol in symbols]
    return next((folded.index(name) for name in BLANKS if name in folded), NO_LABEL)


def checked_frames(
    matrix: ArrayLike,
    symbols: Sequence[str],
    blank: str | None,
    place: str,
    *,
    is_opening: bool = False,
) -> tuple[tuple[str, ...], Frames]:
    """Fit a symbol table, as a toolkit wrote it, to a matrix. Returns the columns' names too.

    Markers at the table's end may have no columns, and the blank may have no row in the table.
    `is_opening` says that these are only the first frames, so a guess at the blank is provisional:
    it is neither announced nor refused.
    """
    symbols, matrix, needed = tuple(symbols), as_array(matrix, place), _needed(symbols)
    columns = matrix.shape[-1] if matrix.ndim > 1 else len(symbols)
    has_blank = named_blank(needed, blank if blank in needed else None, place) != NO_LABEL
    if len(needed) <= columns < len(symbols):
        symbols = symbols[:columns]
    is_unlisted = columns == len(symbols) + 1 and not (has_blank and blank)
    scores = log_probabilities(matrix, len(symbols) + is_unlisted, place)
    column = NO_LABEL if is_unlisted else named_blank(symbols, blank, place)
    if column != NO_LABEL and (blank or symbols[column].lower() not in _DOUBTFUL_BLANKS):
        return symbols, with_padding_blank(scores, column)

    winners, notice = scores.argmax(axis=1)[~is_padding(scores)], ""
    wins = np.bincount(winners, minlength=columns) / max(len(winners), 1)
    if is_unlisted:
        column = 0 if wins[0] > max(wins[-1], _BLANK_SHARE / 2) and not has_blank else columns - 1
        is_rare = wins[column] < (_BLANK_SHARE if has_blank else _BLANK_SHARE / 2)
        if is_rare and len(winners) > _FRAMES_TO_TELL and not is_opening:
            log_probabilities(matrix, len(symbols), place)  # Raises.
        symbols = (*symbols[:column], "<blank>", *symbols[column:])
        notice = (
            f"the table lacks the blank: it is taken for the {'last' if column else 'first'} column"
        )
    elif wins.max() > _BLANK_SHARE and wins.argmax() != column:
        name = symbols[wins.argmax()]
        if _MAY_BE_BLANK.fullmatch(name) and (column == NO_LABEL or wins[column] == 0):
            column = int(wins.argmax())
            symbols = (*symbols[:column], "<blank>", *symbols[column + 1 :])
            notice = f"{name!r} wins most frames, and is taken for the blank; --blank names another"
    if notice and not is_opening:
        _log.info(notice)
    return symbols, with_padding_blank(scores, column)
