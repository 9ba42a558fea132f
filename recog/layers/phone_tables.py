"""A phone layer's counts, smoothed into the tables that the search reads.

    log P(terminal | unit, left) + log P(unit | left) / P(unit | left's phoneme)
        = emission[unit, terminal] + context[left, phoneme, terminal] + gate[left, unit]

The second term is what remains of the layered bigrams' joint probability when the upper layers are
given. By it, a flap predicts a vowel to its right.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from recog.kernels import Floats, Ints
from recog.layers.gaps import NO_GAPS, gap_scores
from recog.layers.phone_layer import AFTER_PAUSE, Left, PhoneLayer, Variant
from recog.layers.phone_prior import change_kinds, prior_terminals, realization_prior, skip_prior
from recog.layers.smoothing import ratios
from recog.layers.units import Terminal, Unit
from recog.phones.features import PAUSE, Alphabet
from recog.ragged import numbered

IMPOSSIBLE = -1e30

# Dirichlet strengths: how many observations outweigh the level below.
_PHONEME_STRENGTH, _UNIT_STRENGTH, _SKIP_STRENGTH = 15.0, 20.0, 60.0
_CLASS_SMOOTHING = 2.0
# A (phoneme, terminal) heard this often is a left context of its own.
_FEWEST_FOR_LEFT, _MOST_LEFTS = 4, 250
_VARIANT_DISCOUNT = 0.75


class Arrays(NamedTuple):
    """Literal units, which say one terminal whatever the context, follow the ordinary ones."""

    emission: Floats  # terminal × unit
    context: Floats  # left × terminal × row
    gate: Floats  # left × unit
    skip: Floats  # left × (inside a word, between words) × terminal
    rows: Ints  # For each unit, its row of `context`.
    next_left: Ints  # terminal × unit
    left_after_skip: Ints  # left × terminal
    gaps: Floats = NO_GAPS  # phone × next phone × ticks between them × what was crossed


class WordVariants(NamedTuple):
    """The log shares of a word's own variants, as literal units, and of the general model."""

    general: float
    own: list[tuple[list[int], float]]


