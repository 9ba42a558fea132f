"""The interface through which the search sees a terminal layer.

A token's terminal context is one integer that only this module reads. It holds the left neighbour,
the last phone that was heard with its time, and what the path has crossed since then.
"""

from typing import Any, NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, Record, inlined
from recog._util.hashing import extended_hash
from recog.terminals.gaps import BOUNDARY, CROSSINGS, DELETION, LONGEST_GAP, NO_GAPS

IMPOSSIBLE = -1e30
NOTHING = 0  # The terminal of a deleted phoneme.
FIRST_CONTEXT = 0
FIRST_LETTER = 1  # Its terminal in an exact layer.

# From the lowest bit up: BOUNDARY, DELETION and _HEARD; the left neighbour; the phone; its tick.
_CROSSED, _HEARD = CROSSINGS - 1, CROSSINGS
_LEFT, _PHONE, _TICK = 3, 17, 31
_FIELD, _HASH = 2**14 - 1, 2**44 - 1


class TerminalScores(NamedTuple):
    """A phone layer in arrays. Literal units, each of one fixed terminal, follow the others.

    If it `is_exact`, the units 2t and 2t + 1 are heard as terminal t + 1 and as no other. So
    `emission`, `context` and `next_left` have only two terminals: NOTHING, and the unit's own.
    """

    emission: Floats  # terminal × unit: log P(terminal | unit)
    context: Floats  # left × terminal × row: how the left neighbour changes that
    prediction: Floats  # left × unit: how it changes the unit's own probability
    skip: Floats  # left × (inside a word, between words) × terminal
    rows: Ints  # For each unit, its row of `context`.
    next_left: Ints  # terminal × unit
    left_after_skip: Ints  # left × terminal
    gaps: Floats = NO_GAPS  # phone × next phone × ticks between them × what was crossed
    boundary_scale: float = 0.0  # Of what the frames before a phone say about a word's start.
    is_exact: bool = False
    # For an exact layer: whether paths that spell their word differently are never merged.
    keeps_spellings: bool = False
    has_deletions: bool = True

    def with_any_speech(self, pause: int, score: float) -> "TerminalScores":
        """Between words, each phone that is skipped after the first then costs only `score`.

        A last left context, which is otherwise like that after a pause, follows a skipped phone.
        """
        context, prediction, skip, left_after_skip = (
            np.concatenate([array, array[:1]])
            for array in (self.context, self.prediction, self.skip, self.left_after_skip)
        )
        is_phone = (np.arange(skip.shape[2]) != pause) & (skip[0, 1] > IMPOSSIBLE / 2)
        skip[-1, 1, is_phone] = np.maximum(skip[-1, 1, is_phone], score)
        left_after_skip[:, is_phone] = left_after_skip[-1] = len(skip) - 1
        return self._replace(
            context=context, prediction=prediction, skip=skip, left_after_skip=left_after_skip
        )


@inlined
def _left_of(context: int) -> int:
    return context >> _LEFT & _FIELD


@inlined
def has_heard(context: int) -> bool:
    """Whether some unit since the last junction had a phone."""
    return context & _HEARD != 0


@inlined
def awaits_boundary(scores: TerminalScores, context: int) -> bool:
    """Whether a word that ends now should be followed by a boundary."""
    return scores.is_exact and _left_of(context) != 0


@inlined
def _gap_cell(context: Any, phone: Any, tick: Any) -> tuple[Any, Any, Any, Any]:
    """The index into `gaps` for hearing a phone at a tick."""
    ticks = np.minimum(np.maximum(tick - (context >> _TICK), 0), LONGEST_GAP)
    return context >> _PHONE & _FIELD, phone, ticks, context & _CROSSED


gap_cells = _gap_cell.py_func  # type: ignore[attr-defined]  # The same, for arrays in Python.


@inlined
def gap_score(scores: TerminalScores, context: int, arc: Record) -> float:
    if len(scores.gaps) == 1:
        return 0.0
    gap = scores.gaps[_gap_cell(context, arc.first_phone, arc.first_tick)]
    if context >> _PHONE == 0:
        return gap
    return gap + scores.boundary_scale * (arc.starts_word if context & BOUNDARY else arc.goes_on)


@inlined
def row_of(scores: TerminalScores, terminal: int) -> int:
    """A terminal's index into `emission`, `context` and `next_left`."""
    return min(terminal, len(scores.emission) - 1)


@inlined
def first_unit_of(terminal: int) -> int:
    """In an exact layer."""
    return 2 * (terminal - FIRST_LETTER)


@inlined
def letter_bit(unit: Any) -> Any:
    """One of 31 bits for an exact layer's unit. A large alphabet has several letters to a bit."""
    return 1 << (unit >> 1) % 31


letter_bits = letter_bit.py_func  # type: ignore[attr-defined]  # The same, for arrays in Python.


@inlined
def unit_score(scores: TerminalScores, context: int, terminal: int, unit: int) -> float:
    """The score of hearing a unit as a terminal in this context."""
    left, row = _left_of(context), row_of(scores, terminal)
    by_context = scores.context[left, row, scores.rows[unit]] + scores.prediction[left, unit]
    return scores.emission[row, unit] + by_context


@inlined
def skip_score(scores: TerminalScores, context: int, terminal: int, between_words: bool) -> float:
    return scores.skip[_left_of(context), int(between_words), terminal]


@inlined
def timing_of(scores: TerminalScores, arc: Record) -> int:
    """The part of a context that a lattice arc sets. Without gaps it stays 0, and tokens merge."""
    if len(scores.gaps) == 1:
        return 0
    return int(arc.last_phone) << _PHONE | int(arc.last_tick) << _TICK


@inlined
def after_unit(scores: TerminalScores, context: int, terminal: int, unit: int, timing: int) -> int:
    left = int(scores.next_left[row_of(scores, terminal), unit]) << _LEFT
    if scores.keeps_spellings:  # A hash of the word's letters stands in place of the timing.
        timing = (extended_hash(context >> _PHONE, terminal) & _HASH) << _PHONE
    if terminal != NOTHING:
        return timing | left | _HEARD
    return context & ~(_FIELD << _LEFT) | left | (DELETION if context >> _PHONE else 0)


@inlined
def after_skip(scores: TerminalScores, context: int, terminal: int, timing: int) -> int:
    left = int(scores.left_after_skip[_left_of(context), terminal]) << _LEFT
    return timing | left | context & _HEARD


@inlined
def at_junction(scores: TerminalScores, context: int, between_words: bool) -> int:
    context &= (1 << _PHONE) - 1 if scores.keeps_spellings else -1
    return context & ~_HEARD | (BOUNDARY if between_words and context >> _PHONE else 0)
