"""A phone layer's counts, smoothed into the tables that the search reads.

    log P(terminal | unit, left) + log P(unit | left) / P(unit | left's phoneme)
        = emission[unit, terminal] + context[left, phoneme, terminal] + prediction[left, unit]

The second term is what remains of the layered bigrams' joint probability when the upper layers are
given. By it, a flap predicts a vowel to its right.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util.ragged import numbered
from recog.hierarchy.units import UNSTRESSED, Terminal, Unit
from recog.lexicon.tree import ONSET
from recog.phones.features import PAUSE, Alphabet
from recog.terminals.gaps import gap_scores
from recog.terminals.phone_layer import AFTER_PAUSE, LETTERS, OWN_LETTER, Left, PhoneLayer, Variant
from recog.terminals.phone_prior import change_kinds, prior_terminals, realization_prior, skip_prior
from recog.terminals.scores import IMPOSSIBLE, TerminalScores
from recog.terminals.smoothing import ratios
from recog.terminals.weights import Weights

# Dirichlet strengths: how many observations outweigh the level below.
_PHONEME_STRENGTH, _UNIT_STRENGTH, _SKIP_STRENGTH = 15.0, 20.0, 60.0
_CLASS_SMOOTHING = 2.0
# A (phoneme, terminal) heard this often is a left context of its own.
_FEWEST_FOR_LEFT, _MOST_LEFTS = 4, 250
_VARIANT_DISCOUNT = 0.75
_FEWEST_FOR_PAIR_OF_LETTERS = 2.0


def own_letter_unit(initial: bool) -> Unit:
    """What a layer of letters counts for a letter of a word's own spelling."""
    return Unit(OWN_LETTER, UNSTRESSED, ONSET, initial, False)


Event = tuple[Left, Unit, Terminal, float]


class WordVariants(NamedTuple):
    """The log shares of a word's own variants, as literal units, and of the general model."""

    general: float
    own: list[tuple[list[int], float]]


