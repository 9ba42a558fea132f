"""A phone layer's counts, smoothed into distributions. `score_tables` turns them into scores.

    log P(terminal | unit, left) + log P(unit | left) / P(unit | left's phoneme)
        = emission[unit, terminal] + context[left, phoneme, terminal] + prediction[left, unit]

The second term is what remains of the layered bigrams' joint probability when the upper layers are
given. By it, a flap predicts a vowel to its right.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util.ragged import group_numbers, numbered
from recog.hierarchy.units import UNSTRESSED, Terminal, Unit
from recog.lexicon.tree import ONSET
from recog.phones.features import PAUSE, Alphabet
from recog.terminals.context_prior import ContextPrior, context_rules
from recog.terminals.phone_layer import (
    AFTER_PAUSE,
    LETTERS,
    OWN_LETTER,
    VARIANT_DISCOUNT,
    Left,
    PhoneLayer,
    Variant,
)
from recog.terminals.phone_prior import change_kinds, prior_terminals, realization_prior, skip_prior
from recog.terminals.smoothing import ratios

# Dirichlet strengths: how many observations outweigh the level below.
_PHONEME_STRENGTH, _UNIT_STRENGTH, _SKIP_STRENGTH = 15.0, 20.0, 60.0
_CLASS_SMOOTHING = 2.0
# A (phoneme, terminal) heard this often is a left context of its own.
_FEWEST_FOR_LEFT, _MOST_LEFTS = 4, 250
_USUAL_CONTEXT_SHARE = 0.05  # About so many of a phoneme's tokens stand where a rule applies.
_WITTEN_BELL = 1.0
_FEWEST_FOR_PAIR_OF_LETTERS = 2.0


def own_letter_unit(initial: bool) -> Unit:
    """What a layer of letters counts for a letter of a word's own spelling."""
    return Unit(OWN_LETTER, UNSTRESSED, ONSET, initial, False)


class Event(NamedTuple):
    """How often a unit was heard as a terminal after a left neighbour."""

    left: Left
    unit: Unit
    terminal: Terminal
    times: float


class WordVariants(NamedTuple):
    """How one pronunciation's probability is shared between the general model and its variants."""

    general: float  # A log share.
    learned: list[tuple[list[int], float]]  # Each variant's literal units, and its log share.


