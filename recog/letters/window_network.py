"""A small network that scores graphones from right to left, seeing the input on both sides.

An n-gram sees only what is behind it, and shares nothing between similar letters. The network's
errors are therefore different ones, which is what makes it useful in rescoring.
"""

from dataclasses import dataclass

import numpy as np

from lattices.kernels import Floats, Ints, inlined, vector_kernel
from recog._util.archive import Contents, require
from recog._util.ragged import Ragged
from recog.letters.graphones import Matcher, matches

_HIDDEN = 192
_BEHIND, _AHEAD = 4, 7
_WORD_END = 3
_HISTORY = 4
_FARTHEST = 16
_INPUTS = _BEHIND + _AHEAD + _WORD_END + _HISTORY + 3
_LEARNING_RATE = 0.02
_NEGLIGIBLE = 2e-3
_DROPOUT = 0.1


@dataclass(frozen=True, eq=False)
class WindowNetwork:
    """A network of one hidden layer, from a window of the input to the next graphone.

    A graphone's output weights are its own plus those of its target side.
    """

    sources: Ragged  # For each graphone, backwards.
    targets: Ragged
    marks: Ints  # For each graphone, 1 if it has a vowel and 2 if that has primary stress.
    groups: Ints  # For each graphone, its row of shared output weights.
    matcher: Matcher
    inputs: Floats  # input × symbol × hidden
    outputs: Floats

    @classmethod
    def untrained(cls, sources: Ragged, targets: Ragged, marks: Ints) -> "WindowNetwork":
        sides: dict[tuple[int, ...], int] = {}
        groups = [sides.setdefault(tuple(targets.row(t)), len(sides)) for t in range(targets.rows)]
        symbols = max(sources.values.max() + 2, targets.values.max() + 2, _FARTHEST + 1)
        random = np.random.default_rng(0)
        inputs = random.normal(0, 0.1, (_INPUTS, symbols, _HIDDEN)).astype(np.float32)
        outputs = np.zeros((targets.rows + len(sides), _HIDDEN), np.float32)
        sources = sources.mirrored()
        return cls(
            sources,
            targets.mirrored(),
            marks,
            np.array(groups, np.int32) + targets.rows,
            Matcher.of(sources, symbols),
            inputs,
            outputs,
        )

    def _run(self, rows: Ragged, first_rate: float, last_rate: float) -> Floats:
        masks = (np.random.default_rng(rows.rows).random(8 * _HIDDEN) > _DROPOUT) / (1 - _DROPOUT)
        return _pass(
            *rows.mirrored(),
            *self.sources,
            *self.targets,
            self.marks,
            self.groups,
            *self.matcher,
            self.inputs,
            self.outputs,
            first_rate,
            last_rate,
            masks.astype(np.float32),
            rows.lengths.max(initial=0)
            * max(self.sources.lengths.max(), self.targets.lengths.max()),
        )

    def learn(self, rows: Ragged, begin: float, end: float) -> None:
        """One shuffled pass, which is the stretch from `begin` to `end` of training from 0 to 1."""
        order = np.random.default_rng(round(1000 * begin)).permutation(rows.rows)
        self._run(rows.take(order), _LEARNING_RATE * (1 - begin), _LEARNING_RATE * (1 - end))

    def score_rows(self, rows: Ragged) -> Floats:
        """Return log P(graphones | their source side) for each row."""
        return self._run(rows, 0.0, 0.0)

    def contents(self) -> Contents:
        return {
            "inputs": self.inputs.astype(np.float16),
            "outputs": self.outputs.astype(np.float16),
        }

    def restore(self, stored: Contents) -> None:
        for weights, name in (self.inputs, "inputs"), (self.outputs, "outputs"):
            require(weights.shape == stored[name].shape, "the network's weights")
            weights[:] = stored[name]


@inlined
def _symbol(string: Ints, position: int) -> int:
    return string[position] + 1 if 0 <= position < len(string) else 0


