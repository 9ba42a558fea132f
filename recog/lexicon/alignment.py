"""Aligning two strings of symbols by EM, with nulls on both sides (Davel 2005, section 4.4).

Each source symbol, usually a letter, takes no target, one, or two: `x` takes `K S`, which is
Davel's graphemic null. How likely a letter is to be silent depends on the phoneme before it.
"""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from lattices.kernels import Flags, Floats, Ints, inlined, kernel
from recog._util.archive import Contents, require
from recog._util.ragged import Ragged, numbered

Pair = tuple[Sequence[str], Sequence[str]]

_ROUNDS = 8
_PAIRS_TO_LEARN_FROM = 30_000
_FLOOR = 1e-7
# A second target must earn its place, or EM explains rare words by pairing a null with a double.
_DOUBLE_HANDICAP = 0.1
_PRIOR_COUNT = 2.0


@dataclass(frozen=True, eq=False)
class Aligner:
    """The last index of each axis stands for an unseen symbol, or for none."""

    sources: dict[str, int]
    targets: dict[str, int]
    silent: Floats  # P(no target | source, previous target)
    spoken: Floats  # P(first target, second or none | source)

    @classmethod
    def train(cls, pairs: Sequence[Pair]) -> "Aligner":
        sources = numbered(symbol for pair in pairs for symbol in pair[0])
        targets = numbered(symbol for pair in pairs for symbol in pair[1])
        shape = len(sources) + 1, len(targets) + 1
        spoken: Floats = np.full((*shape, shape[1]), 0.1 / shape[1] ** 2, np.float32)
        spoken[:, :, -1] = 1 / shape[1]
        aligner = cls(sources, targets, np.full(shape, 0.1, np.float32), spoken)
        left, right = aligner._encoded(pairs[:: 1 + len(pairs) // _PAIRS_TO_LEARN_FROM])
        for round_number in range(_ROUNDS):
            nulls, chances, counts = _expected_counts(*left, *right, aligner.silent, aligner.spoken)
            totals = nulls.sum(axis=1) + counts.sum(axis=(1, 2)) + _FLOOR
            silent = np.broadcast_to((nulls.sum(axis=1) / totals)[:, None], shape)
            if round_number >= _ROUNDS // 2:
                silent = (nulls + _PRIOR_COUNT * silent) / (chances + _PRIOR_COUNT)
            spoken = counts / (counts.sum(axis=(1, 2), keepdims=True) + _FLOOR)
            spoken = np.where(spoken > 100 * _FLOOR, spoken, 0) + _FLOOR
            spoken[:, :, :-1] *= _DOUBLE_HANDICAP
            silent = np.clip(silent, 1e-4, 0.99, order="C")
            aligner = cls(sources, targets, silent.astype(np.float32), spoken.astype(np.float32))
        return aligner

    def _encoded(self, pairs: Sequence[Pair]) -> tuple[Ragged, Ragged]:
        def encode(side: int, table: dict[str, int]) -> Ragged:
            return Ragged.of([table.get(s, len(table)) for s in pair[side]] for pair in pairs)

        return encode(0, self.sources), encode(1, self.targets)

    def align(self, pairs: Sequence[Pair], vowels: Collection[str] = ()) -> list[list[int]]:
        """For each pair, how many targets each source symbol takes.

        Among equal alignments the earlier symbol takes the target. In an abbreviation, where two
        targets a symbol are not enough, they are shared out evenly. A vowel goes to the first of
        the vowel letters before it, so that `fer` is `f` and `er`, not `fe` and `r`.
        """
        left, right = self._encoded(pairs)
        counts = _best_alignments(*left, *right, self.silent, self.spoken)
        is_vowel = np.array([*(target in vowels for target in self.targets), False])
        says_vowels = self.spoken[:, is_vowel].sum(axis=(1, 2)) > self.spoken.sum(axis=(1, 2)) / 2
        _advance_vowels(counts, says_vowels[left.values], left.offsets, is_vowel[right.values])
        taken = counts.tolist()
        ends = left.offsets.tolist()
        return [taken[start:end] for start, end in itertools.pairwise(ends)]

    def contents(self) -> Contents:
        names = {"sources": list(self.sources), "targets": list(self.targets)}
        return {**names, "silent": self.silent, "spoken": self.spoken}

    @classmethod
    def from_contents(cls, stored: Contents) -> "Aligner":
        sources, targets = numbered(stored["sources"]), numbered(stored["targets"])
        shape = len(sources) + 1, len(targets) + 1, len(targets) + 1
        fits = stored["silent"].shape == shape[:2] and stored["spoken"].shape == shape
        require(fits, "the aligner's tables")
        return cls(sources, targets, stored["silent"], stored["spoken"])


@inlined
def _step(source: int, right: Ints, done: int, taken: int, silent: Floats, spoken: Floats) -> float:
    """The probability that `source` takes the next `taken` targets, after `done` of them."""
    null = silent[source, right[done - 1] if done else -1]
    if taken == 0:
        return float(null)
    return (1.0 - null) * spoken[source, right[done], right[done + 1] if taken == 2 else -1]


@kernel
def _expected_counts(
    sources: Ints, source_offsets: Ints, targets: Ints, target_offsets: Ints,
    silent: Floats, spoken: Floats,
) -> tuple[Floats, Floats, Floats]:  # fmt: skip
    """Forward-backward. Returns counts of nulls, of chances to be null, and of targets."""
    nulls, chances, counts = np.zeros(silent.shape), np.zeros(silent.shape), np.zeros(spoken.shape)
    for pair in range(len(source_offsets) - 1):
        left = sources[source_offsets[pair] : source_offsets[pair + 1]]
        right = targets[target_offsets[pair] : target_offsets[pair + 1]]
        before = np.zeros((len(left) + 1, len(right) + 1))
        after = np.zeros_like(before)
        before[0, 0] = after[-1, -1] = 1.0
        for i, source in enumerate(left):
            for done in range(min(2 * i, len(right)) + 1):
                for taken in range(min(2, len(right) - done) + 1):
                    step = _step(source, right, done, taken, silent, spoken)
                    before[i + 1, done + taken] += before[i, done] * step
        if before[-1, -1] == 0:
            continue
        for i in range(len(left) - 1, -1, -1):
            for done in range(min(2 * i, len(right)) + 1):
                previous = right[done - 1] if done else -1
                for taken in range(min(2, len(right) - done) + 1):
                    rest = _step(left[i], right, done, taken, silent, spoken)
                    rest *= after[i + 1, done + taken]
                    after[i, done] += rest
                    share = before[i, done] * rest / before[-1, -1]
                    chances[left[i], previous] += share
                    if taken == 0:
                        nulls[left[i], previous] += share
                    else:
                        counts[left[i], right[done], right[done + 1] if taken == 2 else -1] += share
    return nulls, chances, counts


@kernel
def _best_alignments(
    sources: Ints, source_offsets: Ints, targets: Ints, target_offsets: Ints,
    silent: Floats, spoken: Floats,
) -> Ints:  # fmt: skip
    result = np.zeros(len(sources), np.int32)
    for pair in range(len(source_offsets) - 1):
        first = source_offsets[pair]
        left = sources[first : source_offsets[pair + 1]]
        right = targets[target_offsets[pair] : target_offsets[pair + 1]]
        if len(right) > 2 * len(left):
            for i in range(len(left)):
                result[first + i] = (len(right) + len(left) - 1 - i) // len(left)
            continue
        best = np.full((len(left) + 1, len(right) + 1), -np.inf)
        choice = np.zeros(best.shape, np.int8)
        best[-1, -1] = 0.0
        for i in range(len(left) - 1, -1, -1):
            for done in range(min(2 * i, len(right)) + 1):
                for taken in range(min(2, len(right) - done) + 1):
                    if best[i + 1, done + taken] > -np.inf:
                        step = _step(left[i], right, done, taken, silent, spoken)
                        score = np.log(step) + best[i + 1, done + taken]
                        if score >= best[i, done] - 1e-9:
                            best[i, done], choice[i, done] = score, taken
        done = 0
        for i in range(len(left)):
            result[first + i] = choice[i, done]
            done += choice[i, done]
    return result


@kernel
def _advance_vowels(taken: Ints, vowel_letters: Flags, offsets: Ints, vowels: Flags) -> None:
    done = 0
    for pair in range(len(offsets) - 1):
        word_start = done
        for letter in range(offsets[pair], offsets[pair + 1]):
            count, first = taken[letter], letter
            if count and vowels[done] and done > word_start and not vowels[done - 1]:
                while taken[first - 1] == 0 and vowel_letters[first - 1]:
                    first -= 1
                taken[letter], taken[first] = 0, count
            done += count
