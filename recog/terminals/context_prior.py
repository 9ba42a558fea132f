"""What a layer for transcripts expects of a phoneme in context, before it has seen any."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog._util.files import table_rows
from recog.hierarchy.units import Terminal, Unit
from recog.phones.features import Alphabet
from recog.phones.ipa import DATA, parse_alternatives
from recog.terminals.phone_layer import Left


class ContextRule(NamedTuple):
    """A row of `contexts.tsv`, for one phoneme."""

    phoneme: str
    terminal: Terminal
    is_before: bool  # Whether the neighbours are on its right.
    neighbours: frozenset[str]
    probability: float


@cache
def context_rules() -> list[ContextRule]:
    return [
        ContextRule(
            phoneme,
            parse_alternatives(terminal)[0],
            side == "before",
            frozenset(phoneme if name == "same" else name for name in neighbours.split(",")),
            float(probability),
        )
        for phonemes, terminal, side, neighbours, probability in table_rows(
            DATA / "contexts.tsv", 5
        )
        for phoneme in phonemes.split(",")
    ]


class ContextPrior:
    """The factors by which some rules change P(terminal | phoneme), which is `usual`."""

    def __init__(
        self,
        rules: Sequence[ContextRule],
        usual: Floats,
        phonemes: Mapping[str, int],
        terminals: Mapping[Terminal, int],
        alphabet: Alphabet,
    ) -> None:
        self._rules, self._usual, self._alphabet = rules, usual, alphabet
        self._phonemes, self._terminals = phonemes, terminals

    def after(self, lefts: Sequence[Left]) -> Floats:
        """left × phoneme × terminal"""
        names = [
            {*self._names(phoneme), *(f"[{phone}]" for phone in terminal[-1:])}
            for phoneme, terminal in lefts
        ]
        return self._factors(names, is_before=False)

    def before(self, lefts: Sequence[Left], units: Sequence[Unit]) -> Floats:
        """left × unit. By Bayes' rule, this is also how the left's terminal predicts the unit."""
        kinds = sorted({(unit.phoneme, unit.initial) for unit in units})
        names = [
            {mark + name for name in self._names(phoneme) for mark in ("", "#" * is_initial)}
            for phoneme, is_initial in kinds
        ]
        factors = self._factors(names, is_before=True)[
            [kinds.index((u.phoneme, u.initial)) for u in units]
        ]
        table = np.ones((len(lefts), len(units)))
        for row, (phoneme, terminal) in enumerate(lefts):
            if phoneme:  # Terminal `?` stands for the rare ones, which no rule names.
                table[row] = factors[:, self._phonemes[phoneme], self._terminals.get(terminal, -1)]
        return table

    def _names(self, phoneme: str) -> Iterator[str]:
        yield from (phoneme, self._alphabet.broad_class(phoneme)) if phoneme else ()

    def _factors(self, contexts: Sequence[set[str]], *, is_before: bool) -> Floats:
        """context × phoneme × terminal. What no rule names shares the rest of the probability."""
        ruled = np.zeros((len(contexts), *self._usual.shape))
        for rule in (rule for rule in self._rules if rule.is_before == is_before):
            applies = [not rule.neighbours.isdisjoint(names) for names in contexts]
            ruled[applies, self._phonemes[rule.phoneme], self._terminals[rule.terminal]] = (
                rule.probability
            )
        others = self._usual * (ruled == 0)
        rest = np.maximum(1 - ruled.sum(axis=2, keepdims=True), 0.05)
        chances = ruled + rest * others / others.sum(axis=2, keepdims=True)
        return chances / chances.sum(axis=2, keepdims=True) / self._usual
