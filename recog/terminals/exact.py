"""The terminal layer that hears each letter as itself. Its size grows with the letters alone."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from lattices.kernels import Floats
from recog.phones.features import PAUSE
from recog.phones.script import HYPHEN, SEPARATORS, Script
from recog.terminals.phone_layer import VARIANT_DISCOUNT, PhoneLayer
from recog.terminals.scores import IMPOSSIBLE, NOTHING, TerminalScores
from recog.terminals.weights import Weights

# The left contexts: a word may start here; a letter; a digit; and a digit with a separator that was
# taken for a word's end.
_FREE, _LETTER, _DIGIT, _AFTER_NUMBER = _LEFTS = range(4)
# No path that wins has this score, but the search's fallback token can still pay it.
_LAST_RESORT = -60.0
UNSPACED_JOIN = -2.0  # For a cut in a script without spaces, if there is no word n-gram.
_PARTING_HYPHEN = -0.01  # If nothing else decides, a hyphen stays in its word.


def exact_scores(
    script: Script, weights: Weights, *, has_edits: bool, keeps_spellings: bool = False
) -> TerminalScores:
    """Terminal t + 1 is letter t, and the last one is the word boundary.

    Unit 2t is that letter inside a word, and the next unit starts one. With `has_edits`, a word's
    letter may be missing, and the input's may be skipped.
    """
    letters = script.letters
    is_digit, is_separator, is_hyphen, is_unspaced = (
        np.fromiter(map(test, letters), bool, len(letters))
        for test in (str.isdecimal, SEPARATORS.__contains__, HYPHEN.__eq__, script.needs_no_space)
    )
    edit = weights.misspelling_bonus if has_edits else _LAST_RESORT
    join, split = (max(bonus, edit) for bonus in (weights.join_bonus, weights.split_bonus))
    # Only words can say where to cut a script that has no spaces.
    is_free = is_unspaced & (join > _LAST_RESORT)

    # left × letter × (inside a word, at its start)
    prediction = np.full((len(_LEFTS), len(letters), 2), weights.phone_bonus, float)
    prediction[[_LETTER, _DIGIT], :, 1] += np.where(is_unspaced, UNSPACED_JOIN * ~is_free, join)
    prediction[_DIGIT, is_digit, 1] = prediction[_AFTER_NUMBER, is_digit] = IMPOSSIBLE
    prediction[np.ix_(np.array(_LEFTS) != _DIGIT, is_separator)] = IMPOSSIBLE
    prediction[:, is_separator | is_hyphen, 1] = IMPOSSIBLE
    after = np.where(is_digit, _DIGIT, np.where(is_free, _FREE, _LETTER)).repeat(2)

    # left × (inside a word, between words) × terminal
    skip = np.full((len(_LEFTS), 2, len(letters) + 2), edit, float)
    # A word that the letters do not finish must end there, or it would keep all others pruned.
    skip[:, 0] = inside = edit if has_edits else IMPOSSIBLE
    parts_words = np.concatenate([[False], is_separator | is_hyphen, [True]])
    skip[:, 0, parts_words] = split
    skip[:, 1, parts_words] = 0
    skip[:, 1, 1:-1] += _PARTING_HYPHEN * is_hyphen
    skip[_DIGIT, 0, 1:-1][is_separator] = inside
    skip[[_LETTER, _DIGIT], 1, -1] += weights.phone_bonus
    left_after_skip = np.full((len(_LEFTS), len(letters) + 2), _FREE, np.int32)
    left_after_skip[_DIGIT, 1:-1][is_separator] = _AFTER_NUMBER

    emission = np.zeros((2, 2 * len(letters)), np.float32)
    emission[NOTHING] = edit if has_edits else IMPOSSIBLE
    return TerminalScores(
        emission,
        context=np.zeros((len(_LEFTS), 2, 1), np.float32),
        prediction=prediction.reshape(len(_LEFTS), -1).astype(np.float32),
        skip=skip.astype(np.float32),
        rows=np.zeros(2 * len(letters), np.int32),
        next_left=np.array([after, after], np.int32),
        left_after_skip=left_after_skip,
        is_exact=True,
        keeps_spellings=keeps_spellings,
        has_deletions=has_edits,
    )


def scores_after_word(scores: TerminalScores, weights: Weights) -> Floats:
    """What each terminal costs after a word's last letter, beyond what it does anywhere."""
    starting = np.concatenate([[IMPOSSIBLE], scores.prediction[_LETTER, 1::2], [IMPOSSIBLE]])
    return np.minimum(np.maximum(starting - weights.phone_bonus, scores.skip[_LETTER, 1]), 0)


def misspellings(layer: PhoneLayer) -> dict[str, dict[str, float]]:
    """What a layer's recognizer wrote for each word more than once, with each one's log share.

    An abbreviation that is written out is no misspelling: `mister` does not mean `mr`.
    """
    counts: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for (word, steps), count in layer.variants.items():
        letters = (letter for _, terminal in steps for letter in terminal)
        counts[word]["".join(" " if letter == PAUSE else letter for letter in letters)] += count
    shares: dict[str, dict[str, float]] = defaultdict(dict)
    for word, written in counts.items():
        total = sum(written.values()) + layer.weights.variant_smoothing
        for text, count in written.items():
            is_like = text not in (word, "") and " " not in text and len(text) <= len(word) + 1
            if count > 1 and is_like:
                shares[word][text] = math.log((count - VARIANT_DISCOUNT) / total)
    return dict(shares)


def verbatim_weights(weights: Weights, *, has_pieces: bool) -> Weights:
    """For a search with an n-gram of pieces, or with none. Words end where the input says so."""
    return replace(
        weights,
        language_scale=weights.piece_scale if has_pieces else 1.0,
        phone_bonus=weights.piece_letter_bonus * has_pieces,
        word_bonus=0.0,
        unknown_bonus=0.0,
        written_score=weights.written_score * has_pieces,
        written_scale=weights.written_scale * has_pieces,
        join_bonus=_LAST_RESORT,
        split_bonus=_LAST_RESORT,
    )
