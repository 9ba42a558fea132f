"""The windows of letters around each letter of a lexicon, which rule learners choose among."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Ints
from recog._util.ragged import Ragged, offsets_of

EDGE = "\n"  # Stands before and after each word.


class Window(NamedTuple):
    """A letter with `left` letters before it and `right` after it, named by one of its places."""

    place: int
    left: int
    right: int


class Patterns:
    """Cases are the places in `text` that have an outcome; others have -1.

    Patterns are numbered from narrow to wide, and among equals from centred to lopsided, with the
    right side first. A window is not widened once all its cases agree, since that gains nothing.
    """

    def __init__(self, words: Sequence[str], outcomes: Ints) -> None:
        self.text = "".join(f"{EDGE}{word}{EDGE}" for word in words)
        letters = np.unique(
            np.frombuffer(self.text.encode("utf-32-le"), "<u4"), return_inverse=True
        )[1]
        self.places = np.flatnonzero(outcomes >= 0)
        self.outcomes = outcomes[self.places].astype(np.int32)
        sizes = np.array([len(word) + 2 for word in words])
        firsts = offsets_of(sizes)
        self.room_left = self.places - np.repeat(firsts[:-1], sizes)[self.places]
        self.room_right = np.repeat(firsts[1:], sizes)[self.places] - 1 - self.places

        members, counts, shapes, pure = [], [], [], []
        # For each shape of the last width: the cases whose window is still undecided, and its id.
        undecided: dict[int, tuple[Ints, Ints]] = {}
        width, base = 0, int(letters.max()) + 1
        while width == 0 or undecided:
            following = {}
            for left in sorted(range(width + 1), key=lambda left: (abs(2 * left - width), left)):
                cases, keys = self._widened(undecided, left, width - left, letters, base)
                if not len(cases):
                    continue
                order = np.argsort(keys, kind="stable")
                cases, starts = cases[order], np.flatnonzero(np.diff(keys[order], prepend=-1))
                case_outcomes, lengths = self.outcomes[cases], np.diff(starts, append=len(cases))
                agree = np.minimum.reduceat(case_outcomes, starts) == np.maximum.reduceat(
                    case_outcomes, starts
                )
                members.append(cases)
                counts.append(lengths)
                pure.append(agree)
                shapes.append(np.tile([left, width - left], (len(starts), 1)))
                if (still := np.repeat(~agree, lengths)).any():
                    following[left] = (
                        cases[still],
                        np.repeat(np.arange(len(starts)), lengths)[still],
                    )
            undecided, width = following, width + 1
        nothing = np.zeros(0, int)
        self.members = Ragged(
            np.concatenate([nothing, *members]).astype(np.int32),
            offsets_of(np.concatenate([nothing, *counts])),
        )
        self.is_pure: Flags = np.concatenate([nothing > 0, *pure])
        self.shapes: Ints = np.concatenate([nothing.reshape(0, 2), *shapes])

    def _widened(
        self,
        undecided: dict[int, tuple[Ints, Ints]],
        left: int,
        right: int,
        letters: Ints,
        base: int,
    ) -> tuple[Ints, Ints]:
        """The cases for which both narrower windows are undecided, and a key for this window."""
        nothing = np.zeros(0, int), np.zeros(0, int)
        if left == right == 0:
            return np.arange(len(self.places)), letters[self.places]
        cases, ids = undecided.get(left if right else left - 1, nothing)
        fits = self.room_right[cases] >= right if right else self.room_left[cases] >= left
        if left and right:
            fits &= np.isin(cases, undecided.get(left - 1, nothing)[0], kind="table")
        cases, ids = cases[fits], ids[fits]
        return cases, ids * base + letters[self.places[cases] + (right or -left)]

    def window(self, pattern: int) -> Window:
        left, right = self.shapes[pattern].tolist()
        return Window(
            int(self.places[self.members.values[self.members.offsets[pattern]]]), left, right
        )
