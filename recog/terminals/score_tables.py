"""From a phone layer's distributions and weights to the arrays that the search reads."""

import numpy as np

from lattices.kernels import Floats
from recog.phones.features import PAUSE
from recog.terminals.gaps import gap_scores
from recog.terminals.phone_layer import LETTERS, OWN_LETTER
from recog.terminals.phone_prior import skip_prior
from recog.terminals.phone_tables import PhoneTables
from recog.terminals.scores import IMPOSSIBLE, NOTHING, TerminalScores
from recog.terminals.weights import Weights


def terminal_scores(tables: PhoneTables, weights: Weights) -> TerminalScores:
    scores = _phoneme_scores(tables, weights)
    if tables.layer.phone_set == LETTERS:
        _add_letters(scores, tables, weights)
    else:
        if not any(phone == PAUSE for *_, phone in tables.layer.skips):
            # Its recognizer writes no pauses. One in another tool's output is still no phone.
            pause, prior = tables.terminals[PAUSE,], skip_prior(list(tables.terminals))
            scores.skip[:, :, pause] = np.log(prior[:, pause]) + weights.skip_bonus
        itself = [tables.terminals.get((unit.phoneme,), NOTHING) for unit in tables.units]
        is_substituted = np.arange(1, len(tables.terminals))[:, None] != itself
        scores.emission[1:, : len(tables.units)] += weights.substitution_bonus * is_substituted
    for (phoneme, terminal), number in tables.literals.items():
        scores.emission[tables.terminals[terminal], tables.first_literal + number] = 0
        scores.next_left[:, tables.first_literal + number] = tables.left((phoneme, terminal))
    return scores


def _not_skipping(tables: PhoneTables) -> Floats:
    """left × (inside a word, between words): the log probability of going on to the next unit."""
    return np.log(tables.skip[:, :, 0])


def _phoneme_scores(tables: PhoneTables, weights: Weights) -> TerminalScores:
    """Arrays with room for all units, filled in for those of the lexicon."""
    lefts, phonemes, terminals = tables.context.shape
    size, total = len(tables.units), tables.first_literal + len(tables.literals)
    rows = np.append(tables.unit_phonemes[:size], np.full(total - size, phonemes)).astype(np.int32)
    plain, detailed = tables.plain_emission[:size], tables.emission[:size]
    probabilities = plain * (detailed / plain) ** weights.detail_scale
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    emission = np.full((terminals, total), IMPOSSIBLE, np.float32)
    emission[:, :size] = np.log(probabilities).T
    emission[NOTHING, :size] += weights.deletion_bonus

    factors = tables.context**weights.context_scale
    context = np.zeros((lefts, terminals, phonemes + 1), np.float32)
    context[:, :, :phonemes] = np.log(factors).transpose(0, 2, 1)
    prediction = np.zeros((lefts, total), np.float32)
    for phoneme in range(phonemes):  # Normalizes emission times context, for each left and unit.
        units = np.flatnonzero(rows == phoneme)
        prediction[:, units] = -np.log(factors[:, phoneme] @ probabilities[units].T)
    prediction[:, :size] += _not_skipping(tables)[:, [int(unit.initial) for unit in tables.units]]
    prediction[:, :size] += weights.prediction_scale * np.log(tables.prediction[:, :size])
    prediction[:, :size] += weights.ending_scale * np.log(tables.ending[:, :size])
    prediction[:, :size] += weights.across_scale * np.log(tables.across[:, :size])

    skip = (np.log(tables.skip + 1e-300) + weights.skip_bonus).astype(np.float32)
    skip[tables.skip == 0] = IMPOSSIBLE
    after = np.array([[tables.left((p, t)) for p in tables.phonemes] for t in tables.terminals])
    next_left = np.zeros((terminals, total), np.int32)
    next_left[:, :size] = after[:, rows[:size]]
    left_after_skip = np.repeat(np.arange(lefts, dtype=np.int32)[:, None], terminals, axis=1)
    left_after_skip[:, tables.terminals[PAUSE,]] = 0
    gaps = gap_scores(tables.layer.gaps, tables.layer.phones, weights.gap_scale)
    return TerminalScores(
        emission,
        context,
        prediction,
        skip,
        rows,
        next_left,
        left_after_skip,
        gaps,
        float(weights.boundary_scale),
    )


def _add_letters(scores: TerminalScores, tables: PhoneTables, weights: Weights) -> None:
    """Fill in the units of a word's own spelling, and what a word boundary costs."""
    size, boundary = len(tables.units), tables.terminals[PAUSE,]
    is_initial = np.array([unit.initial for unit in tables.units])
    scores.emission[:, :size] += weights.respelling_bonus * is_initial
    scores.skip[:, 1, boundary] -= weights.skip_bonus  # Between words, a boundary is no error.
    scores.skip[0, 1, boundary] = 0  # Nor is a second one, or one before the first word.
    scores.skip[:, 0, boundary] += weights.boundary_bonus

    units = np.arange(size, tables.first_literal)
    scores.emission[: len(tables.layer.phones) + 1, units] = weights.misspelling_bonus
    scores.emission[boundary, units] = IMPOSSIBLE
    scores.emission[np.repeat([tables.terminals[c,] for c in tables.letters], 2), units] = 0
    scores.prediction[:, units] = np.tile(_not_skipping(tables), len(tables.letters))
    scores.next_left[:, units] = [[tables.left((OWN_LETTER, t))] for t in tables.terminals]
