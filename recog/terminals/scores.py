"""The interface through which the search sees a terminal layer.

A token's terminal context is one integer that only this module reads. It holds the left neighbour,
the last phone that was heard with its time, and what the path has crossed since then.
"""

from typing import Any, NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, Record, inlined
from recog.terminals.gaps import BOUNDARY, CROSSINGS, DELETION, LONGEST_GAP, NO_GAPS

IMPOSSIBLE = -1e30
NOTHING = 0  # The terminal of a deleted phoneme.
FIRST_CONTEXT = 0

# From the lowest bit up: BOUNDARY, DELETION and _HEARD; the left neighbour; the phone; its tick.
_CROSSED, _HEARD = CROSSINGS - 1, CROSSINGS
_LEFT, _PHONE, _TICK = 3, 17, 31
_FIELD = 2**14 - 1


class TerminalScores(NamedTuple):
    """A phone layer in arrays. Literal units, each of one fixed terminal, follow the others."""

    emission: Floats  # terminal × unit: log P(terminal | unit)
    context: Floats  # left × terminal × row: how the left neighbour changes that
    prediction: Floats  # left × unit: how it changes the unit's own probability
    skip: Floats  # left × (inside a word, between words) × terminal
    rows: Ints  # For each unit, its row of `context`.
    next_left: Ints  # terminal × unit
    left_after_skip: Ints  # left × terminal
    gaps: Floats = NO_GAPS  # phone × next phone × ticks between them × what was crossed
    boundary_scale: float = 0.0  # Of what the frames before a phone say about a word's start.


@inlined
def _left_of(context: int) -> int:
    return context >> _LEFT & _FIELD


@inlined
def has_heard(context: int) -> bool:
    """Whether some unit since the last junction had a phone."""
    return context & _HEARD != 0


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
def unit_score(scores: TerminalScores, context: int, terminal: int, unit: int) -> float:
    """The score of hearing a unit as a terminal in this context."""
    left = _left_of(context)
    by_context = scores.context[left, terminal, scores.rows[unit]] + scores.prediction[left, unit]
    return scores.emission[terminal, unit] + by_context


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
    left = int(scores.next_left[terminal, unit]) << _LEFT
    if terminal != NOTHING:
        return timing | left | _HEARD
    return context & ~(_FIELD << _LEFT) | left | (DELETION if context >> _PHONE else 0)


@inlined
def after_skip(scores: TerminalScores, context: int, terminal: int, timing: int) -> int:
    left = int(scores.left_after_skip[_left_of(context), terminal]) << _LEFT
    return timing | left | context & _HEARD


@inlined
def at_junction(context: int, between_words: bool) -> int:
    return context & ~_HEARD | (BOUNDARY if between_words and context >> _PHONE else 0)
