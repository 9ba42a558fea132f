"""A small network that scores graphones from right to left, seeing the input on both sides.

An n-gram sees only what is behind it, and shares nothing between similar letters. The network's
errors are therefore different ones, which is what makes it useful in rescoring.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, inlined, unmanaged_kernel, vector_kernel
from recog._util.archive import Contents, require
from recog._util.hashing import SCATTER, extended_hash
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
_REMEMBERED = 128  # Windows. A word's candidates have most of theirs in common.


class _Steps(NamedTuple):
    """What the network sees at each graphone of some rows, which are read backwards."""

    rows: Ragged
    sources: Ragged  # Each row's whole source side.
    places: Ints  # Where each graphone starts in the values of `sources`; -1 if it has none.
    windows: Ints  # graphone × input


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
    def of(
        cls, sources: Ragged, targets: Ragged, marks: Ints, stored: Contents | None = None
    ) -> "WindowNetwork":
        """With its `stored` weights, or else untrained."""
        sides: dict[tuple[int, ...], int] = {}
        groups = [sides.setdefault(tuple(targets.row(t)), len(sides)) for t in range(targets.rows)]
        symbols = max(sources.values.max() + 2, targets.values.max() + 2, _FARTHEST + 1)
        shapes = (_INPUTS, symbols, _HIDDEN), (targets.rows + len(sides), _HIDDEN)
        if stored:
            inputs, outputs = stored["inputs"], stored["outputs"]
            require((inputs.shape, outputs.shape) == shapes, "the network's weights")
        else:
            inputs = np.random.default_rng(0).normal(0, 0.1, shapes[0])
            outputs = np.zeros(shapes[1])
        sources = sources.mirrored()
        return cls(
            sources,
            targets.mirrored(),
            marks,
            np.array(groups, np.int32) + targets.rows,
            Matcher.of(sources, symbols),
            inputs.astype(np.float32),
            outputs.astype(np.float32),
        )

    def _steps(self, rows: Ragged) -> _Steps:
        rows = rows.mirrored()
        size = len(rows.values)
        steps = _Steps(
            rows,
            rows.expanded(self.sources),
            np.empty(size, np.int32),
            np.empty((size, _INPUTS), np.int16),
        )
        written = np.empty(rows.lengths.max(initial=0) * self.targets.lengths.max(), np.int32)
        _fill_windows(steps, self.sources.lengths, self.targets, self.marks, written)
        return steps

    def learn(self, rows: Ragged, begin: float, end: float) -> None:
        """One shuffled pass, which is the stretch from `begin` to `end` of training from 0 to 1."""
        order = np.random.default_rng(round(1000 * begin)).permutation(rows.rows)
        masks = (np.random.default_rng(rows.rows).random(8 * _HIDDEN) > _DROPOUT) / (1 - _DROPOUT)
        rates = _LEARNING_RATE * (1 - np.linspace(begin, end, rows.rows, endpoint=False))
        _learn(
            self._steps(rows.take(order)),
            self.matcher,
            self.groups,
            self.inputs,
            self.outputs,
            rates.astype(np.float32),
            masks.astype(np.float32),
        )
        vars(self).pop("_whole_outputs", None)

    @cached_property
    def _whole_outputs(self) -> Floats:
        return self.outputs[: len(self.groups)] + self.outputs[self.groups]

    def score_rows(self, rows: Ragged) -> Floats:
        """Return log P(graphones | their source side) for each row."""
        return _score(self._steps(rows), self.matcher, self.inputs, self._whole_outputs)

    def contents(self) -> Contents:
        return {
            "inputs": self.inputs.astype(np.float16),
            "outputs": self.outputs.astype(np.float16),
        }


@inlined
def _symbol(values: Ints, place: int, first: int, stop: int) -> int:
    return values[place] + 1 if first <= place < stop else 0


@unmanaged_kernel
def _fill_windows(
    steps: _Steps, source_sizes: Ints, targets: Ragged, marks: Ints, written: Ints
) -> None:
    """`written` is room for a row's target side."""
    sources = steps.sources.values
    for row in range(len(steps.rows.offsets) - 1):
        first, stop = steps.sources.offsets[row], steps.sources.offsets[row + 1]
        place, count, vowels, is_stressed = first, 0, 0, False
        for step in range(steps.rows.offsets[row], steps.rows.offsets[row + 1]):
            window, token = steps.windows[step], steps.rows.values[step]
            for slot in range(_BEHIND + _AHEAD):
                window[slot] = _symbol(sources, place + slot - _BEHIND, first, stop)
            for slot in range(_WORD_END):
                window[_BEHIND + _AHEAD + slot] = _symbol(sources, first + slot, first, stop)
            for slot in range(_HISTORY):
                window[_INPUTS - 4 - slot] = _symbol(written, count - 1 - slot, 0, count)
            window[-3] = min(place - first, _FARTHEST)
            window[-2] = min(stop - place, _FARTHEST)
            window[-1] = min(vowels, 5) + 6 * is_stressed
            steps.places[step] = place if source_sizes[token] else -1
            if not source_sizes[token]:
                continue
            place += source_sizes[token]
            for index in range(targets.offsets[token], targets.offsets[token + 1]):
                written[count], count = targets.values[index], count + 1
            vowels = 0 if marks[token] == 2 else vowels + marks[token]
            is_stressed |= marks[token] == 2


