"""The three rule learners of Davel (2005), chapter 4. Each returns its rules by priority."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from lattices.kernels import Ints, kernel
from recog._util.ragged import offsets_of
from recog.bootstrap.patterns import Patterns, Window


class Learned(NamedTuple):
    window: Window
    outcome: int
    support: int  # The training cases that the rule decides.


def default_and_refine(patterns: Patterns) -> list[Learned]:
    """Always add the rule that makes most cases right, less those that it makes wrong."""
    members = patterns.members
    owners = np.repeat(np.arange(patterns.members.rows), patterns.members.lengths)
    kinds = int(patterns.outcomes.max()) + 1
    keys, candidates = np.unique(
        owners * kinds + patterns.outcomes[members.values], return_inverse=True
    )
    by_case = candidates[np.argsort(members.values, kind="stable")]
    chosen, deciders = _greedy(
        *members, patterns.outcomes, by_case, offsets_of(np.bincount(members.values)),
        keys // kinds, keys % kinds, offsets_of(np.bincount(keys // kinds)),
    )  # fmt: skip
    support = np.bincount(deciders, minlength=len(keys))
    # A rule that was chosen twice stands where it was chosen last.
    return [
        Learned(patterns.window(keys[rule] // kinds), int(keys[rule] % kinds), int(support[rule]))
        for rule in dict.fromkeys(chosen[::-1].tolist())
        if support[rule] or not patterns.shapes[keys[rule] // kinds].any()
    ]


@kernel
def _greedy(
    members: Ints, member_offsets: Ints, truths: Ints, by_case: Ints, case_offsets: Ints,
    patterns: Ints, outcomes: Ints, pattern_offsets: Ints,
) -> tuple[Ints, Ints]:  # fmt: skip
    """A candidate is a pattern and an outcome. It gains its cases, less those already right.

    Returns the candidates in the order of their choice, and the one that decides each case.
    """
    sizes = np.bincount(by_case)
    right = np.zeros(len(member_offsets) - 1, np.int64)
    is_right, deciders = np.zeros(len(truths), np.bool_), np.zeros(len(truths), np.int64)
    # Only a pattern's commonest outcome can be its best rule.
    best = np.array(
        [
            pattern_offsets[p] + np.argmax(sizes[pattern_offsets[p] : pattern_offsets[p + 1]])
            for p in range(len(right))
        ]
    )
    queued = sizes[best]
    queue = [(-queued[pattern], pattern) for pattern in range(len(right))]
    heapq.heapify(queue)
    chosen = []
    while queue:
        promised, pattern = heapq.heappop(queue)
        if -promised != queued[pattern]:
            continue
        gain = queued[pattern] = sizes[best[pattern]] - right[pattern]
        if gain < -promised:
            if gain > 0:
                heapq.heappush(queue, (-gain, pattern))
            continue
        chosen.append(best[pattern])
        queued[pattern] = 0
        spoiled = []
        for case in members[member_offsets[pattern] : member_offsets[pattern + 1]]:
            deciders[case] = best[pattern]
            if is_right[case] != (truths[case] == outcomes[best[pattern]]):
                is_right[case] = not is_right[case]
                for candidate in by_case[case_offsets[case] : case_offsets[case + 1]]:
                    right[patterns[candidate]] += 1 if is_right[case] else -1
                    if not is_right[case]:
                        spoiled.append(patterns[candidate])
        for other in spoiled:
            if sizes[best[other]] - right[other] > max(queued[other], 0):
                queued[other] = sizes[best[other]] - right[other]
                heapq.heappush(queue, (-queued[other], other))
    return np.array(chosen), deciders


def dec_grow(patterns: Patterns, *, is_unanimous: bool = False) -> list[Learned]:
    """Dynamically expanding context: widen right, then left, until the cases agree.

    A window whose cases disagree gets a rule for their majority, unless rules must be unanimous, as
    those of DEC-min are. A letter's default is always a majority.
    """
    text, places, truths = patterns.text, patterns.places.tolist(), patterns.outcomes.tolist()
    rules = []
    waiting = [(list(range(len(places))), 0, 0, -1)]
    while waiting:
        cases, left, right, inherited = waiting.pop()
        groups = defaultdict(list)
        for case in cases:
            groups[text[places[case] - left : places[case] + right + 1]].append(case)
        for group in groups.values():
            counts = Counter(truths[case] for case in group)
            outcome = max(counts, key=lambda candidate: (counts[candidate], candidate == inherited))
            if is_unanimous and len(counts) > 1 and left + right:
                outcome = inherited
            if outcome != inherited:
                rules.append(
                    Learned(Window(places[group[0]], left, right), outcome, counts[outcome])
                )
            if len(counts) > 1:
                at_start = patterns.room_left[group[0]] == left
                at_end = patterns.room_right[group[0]] == right
                rightwards = at_start or (right <= left and not at_end)
                waiting.append((group, left + (not rightwards), right + bool(rightwards), outcome))
    return sorted(rules, key=lambda rule: -rule.window.left - rule.window.right)


def dec_min(patterns: Patterns) -> list[Learned]:
    """Shifting windows: of each width, the fewest unanimous ones that cover the cases left.

    A letter's default covers the cases that it gets right. Where several rules fit a new word,
    the widest wins, and among those the one with most cases (equation 4.3).
    """
    members, widths = patterns.members, patterns.shapes.sum(axis=1)
    is_covered = np.zeros(len(patterns.places), bool)
    rules = []
    for pattern in np.flatnonzero((widths == 0) & ~patterns.is_pure).tolist():
        cases = np.array(members.row(pattern))
        counts = np.bincount(patterns.outcomes[cases])
        is_covered[cases] = patterns.outcomes[cases] == counts.argmax()
        rules.append(Learned(patterns.window(pattern), int(counts.argmax()), int(counts.max())))
    for width in np.unique(widths):
        pure = np.flatnonzero((widths == width) & patterns.is_pure)
        pure_members = members.take(pure)
        gains = (
            np.add.reduceat(~is_covered[pure_members.values], pure_members.offsets[:-1], dtype=int)
            if len(pure)
            else pure
        )
        queue = sorted(zip((-gains[gains > 0]).tolist(), pure[gains > 0].tolist(), strict=True))
        while queue:
            promised, pattern = heapq.heappop(queue)
            cases = members.values[members.offsets[pattern] : members.offsets[pattern + 1]]
            gain = len(cases) - np.count_nonzero(is_covered[cases])
            if gain == -promised:
                is_covered[cases] = True
                rules.append(
                    Learned(patterns.window(pattern), int(patterns.outcomes[cases[0]]), len(cases))
                )
            elif gain:
                heapq.heappush(queue, (-int(gain), pattern))
    return sorted(rules, key=lambda rule: (-rule.window.left - rule.window.right, -rule.support))


LEARNERS: dict[str, Callable[[Patterns], list[Learned]]] = {
    "default-refine": default_and_refine,
    "dec-grow": dec_grow,
    "dec-grow-unanimous": partial(dec_grow, is_unanimous=True),
    "dec-min": dec_min,
}