class PhoneTables:
    """The layer's distributions over the given units."""

    def __init__(self, layer: PhoneLayer, units: Iterable[Unit], alphabet: Alphabet) -> None:
        self.layer, self.alphabet = layer, alphabet
        self.units = list(units)
        self._is_letters = layer.phone_set == LETTERS
        own_letters = [own_letter_unit(False), own_letter_unit(True)] * self._is_letters
        self.phonemes = numbered(unit.phoneme for unit in [*self.units, *own_letters])
        events = [(*key, n) for key, n in layer.events.items() if key[1].phoneme in self.phonemes]
        events = _without_rare_pairs(events) if self._is_letters else events
        expected = prior_terminals(layer.phones, layer.phone_set)
        self.terminals = numbered([*expected, *(event[2] for event in events)])
        self.lefts = self._choose_lefts(events)
        self._classes = numbered(map(self._left_class, self.lefts))
        # The layer may have heard units that this lexicon lacks. They still inform the others.
        self._all_units = list(
            numbers := numbered([*self.units, *own_letters, *(e[1] for e in events)])
        )
        self._left = np.array([self.left(event[0]) for event in events], int)
        self._unit = np.array([numbers[event[1]] for event in events], int)
        self._terminal = np.array([self.terminals[event[2]] for event in events], int)
        self._count = np.array([event[3] for event in events], float)
        self._rows = np.array([self.phonemes[unit.phoneme] for unit in self._all_units])
        self._left_classes = np.array([self._classes[self._left_class(s)] for s in self.lefts])
        self._kinds = change_kinds(
            list(self.phonemes), list(self.terminals), alphabet, layer.phone_set
        )

        self._plain_emission, self.emission = self._emission()
        self.context = self._context()
        self.prediction = self._prediction()
        self.skip = self._skip()
        # After the ordinary units comes each letter, inside a word and starting one.
        self.letters = [p for p in layer.phones if p != PAUSE] if self._is_letters else []
        self.first_literal = len(self.units) + 2 * len(self.letters)
        self.literals: dict[Left, int] = {}
        self.variants = self._variants()

    def _choose_lefts(self, events: Sequence[Event]) -> dict[Left, int]:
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

    def _emission(self) -> tuple[Floats, Floats]:
        """P(terminal | unit): from the prior, through the phoneme's class, to the unit itself.

        The first of the two knows only the phoneme and its place in the word.
        """
        units, shape = self._all_units, (len(self._all_units), len(self.terminals))
        observed = self._tally(shape, self._unit, self._terminal)
        prior = realization_prior(
            list(self.phonemes), list(self.terminals), self.alphabet, self.layer.phone_set
        )
        estimate = prior[self._rows]

        def groups(describe: Callable[[Unit], Hashable]) -> Ints:
            numbers = numbered(map(describe, units))
            return np.array([numbers[describe(unit)] for unit in units])

        def by_class(detail: slice) -> Floats:
            group = groups(
                lambda own: (self.alphabet.broad_class(own.phoneme), *tuple(own)[detail])
            )
            expected = estimate * observed.sum(axis=1, keepdims=True)
            cells = group[:, None] * (self._kinds.max() + 1) + self._kinds[self._rows]
            scaled = estimate * ratios(observed, expected, cells, _CLASS_SMOOTHING)
            return scaled / scaled.sum(axis=1, keepdims=True)

        def by_phoneme(detail: slice, strength: float) -> Floats:
            group = groups(lambda unit: (unit.phoneme, *tuple(unit)[detail]))
            counts = self._tally((group.max() + 1, shape[1]), group[self._unit], self._terminal)[
                group
            ]
            return (counts + strength * estimate) / (counts.sum(axis=1)[:, None] + strength)

        nothing, syllable, edges, everything = slice(0), slice(1, 3), slice(3, 5), slice(1, 5)
        estimate = by_class(nothing)
        estimate = by_phoneme_alone = by_phoneme(nothing, _PHONEME_STRENGTH)
        estimate = by_class(edges)
        plain, estimate = by_phoneme(edges, _UNIT_STRENGTH), by_phoneme_alone
        estimate = by_class(syllable)
        estimate = by_phoneme(syllable, _UNIT_STRENGTH)
        estimate = by_class(everything)
        share, final = self.layer.weights.prior_share, by_phoneme(everything, _UNIT_STRENGTH)
        floor = share * prior[self._rows]
        return (1 - share) * plain + floor, (1 - share) * final + floor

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
        in_own_spelling = {
            word: sum(n for _, n in own)
            for (word, said), own in heard.items()
            if OWN_LETTER in said
        }
        table, first = {}, self.first_literal
        for key, variants in heard.items():
            total = sum(count for _, count in variants) + self.layer.weights.variant_smoothing
            total += in_own_spelling.get(key[0], 0)
            kept = [(steps, n - _VARIANT_DISCOUNT) for steps, n in variants if n > 1]
            kept = [own for own in kept if all(step[1] in self.terminals for step in own[0])]
            if kept and self.phonemes.keys() - {OWN_LETTER} >= set(key[1]):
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

    def scores(self, weights: Weights | None = None) -> TerminalScores:
        """The arrays for the search, under the layer's own weights or others."""
        weights, size = weights or self.layer.weights, len(self.units)
        lefts, phonemes, terminals = self.context.shape
        total, pause = self.first_literal + len(self.literals), self.terminals[PAUSE,]
        rows = np.append(self._rows[:size], np.full(total - size, phonemes)).astype(np.int32)
        initial = np.array([unit.initial for unit in self.units])
        chances = self._plain_emission[:size] * (self.emission / self._plain_emission)[:size] ** (
            weights.detail_scale
        )
        chances /= chances.sum(axis=1, keepdims=True)
        emission = np.full((terminals, total), IMPOSSIBLE, np.float32)
        emission[:, :size] = np.log(chances).T
        emission[0, :size] += weights.deletion_bonus
        if self._is_letters:
            emission[:, :size] += weights.respelling_bonus * initial
        else:
            own = [self.terminals.get((unit.phoneme,), 0) for unit in self.units]
            is_other = np.arange(1, terminals)[:, None] != own
            emission[1:, :size] += weights.substitution_bonus * is_other

        factors = self.context**weights.context_scale
        context = np.zeros((lefts, terminals, phonemes + 1), np.float32)
        context[:, :, :phonemes] = np.log(factors).transpose(0, 2, 1)
        prediction = np.zeros((lefts, total), np.float32)
        for phoneme in range(phonemes):
            units = np.flatnonzero(rows == phoneme)
            prediction[:, units] = -np.log(factors[:, phoneme] @ chances[units].T)
        going_on = np.log(self.skip[:, :, 0])
        prediction[:, :size] += going_on[:, initial.astype(int)]
        prediction[:, :size] += weights.prediction_scale * np.log(self.prediction[:, :size])
        skip = (np.log(self.skip + 1e-300) + weights.skip_bonus).astype(np.float32)
        skip[self.skip == 0] = IMPOSSIBLE
        after = np.array([[self.left((p, t)) for p in self.phonemes] for t in self.terminals])
        next_left = np.zeros((terminals, total), np.int32)
        next_left[:, :size] = after[:, rows[:size]]

        if self._is_letters:
            own_letters = slice(size, self.first_literal)
            skip[:, 1, pause] -= weights.skip_bonus  # Between words, a boundary is no error.
            skip[0, 1, pause] = 0  # Nor is a second one, or one before the first word.
            skip[:, 0, pause] += weights.boundary_bonus
            emission[: len(self.layer.phones) + 1, own_letters] = weights.misspelling_bonus
            emission[pause, own_letters] = IMPOSSIBLE
            heard = np.repeat([self.terminals[letter,] for letter in self.letters], 2)
            emission[heard, np.arange(size, self.first_literal)] = 0
            prediction[:, own_letters] = np.tile(going_on, len(self.letters))
            next_left[:, own_letters] = after[:, [self.phonemes[OWN_LETTER]]]
        for literal, number in self.literals.items():
            emission[self.terminals[literal[1]], self.first_literal + number] = 0
            next_left[:, self.first_literal + number] = self.left(literal)
        left_after_skip = np.repeat(np.arange(lefts, dtype=np.int32)[:, None], terminals, axis=1)
        left_after_skip[:, pause] = 0
        gaps = gap_scores(self.layer.gaps, self.layer.phones, weights.gap_scale)
        return TerminalScores(
            emission, context, prediction, skip, rows, next_left, left_after_skip, gaps
        )


def _without_rare_pairs(events: list[Event]) -> list[Event]:
    """Each pair of letters makes every table wider, so a rare one counts as its first letter."""
    counts: dict[Terminal, float] = defaultdict(float)
    for _, _, terminal, count in events:
        counts[terminal] += count
    return [
        (left, unit, own if counts[own] >= _FEWEST_FOR_PAIR_OF_LETTERS else own[:1], count)
        for left, unit, own, count in events
    ]
