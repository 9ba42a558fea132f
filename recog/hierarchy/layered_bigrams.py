"""The layered bigrams of Meng (1995), section 3.2: their factoring, and their smoothed form.

    P(column | left) = P(terminal | left) · Π P(parent | child, left)

The product runs upwards, and stops at a parent that is the same node as in the left column.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util.ragged import group_numbers, numbered
from recog.lexicon.tree import OPENS_MORPH, OPENS_MORPHEME, OPENS_SYLLABLE, Column
from recog.phones.features import split_stress

UPPER_LAYERS = ("morph", "stress", "part", "class")
SAME, WORD_END = "<same>", "#"
TERMINAL_LAYER = -1

# The categories of a column, from the top down to the phoneme and the terminal.
Labels = tuple[str, ...]
START: Labels = ()

# What is left of the left column as a history is backed off, from nothing to all of it. A terminal
# follows mostly from the lower layers, and a parent from the upper ones.
_WHOLE = "morph", "stress", "part", "phoneme"
_TERMINAL_HISTORIES = (), ("part", "broad_class"), ("part", "phoneme"), _WHOLE[1:], _WHOLE
_PARENT_HISTORIES = (), ("part",), _WHOLE[:3], (*_WHOLE[:3], "broad_class"), _WHOLE
_WITTEN_BELL = 3.0  # Each distinct outcome of a history gives this many counts to a shorter one.


class Spine(NamedTuple):
    """A column. Its first `shared` nodes are those of the column on its left."""

    labels: Labels
    shared: int


END = Spine((WORD_END,), 0)


class Prediction(NamedTuple):
    """One factor of a column's probability. A terminal has no child."""

    layer: int
    child: str
    outcome: str


def spine_of(column: Column, left: Column | None, terminal: str, omit: Iterable[str] = ()) -> Spine:
    """The column without the layers in `omit`."""
    same_syllable = left is not None and column.opens < OPENS_SYLLABLE
    layers = {
        "morph": (column.morph, left is not None and column.opens < OPENS_MORPH),
        "stress": (column.stress, same_syllable),
        "part": (column.part, left is not None and same_syllable and left.part == column.part),
        "class": (column.broad_class, False),
    }
    kept = [layers[name] for name in UPPER_LAYERS if name not in omit]
    labels = (*(label for label, _ in kept), split_stress(column.phoneme)[0], terminal)
    return Spine(labels, sum(is_shared for _, is_shared in kept))


def predictions(spine: Spine) -> Iterator[Prediction]:
    """The factors of a column, from its terminal upwards."""
    labels, shared = spine
    yield Prediction(TERMINAL_LAYER, "", labels[-1])
    for layer in range(len(labels) - 2, max(shared - 2, -1), -1):
        yield Prediction(layer, labels[layer + 1], SAME if layer < shared else labels[layer])


def smoothed(columns: Sequence[Column], counts: Floats) -> Floats:
    """P(column | left), from the counts of such pairs, with phonemes as the terminals.

    Both are left × column. The last row is a word's start, and the last column its end. What no
    tree can have, such as a morph that goes on under another name, has no probability.
    """
    lefts = [*columns, None]
    # A column's factors depend on its left neighbour only through that one's syllable part.
    parts = group_numbers(left and left.part for left in lefts)
    examples = [lefts[first] for first in np.unique(parts, return_index=True)[1]]
    factors = [
        [*(list(predictions(_spine(c, left))) for c in columns), list(predictions(END))]
        for left in examples
    ]
    index = numbered(factor for rows in factors for row in rows for factor in row)
    has_factor = np.zeros((len(examples), len(lefts), len(index)), np.float32)
    observed = np.zeros((len(lefts), len(index)))
    for part, rows in enumerate(factors):
        for column, row in enumerate(rows):
            has_factor[part, column, [index[factor] for factor in row]] = 1
        observed[parts == part] = counts[parts == part] @ has_factor[part]

    contexts = group_numbers(factor[:2] for factor in index)
    is_terminal = np.array([factor.layer == TERMINAL_LAYER for factor in index])
    scores = np.log(
        np.where(
            is_terminal,
            _interpolated(observed, contexts, lefts, _TERMINAL_HISTORIES),
            _interpolated(observed, contexts, lefts, _PARENT_HISTORIES),
        )
    )
    probabilities = np.empty(counts.shape)
    for part in range(len(examples)):
        probabilities[parts == part] = np.exp(scores[parts == part] @ has_factor[part].T)
    probabilities *= _may_follow(columns, parts, counts)
    return probabilities / probabilities.sum(axis=1, keepdims=True)


def _spine(column: Column, left: Column | None) -> Spine:
    """With one more layer on top, since a morph here is a syllable, and a stem may have several."""
    labels, shared = spine_of(column, left, split_stress(column.phoneme)[0])
    return Spine(("morpheme", *labels), shared + bool(left and column.opens < OPENS_MORPHEME))


def _interpolated(
    observed: Floats,
    contexts: Ints,
    lefts: Sequence[Column | None],
    histories: Sequence[Sequence[str]],
) -> Floats:
    """Witten-Bell estimates for left × factor. The factors of one context sum to one."""
    members = np.eye(contexts.max() + 1)[contexts]
    estimate = 1 / members.sum(axis=0)[contexts]
    for fields in histories:
        groups = group_numbers(
            tuple(left and getattr(left, field) for field in fields) for left in lefts
        )
        pooled = np.zeros((groups.max() + 1, observed.shape[1]))
        np.add.at(pooled, groups, observed)
        totals, kinds = ((table @ members)[groups][:, contexts] for table in (pooled, pooled > 0))
        strength = _WITTEN_BELL * np.maximum(kinds, 1)
        estimate = (pooled[groups] + strength * estimate) / (totals + strength)
    return estimate


def _may_follow(columns: Sequence[Column], parts: Ints, counts: Floats) -> Floats:
    """Whether each pair makes a tree: its shared nodes agree, and its syllable parts come in an
    order that some word has.
    """
    morphs, stresses = (group_numbers(getattr(c, field) for c in columns) for field in _WHOLE[:2])
    opens = np.array([column.opens for column in columns])
    steps = group_numbers([*((c.part, c.opens >= OPENS_SYLLABLE) for c in columns), END])
    seen = np.eye(parts.max() + 1)[parts].T @ counts @ np.eye(steps.max() + 1)[steps]
    allowed = seen[parts][:, steps] > 0
    allowed[:-1, :-1] &= (morphs[:, None] == morphs) | (opens >= OPENS_MORPH)
    allowed[:-1, :-1] &= (stresses[:, None] == stresses) | (opens >= OPENS_SYLLABLE)
    allowed[-1, :-1] &= opens == OPENS_MORPHEME
    return allowed | (counts > 0)