@inlined
def _options(steps: _Steps, row: int, step: int, matcher: Matcher, fitting: Ints) -> int:
    source = steps.sources.values[: steps.sources.offsets[row + 1]]
    return matches(matcher, source, steps.places[step], fitting)


@inlined
def _activate(window: Ints, inputs: Floats, hidden: Floats) -> None:
    for unit in range(_HIDDEN):
        hidden[unit] = 0
    for slot in range(_INPUTS):
        weights = inputs[slot, window[slot]]
        for unit in range(_HIDDEN):
            hidden[unit] += weights[unit]
    for unit in range(_HIDDEN):
        hidden[unit] = max(hidden[unit], np.float32(0))


@inlined
def _exponentiate(logits: Floats, count: int) -> tuple[Any, Any]:
    """Turn the first logits into exp(logit - top). Returns the top, and their sum."""
    top, mass = logits[0], np.float32(0)
    for option in range(count):
        top = max(top, logits[option])
    for option in range(count):
        logits[option] = np.exp(logits[option] - top)
        mass += logits[option]
    return top, mass


@vector_kernel
def _score(steps: _Steps, matcher: Matcher, inputs: Floats, outputs: Floats) -> Floats:
    totals = np.zeros(len(steps.rows.offsets) - 1)
    fitting, logits = np.empty(len(outputs), np.int32), np.empty(len(outputs), np.float32)
    keys, normalizers = np.zeros(_REMEMBERED, np.int64), np.empty(_REMEMBERED, np.float32)
    hidden = np.empty((_REMEMBERED, _HIDDEN), np.float32)
    for row in range(len(totals)):
        for step in range(steps.rows.offsets[row], steps.rows.offsets[row + 1]):
            if steps.places[step] < 0:
                continue
            count = _options(steps, row, step, matcher, fitting)
            key = extended_hash(0, fitting[count - 1])  # The longest option tells all the others.
            for slot in range(_INPUTS):
                key = extended_hash(key, steps.windows[step, slot])
            at = key * SCATTER >> 40 & (_REMEMBERED - 1)
            if keys[at] != key:
                _activate(steps.windows[step], inputs, hidden[at])
                for option in range(count):
                    logit, token = np.float32(0), fitting[option]
                    for unit in range(_HIDDEN):
                        logit += hidden[at, unit] * outputs[token, unit]
                    logits[option] = logit
                top, mass = _exponentiate(logits, count)
                keys[at], normalizers[at] = key, top + np.log(mass)
            logit, token = np.float32(0), steps.rows.values[step]
            for unit in range(_HIDDEN):
                logit += hidden[at, unit] * outputs[token, unit]
            totals[row] += logit - normalizers[at]
    return totals


@vector_kernel
def _learn(
    steps: _Steps,
    matcher: Matcher,
    groups: Ints,
    inputs: Floats,
    outputs: Floats,
    rates: Floats,
    masks: Floats,
) -> None:
    """A step of gradient descent for each graphone, at its row's rate."""
    fitting, shares = np.empty(len(groups), np.int32), np.empty(len(groups), np.float32)
    hidden, gradient = np.empty(_HIDDEN, np.float32), np.empty(_HIDDEN, np.float32)
    draw = len(rates)
    for row in range(len(rates)):
        for step in range(steps.rows.offsets[row], steps.rows.offsets[row + 1]):
            if steps.places[step] < 0:
                continue
            _activate(steps.windows[step], inputs, hidden)
            draw = (draw * 1103515245 + 12345) & 0x7FFFFFFF  # The next of a pseudo-random series.
            mask = masks[(draw >> 8) % (7 * _HIDDEN) :]
            for unit in range(_HIDDEN):
                hidden[unit] *= mask[unit]
                gradient[unit] = 0
            count = _options(steps, row, step, matcher, fitting)
            for option in range(count):
                logit, token = np.float32(0), fitting[option]
                group = groups[token]
                for unit in range(_HIDDEN):
                    logit += hidden[unit] * (outputs[token, unit] + outputs[group, unit])
                shares[option] = logit
            mass = _exponentiate(shares, count)[1]
            for option in range(count):
                token = fitting[option]
                error = np.float32(token == steps.rows.values[step]) - shares[option] / mass
                if abs(error) > _NEGLIGIBLE:
                    single, shared = outputs[token], outputs[groups[token]]
                    error *= rates[row]
                    for unit in range(_HIDDEN):
                        gradient[unit] += error * (single[unit] + shared[unit])
                    for unit in range(_HIDDEN):
                        single[unit] += error * hidden[unit]
                    for unit in range(_HIDDEN):
                        shared[unit] += error * hidden[unit]
            for unit in range(_HIDDEN):
                gradient[unit] = gradient[unit] if hidden[unit] > 0 else np.float32(0)
            for slot in range(_INPUTS):
                weights = inputs[slot, steps.windows[step, slot]]
                for unit in range(_HIDDEN):
                    weights[unit] += gradient[unit]