@vector_kernel
def _pass(
    rows: Ints,
    row_offsets: Ints,
    sources: Ints,
    source_offsets: Ints,
    targets: Ints,
    target_offsets: Ints,
    marks: Ints,
    groups: Ints,
    steps: Ints,
    step_tokens: Ints,
    step_offsets: Ints,
    inputs: Floats,
    outputs: Floats,
    first_rate: float,
    last_rate: float,
    masks: Floats,
    longest: int,
) -> Floats:
    """Score every row, and learn from it if the rate is above zero."""
    totals = np.zeros(len(row_offsets) - 1)
    all_source, all_target = np.empty(longest, np.int32), np.empty(longest, np.int32)
    active, fitting = np.empty(_INPUTS, np.int32), np.empty(len(groups), np.int32)
    shares = np.empty(len(groups), np.float32)
    hidden, gradient = np.empty(_HIDDEN, np.float32), np.empty(_HIDDEN, np.float32)
    draw = len(totals)
    for row in range(len(totals)):
        rate = np.float32(first_rate + (last_rate - first_rate) * row / len(totals))
        tokens = rows[row_offsets[row] : row_offsets[row + 1]]
        size = 0
        for token in tokens:
            for index in range(source_offsets[token], source_offsets[token + 1]):
                all_source[size] = sources[index]
                size += 1
        source = all_source[:size]
        position = written = vowels = stressed = 0
        for token in tokens:
            if source_offsets[token] == source_offsets[token + 1]:
                continue
            for slot in range(_BEHIND + _AHEAD):
                active[slot] = _symbol(source, position + slot - _BEHIND)
            for slot in range(_WORD_END):
                active[_BEHIND + _AHEAD + slot] = _symbol(source, slot)
            for slot in range(_HISTORY):
                active[_INPUTS - 4 - slot] = _symbol(all_target[:written], written - 1 - slot)
            active[-3] = min(position, _FARTHEST)
            active[-2] = min(size - position, _FARTHEST)
            active[-1] = min(vowels, 5) + 6 * stressed
            hidden[:] = 0
            for slot in range(_INPUTS):
                weights = inputs[slot, active[slot]]
                for unit in range(_HIDDEN):
                    hidden[unit] += weights[unit]
            for unit in range(_HIDDEN):
                hidden[unit] = max(hidden[unit], np.float32(0))
            if rate > 0:
                draw = (
                    draw * 1103515245 + 12345
                ) & 0x7FFFFFFF  # The next of a pseudo-random series.
                mask = masks[(draw >> 8) % (7 * _HIDDEN) :]
                for unit in range(_HIDDEN):
                    hidden[unit] *= mask[unit]
            options = matches(steps, step_tokens, step_offsets, source, position, fitting)
            top = right = np.float32(-1e9)
            for option in range(options):
                single = outputs[fitting[option]]
                shared = outputs[groups[fitting[option]]]
                logit = np.float32(0)
                for unit in range(_HIDDEN):
                    logit += hidden[unit] * (single[unit] + shared[unit])
                shares[option], top = logit, max(top, logit)
                right = logit if fitting[option] == token else right
            mass = np.float32(0)
            for option in range(options):
                shares[option] = np.exp(shares[option] - top)
                mass += shares[option]
            totals[row] += right - top - np.log(mass)
            if rate > 0:
                gradient[:] = 0
                for option in range(options):
                    error = np.float32(fitting[option] == token) - shares[option] / mass
                    if abs(error) > _NEGLIGIBLE:
                        single, shared = outputs[fitting[option]], outputs[groups[fitting[option]]]
                        error *= rate
                        for unit in range(_HIDDEN):
                            gradient[unit] += error * (single[unit] + shared[unit])
                        for unit in range(_HIDDEN):
                            single[unit] += error * hidden[unit]
                        for unit in range(_HIDDEN):
                            shared[unit] += error * hidden[unit]
                for unit in range(_HIDDEN):
                    gradient[unit] = gradient[unit] if hidden[unit] > 0 else np.float32(0)
                for slot in range(_INPUTS):
                    weights = inputs[slot, active[slot]]
                    for unit in range(_HIDDEN):
                        weights[unit] += gradient[unit]
            position += source_offsets[token + 1] - source_offsets[token]
            for index in range(target_offsets[token], target_offsets[token + 1]):
                all_target[written] = targets[index]
                written += 1
            vowels = 0 if marks[token] == 2 else vowels + marks[token]
            stressed |= marks[token] == 2
    return totals