class PhoneTables:
    """The layer's distributions over the given units."""

    def __init__(self, layer: PhoneLayer, units: Iterable[Unit], alphabet: Alphabet) -> None:
        self.layer, self.alphabet = layer, alphabet
        self.units = list(units)
        self.phonemes = numbered(unit.phoneme for unit in self.units)
        events = [(*key, n) for key, n in layer.events.items() if key[1].phoneme in self.phonemes]
        self.terminals = numbered([*prior_terminals(layer.phones), *(e[2] for e in events)])
        self.lefts = self._choose_lefts(events)
        self._classes = numbered(map(self._left_class, self.lefts))
        # The layer may have heard units that this lexicon lacks. They still inform the others.
        self._all_units = list(numbers := numbered([*self.units, *(e[1] for e in events)]))
        self._left = np.array([self.left(event[0]) for event in events], int)
        self._unit = np.array([numbers[event[1]] for event in events], int)
        self._terminal = np.array([self.terminals[event[2]] for event in events], int)
        self._count = np.array([event[3] for event in events], float)
        self._rows = np.array([self.phonemes[unit.phoneme] for unit in self._all_units])
        self._left_classes = np.array([self._classes[self._left_class(s)] for s in self.lefts])
        self._kinds = change_kinds(list(self.phonemes), list(self.terminals), alphabet)

        self.emission = self._emission()
        self.context = self._context()
        self.prediction = self._prediction()
        self.skip = self._skip()
        self.literals: dict[Left, int] = {}
        self.variants = self._variants()

    def _choose_lefts(
        self, events: Sequence[tuple[Left, Unit, Terminal, float]]
    ) -> dict[Left, int]:
        """Rarer terminals share their phoneme's context `?`."""
        counts: dict[Left, float] = defaultdict(float)
        for left, _, _, count in events:
            counts[left] += count
        frequent = [
            left
            for left, count in Counter(counts).most_common(_MOST_LEFTS)
            if count >= _FEWEST_FOR_LEFT and left[0] in self.phonemes
        ]
        return numbered([AFTER_PAUSE, *((p, ("?",)) for p in self.phonemes), *frequent])

    def left(self, left: Left) -> int:
        return self.lefts.get(left) or self.lefts.get((left[0], ("?",)), 0)

    def _left_class(self, left: Left) -> str:
        return self.alphabet.broad_class(left[0]) if left[0] else PAUSE

    def _tally(
        self, shape: tuple[int, ...], *indices: Ints, weights: Floats | None = None
    ) -> Floats:
        weights = self._count if weights is None else weights
        cells = np.ravel_multi_index(indices, shape)
        return np.bincount(cells, weights, int(np.prod(shape))).reshape(shape).astype(float)

    def _emission(self) -> Floats:
        """P(terminal | unit): from the prior, through the phoneme's class, to the unit itself."""
        units, shape = self._all_units, (len(self._all_units), len(self.terminals))
        observed = self._tally(shape, self._unit, self._terminal)
        prior = realization_prior(list(self.phonemes), list(self.terminals), self.alphabet)
        estimate = prior[self._rows]

        def groups(describe: Callable[[Unit], Hashable]) -> Ints:
            numbers = numbered(map(describe, units))
            return np.array([numbers[describe(unit)] for unit in units])

        def by_class(size: int) -> Floats:
            group = groups(lambda unit: (self.alphabet.broad_class(unit.phoneme), *unit[1:size]))
            expected = estimate * observed.sum(axis=1, keepdims=True)
            cells = group[:, None] * (self._kinds.max() + 1) + self._kinds[self._rows]
            scaled = estimate * ratios(observed, expected, cells, _CLASS_SMOOTHING)
            return scaled / scaled.sum(axis=1, keepdims=True)

        def by_phoneme(size: int, strength: float) -> Floats:
            group = groups(lambda unit: unit[:size])
            counts = self._tally((group.max() + 1, shape[1]), group[self._unit], self._terminal)[
                group
            ]
            return (counts + strength * estimate) / (counts.sum(axis=1)[:, None] + strength)

        estimate = by_class(1)
        estimate = by_phoneme(1, _PHONEME_STRENGTH)
        estimate = by_class(3)
        estimate = by_phoneme(3, _UNIT_STRENGTH)
        estimate = by_class(5)
        return by_phoneme(5, _UNIT_STRENGTH)

    def _context(self) -> Floats:
        """Factors on P(terminal | unit), for left × phoneme × terminal."""
        lefts, phonemes, terminals = len(self.lefts), len(self.phonemes), len(self.terminals)
        chances = self._tally((lefts, len(self._all_units)), self._left, self._unit)
        expected = np.stack(
            [
                chances[:, own] @ self.emission[own]
                for own in self._rows == np.arange(phonemes)[:, None]
            ],
            axis=1,
        )
        observed = self._tally(expected.shape, self._left, self._rows[self._unit], self._terminal)
        left_phonemes = np.array([self.phonemes.get(left[0], phonemes) for left in self.lefts])
        is_geminate = left_phonemes[:, None] == np.arange(phonemes)
        classes = numbered(map(self.alphabet.broad_class, self.phonemes))
        own_classes = np.array([classes[self.alphabet.broad_class(p)] for p in self.phonemes])
        each_left, each_phoneme = np.arange(lefts)[:, None], np.arange(phonemes)
        left_class, kinds, each_terminal = (
            self._left_classes[:, None],
            self._kinds,
            np.arange(terminals),
        )
        factors = np.ones((lefts, phonemes, terminals))
        for groups, outcomes in (
            (is_geminate.astype(int), kinds),
            (left_class * len(classes) + own_classes, kinds),
            (each_left * len(classes) + own_classes, kinds),
            (left_class * phonemes + each_phoneme, each_terminal),
            (each_left * phonemes + each_phoneme, each_terminal),
        ):
            current = expected * factors
            current *= expected.sum(axis=2, keepdims=True) / (
                current.sum(axis=2, keepdims=True) + 1e-30
            )
            cells = groups[:, :, None] * (outcomes.max() + 1) + outcomes
            factors *= ratios(observed, current, cells, self.layer.weights.context_smoothing)
        return factors

    def _prediction(self) -> Floats:
        """P(unit | left) / P(unit | left's phoneme), by the unit's class and then its phoneme."""
        counts = self._tally((len(self.lefts), len(self._all_units)), self._left, self._unit)
        names = np.array([left[0] for left in self.lefts])
        pooled = (names[:, None] == names).astype(float) @ counts
        expected = pooled * (counts.sum(axis=1) / (pooled.sum(axis=1) + 1e-30))[:, None]
        factors = np.ones(counts.shape)
        smoothing = self.layer.weights.context_smoothing
        for describe in (
            lambda unit: self.alphabet.broad_class(unit.phoneme) == "vowel",
            lambda unit: (self.alphabet.broad_class(unit.phoneme), unit.stress, unit.initial),
            lambda unit: unit.phoneme,
        ):
            groups = numbered(map(describe, self._all_units))
            members = np.eye(len(groups))[[groups[describe(unit)] for unit in self._all_units]]
            seen, due = counts @ members, (expected * factors) @ members
            factors *= ((seen + smoothing) / (due + smoothing)) @ members.T
        return factors

    def _skip(self) -> Floats:
        """P(skipping a terminal | left, whether between words); terminal 0 is going on."""
        counts = np.zeros((len(self.lefts), 2, len(self.terminals)))
        initial = np.array([unit.initial for unit in self._all_units], int)
        counts[:, :, 0] = self._tally(counts.shape[:2], self._left, initial[self._unit])
        for (left, between, phone), count in self.layer.skips.items():
            counts[self.left(left), int(between), self.terminals[phone,]] += count
        estimate = skip_prior(list(self.terminals))[None]
        everything = np.zeros(len(self.lefts))
        for group in everything, self._left_classes, np.arange(len(self.lefts)):
            pooled = np.tensordot((group[:, None] == group).astype(float), counts, 1)
            estimate = (pooled + _SKIP_STRENGTH * estimate) / (
                pooled.sum(axis=2, keepdims=True) + _SKIP_STRENGTH
            )
        return estimate

    def _variants(self) -> dict[tuple[str, tuple[str, ...]], WordVariants]:
        """By spelling and phonemes. They share the mass with the general model by Pitman-Yor."""
        heard: dict[tuple[str, tuple[str, ...]], list[tuple[Variant, float]]] = defaultdict(list)
        for (word, steps), count in self.layer.variants.items():
            heard[word, tuple([phoneme for phoneme, _ in steps if phoneme])].append((steps, count))
        table, first = {}, len(self.units)
        for key, variants in heard.items():
            total = sum(count for _, count in variants) + self.layer.weights.variant_smoothing
            kept = [(steps, n - _VARIANT_DISCOUNT) for steps, n in variants if n > 1]
            if kept and self.phonemes.keys() >= set(key[1]):
                own = [
                    ([first + self.literals.setdefault(s, len(self.literals)) for s in steps], n)
                    for steps, n in kept
                ]
                general = float(np.log(1 - sum(n for _, n in kept) / total))
                table[key] = WordVariants(general, [(u, float(np.log(n / total))) for u, n in own])
        return table

    def probabilities(self, left: Left, unit: Unit) -> dict[Terminal, float]:
        """P(terminal | unit, left)."""
        number = self._all_units.index(unit)
        shares = self.emission[number] * self.context[self.left(left), self._rows[number]]
        return dict(zip(self.terminals, (shares / shares.sum()).tolist(), strict=True))

    def arrays(self) -> Arrays:
        weights, size = self.layer.weights, len(self.units)
        lefts, phonemes, terminals = self.context.shape
        total = size + len(self.literals)
        rows = np.append(self._rows[:size], np.full(len(self.literals), phonemes)).astype(np.int32)
        emission = np.full((terminals, total), IMPOSSIBLE, np.float32)
        emission[:, :size] = np.log(self.emission[:size]).T
        own = [self.terminals.get((unit.phoneme,), 0) for unit in self.units]
        emission[1:, :size] += weights.substitution_bonus * (
            np.arange(1, terminals)[:, None] != own
        )
        emission[0, :size] += weights.deletion_bonus
        context = np.zeros((lefts, terminals, phonemes + 1), np.float32)
        context[:, :, :phonemes] = np.log(self.context).transpose(0, 2, 1)
        gate = np.zeros((lefts, total), np.float32)
        for phoneme in range(phonemes):
            units = np.flatnonzero(rows == phoneme)
            gate[:, units] = -np.log(self.context[:, phoneme] @ self.emission[units].T)
        going_on = self.skip[:, [int(unit.initial) for unit in self.units], 0]
        gate[:, :size] += np.log(going_on * self.prediction[:, :size])
        skip = (np.log(self.skip + 1e-300) + weights.skip_bonus).astype(np.float32)
        skip[self.skip == 0] = IMPOSSIBLE
        after = np.array([[self.left((p, t)) for p in self.phonemes] for t in self.terminals])
        next_left = np.zeros((terminals, total), np.int32)
        next_left[:, :size] = after[:, rows[:size]]
        for literal, number in self.literals.items():
            emission[self.terminals[literal[1]], size + number] = 0
            next_left[:, size + number] = self.left(literal)
        left_after_skip = np.repeat(np.arange(lefts, dtype=np.int32)[:, None], terminals, axis=1)
        left_after_skip[:, self.terminals[PAUSE,]] = 0
        gaps = gap_scores(self.layer.gaps, self.layer.phones, weights.gap_scale)
        return Arrays(emission, context, gate, skip, rows, next_left, left_after_skip, gaps)