class PhoneTables:
    """A phone layer's smoothed distributions over the units of one lexicon.

    Units are numbered in three runs: the lexicon's; in a layer of letters, each letter inside a
    word and starting one; and the literal units of learned variants, each of one fixed terminal.
    """

    def __init__(self, layer: PhoneLayer, units: Iterable[Unit], alphabet: Alphabet) -> None:
        self.layer, self.alphabet, self.units = layer, alphabet, list(units)
        is_letters = layer.phone_set == LETTERS
        modelled = self.units + [own_letter_unit(False), own_letter_unit(True)] * is_letters
        self.phonemes = numbered(unit.phoneme for unit in modelled)
        events = [Event(*key, count) for key, count in layer.events.items()]
        events = [event for event in events if event.unit.phoneme in self.phonemes]
        events = _without_rare_pairs(events) if is_letters else events
        expected = prior_terminals(layer.phones, layer.phone_set)
        self._rules = [
            rule
            for rule in (context_rules() if layer.weights.rule_scale else ())
            if rule.phoneme in self.phonemes and set(rule.terminal) <= set(layer.phones)
        ]
        expected += [event.terminal for event in events]
        self.terminals = numbered([*expected, *(rule.terminal for rule in self._rules)])
        self.lefts = self._choose_lefts(events)
        # The layer may have heard units that this lexicon lacks. They still inform the others.
        numbers = numbered([*modelled, *(event.unit for event in events)])
        self._all_units = list(numbers)
        self._left = np.array([self.left(event.left) for event in events], int)
        self._unit = np.array([numbers[event.unit] for event in events], int)
        self._terminal = np.array([self.terminals[event.terminal] for event in events], int)
        self._count = np.array([event.times for event in events], float)
        self.unit_phonemes = np.array([self.phonemes[unit.phoneme] for unit in self._all_units])
        self._left_classes = group_numbers(map(self._left_class, self.lefts))
        self._kinds = change_kinds(
            list(self.phonemes), list(self.terminals), alphabet, layer.phone_set
        )

        self.plain_emission, self.emission = self._emission()
        after, before = self._rule_factors()
        self.context = self._context(after)
        self.prediction = self._prediction(before)
        self.ending, self.across = self._across_words()
        self.skip = self._skip()
        self.letters = [phone for phone in layer.phones if phone != PAUSE] if is_letters else []
        self.first_literal = len(self.units) + 2 * len(self.letters)
        self.literals: dict[Left, int] = {}
        self.variants = self._variants()

    def _choose_lefts(self, events: Sequence[Event]) -> dict[Left, int]:
        """Number the left contexts. Rarer terminals share their phoneme's context `?`."""
        counts: dict[Left, float] = defaultdict(float)
        for left, _, _, count in events:
            counts[left] += count
        frequent = [
            left
            for left, count in Counter(counts).most_common(_MOST_LEFTS)
            if count >= _FEWEST_FOR_LEFT and left[0] in self.phonemes
        ]
        ruled = [(rule.phoneme, rule.terminal) for rule in self._rules]
        return numbered([AFTER_PAUSE, *((p, ("?",)) for p in self.phonemes), *frequent, *ruled])

    def left(self, left: Left) -> int:
        return self.lefts.get(left) or self.lefts.get((left[0], ("?",)), 0)

    def _left_class(self, left: Left) -> str:
        return self.alphabet.broad_class(left[0]) if left[0] else PAUSE

    def _tally(self, shape: tuple[int, ...], *indices: Ints) -> Floats:
        """The events' counts, added up in the cells that they have these indices into."""
        cells = np.ravel_multi_index(indices, shape)
        return np.bincount(cells, self._count, int(np.prod(shape))).reshape(shape).astype(float)

    def _emission(self) -> tuple[Floats, Floats]:
        """P(terminal | unit): from the prior, through the phoneme's class, to the unit itself.

        The first of the two knows only the phoneme and its place in the word.
        """
        phonemes, terminals = list(self.phonemes), list(self.terminals)
        prior = realization_prior(phonemes, terminals, self.alphabet, self.layer.phone_set)
        for phoneme, terminal, *_, probability in self._rules:
            cell = self.phonemes[phoneme], self.terminals[terminal]
            prior[cell] = max(prior[cell], _USUAL_CONTEXT_SHARE * probability)
        prior = (prior / prior.sum(axis=1, keepdims=True))[self.unit_phonemes]
        by_phoneme = self._refined(prior, (), _PHONEME_STRENGTH)
        by_place = self._refined(by_phoneme, ("initial", "final"), _UNIT_STRENGTH)
        by_syllable = self._refined(by_phoneme, ("stress", "part"), _UNIT_STRENGTH)
        by_unit = self._refined(by_syllable, ("stress", "part", "initial", "final"), _UNIT_STRENGTH)
        share = self.layer.weights.prior_share
        return (1 - share) * by_place + share * prior, (1 - share) * by_unit + share * prior

    def _refined(self, estimate: Floats, details: Sequence[str], strength: float) -> Floats:
        """Correct P(terminal | unit) by the counts of the units that share some fields: first
        those of the same broad class, and then those of the same phoneme.
        """
        units, classes = self._all_units, self.alphabet.broad_class
        shared = [tuple(getattr(unit, name) for name in details) for unit in units]
        observed = self._tally(estimate.shape, self._unit, self._terminal)
        expected = estimate * observed.sum(axis=1, keepdims=True)
        groups = group_numbers(zip((classes(unit.phoneme) for unit in units), shared, strict=True))
        cells = groups[:, None] * (self._kinds.max() + 1) + self._kinds[self.unit_phonemes]
        estimate = estimate * ratios(observed, expected, cells, _CLASS_SMOOTHING)
        estimate /= estimate.sum(axis=1, keepdims=True)

        groups = group_numbers(zip((unit.phoneme for unit in units), shared, strict=True))
        shape = groups.max() + 1, len(self.terminals)
        counts = self._tally(shape, groups[self._unit], self._terminal)[groups]
        return (counts + strength * estimate) / (counts.sum(axis=1)[:, None] + strength)

    def _rule_factors(self) -> tuple[Floats, Floats]:
        """Where `_context` and `_prediction` start from."""
        heard = self._tally((len(self._all_units),), self._unit) + 0.01
        members = (self.unit_phonemes == np.arange(len(self.phonemes))[:, None]) * heard
        usual = members @ self.emission / members.sum(axis=1, keepdims=True)
        prior = ContextPrior(self._rules, usual, self.phonemes, self.terminals, self.alphabet)
        lefts, scale = list(self.lefts), self.layer.weights.rule_scale
        return prior.after(lefts) ** scale, prior.before(lefts, self._all_units) ** scale

    def _context(self, factors: Floats) -> Floats:
        """Factors on P(terminal | unit), for left × phoneme × terminal."""
        lefts, phonemes = np.arange(len(self.lefts))[:, None], np.arange(len(self.phonemes))
        counts = self._tally((len(lefts), len(self._all_units)), self._left, self._unit)
        members = self.unit_phonemes == phonemes[:, None]
        expected = np.stack([counts[:, units] @ self.emission[units] for units in members], axis=1)
        event_phonemes = self.unit_phonemes[self._unit]
        observed = self._tally(expected.shape, self._left, event_phonemes, self._terminal)
        left_phonemes = np.array([self.phonemes.get(phoneme, -1) for phoneme, _ in self.lefts])
        classes = group_numbers(map(self.alphabet.broad_class, self.phonemes))
        left_classes, terminals = self._left_classes[:, None], np.arange(len(self.terminals))
        for groups, outcomes in (  # From the broadest context to the narrowest.
            ((left_phonemes[:, None] == phonemes).astype(int), self._kinds),  # Geminates.
            (left_classes * (classes.max() + 1) + classes, self._kinds),
            (lefts * (classes.max() + 1) + classes, self._kinds),
            (left_classes * len(phonemes) + phonemes, terminals),
            (lefts * len(phonemes) + phonemes, terminals),
        ):
            current = expected * factors
            current *= expected.sum(2, keepdims=True) / (current.sum(2, keepdims=True) + 1e-30)
            cells = groups[:, :, None] * (outcomes.max() + 1) + outcomes
            factors *= ratios(observed, current, cells, self.layer.weights.context_smoothing)
        return factors

    def _prediction(self, factors: Floats) -> Floats:
        """P(unit | left) / P(unit | left's phoneme), by the unit's class and then its phoneme."""
        counts = self._tally((len(self.lefts), len(self._all_units)), self._left, self._unit)
        names = np.array([phoneme for phoneme, _ in self.lefts])
        pooled = (names[:, None] == names).astype(float) @ counts
        expected = pooled * (counts.sum(axis=1) / (pooled.sum(axis=1) + 1e-30))[:, None]
        smoothing = self.layer.weights.context_smoothing
        units, classes = self._all_units, self.alphabet.broad_class
        for groups in (
            group_numbers(classes(unit.phoneme) == "vowel" for unit in units),
            group_numbers((classes(unit.phoneme), unit.stress, unit.initial) for unit in units),
            group_numbers(unit.phoneme for unit in units),
        ):
            members = np.eye(groups.max() + 1)[groups]
            observed, current = counts @ members, (expected * factors) @ members
            factors *= ((observed + smoothing) / (current + smoothing)) @ members.T
        return factors

    def _across_words(self) -> tuple[Floats, Floats]:
        """Equations 7.1 and 7.2 of Meng (1995), as factors for left × unit.

            P(word boundary | left) / P(word boundary)
            P(unit's phoneme | left's phoneme, word boundary) / P(unit's phoneme | word boundary)

        A network has the divisors. `prediction` and `context` add the two terminals to the second.
        """
        counts = self._tally((len(self.lefts), len(self._all_units)), self._left, self._unit)
        is_initial = np.array([unit.initial for unit in self._all_units], int)
        phonemes = group_numbers(phoneme for phoneme, _ in self.lefts)
        each = np.arange(len(self.lefts))
        counts_after_word = (counts * is_initial) @ np.eye(len(self.phonemes))[self.unit_phonemes]
        ending = _gains(counts @ np.eye(2)[is_initial], phonemes, each)[:, is_initial]
        ending[0] = 1  # A pause is no word's end.
        return ending, np.where(
            is_initial, _gains(counts_after_word, phonemes)[:, self.unit_phonemes], 1
        )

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
        """Each word's variants, by spelling and phonemes. They share its probability with the
        general model as in a Pitman-Yor process.
        """
        heard: dict[tuple[str, tuple[str, ...]], dict[Variant, float]] = defaultdict(dict)
        for (word, steps), count in self.layer.variants.items():
            heard[word, tuple([phoneme for phoneme, _ in steps if phoneme])][steps] = count
        in_own_spelling = {
            word: sum(counts.values())
            for (word, phonemes), counts in heard.items()
            if OWN_LETTER in phonemes
        }
        table = {}
        for (word, phonemes), counts in heard.items():
            total = sum(counts.values()) + self.layer.weights.variant_smoothing
            total += in_own_spelling.get(word, 0)
            kept = {
                steps: count - VARIANT_DISCOUNT
                for steps, count in counts.items()
                if count > 1 and all(terminal in self.terminals for _, terminal in steps)
            }
            if kept and self.phonemes.keys() - {OWN_LETTER} >= set(phonemes):
                table[word, phonemes] = WordVariants(
                    math.log(1 - sum(kept.values()) / total),
                    [([*map(self._literal, s)], math.log(n / total)) for s, n in kept.items()],
                )
        return table

    def _literal(self, step: Left) -> int:
        return self.first_literal + self.literals.setdefault(step, len(self.literals))

    def probabilities(self, left: Left, unit: Unit) -> dict[Terminal, float]:
        """P(terminal | unit, left)."""
        number = self._all_units.index(unit)
        shares = self.emission[number] * self.context[self.left(left), self.unit_phonemes[number]]
        return dict(zip(self.terminals, (shares / shares.sum()).tolist(), strict=True))


def _gains(counts: Floats, *groupings: Ints) -> Floats:
    """P(outcome | row) / P(outcome), by Witten-Bell through ever finer groups of the rows."""
    chances = overall = (counts.sum(axis=0) + 0.5) / (counts.sum(axis=0) + 0.5).sum()
    for groups in groupings:
        pooled = (groups[:, None] == groups) @ counts
        strength = _WITTEN_BELL * np.maximum((pooled > 0).sum(axis=1, keepdims=True), 1)
        chances = (pooled + strength * chances) / (pooled.sum(axis=1, keepdims=True) + strength)
    return chances / overall


def _without_rare_pairs(events: list[Event]) -> list[Event]:
    """Each pair of letters makes every table wider, so a rare one counts as its first letter."""
    counts: dict[Terminal, float] = defaultdict(float)
    for event in events:
        counts[event.terminal] += event.times
    rare = {terminal for terminal, count in counts.items() if count < _FEWEST_FOR_PAIR_OF_LETTERS}
    return [e._replace(terminal=e.terminal[:1]) if e.terminal in rare else e for e in events]
