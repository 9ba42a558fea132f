"""What a phone layer has learned, as rules that people can read."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from recog._util.files import PathLike
from recog.errors import RecogError
from recog.evaluation.intervals import wilson
from recog.hierarchy.units import Terminal
from recog.phones.features import Alphabet, split_stress
from recog.terminals.phone_layer import Environment, PhoneLayer

_FEWEST_CASES = 3
_CONTEXTS_PER_CHANGE = 3
# What each named neighbour must add to the log-likelihood.
_COST_OF_A_CONDITION = 2.5
_RELATIVE_COSTS = {"(#)": 0.1, "#": 0.5, "V": 0.8, "C": 0.8}

# The left neighbour, the phoneme with or without its stress, and the right neighbour.
_Context = tuple[str, str, str]


class LearnedRule(NamedTuple):
    """A habit of a phone layer.

    Args:
        phoneme, phones: what becomes what.
        left, right: the context. V is a vowel (V0 unstressed, V1 stressed), C a consonant, and # a
            word's edge.
        uses, opportunities: how often it happened, and could have.
        strength: ranks the rules.
    """

    phoneme: str
    phones: Terminal
    left: str
    right: str
    uses: int
    opportunities: int
    strength: float

    @property
    def probability(self) -> float:
        return self.uses / self.opportunities

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval of the probability. A layer does not know who said what."""
        low, high = wilson(self.uses, self.opportunities).tolist()
        return low, high

    def __str__(self) -> str:
        context = f" / {self.left} _ {self.right}" if self.left or self.right else ""
        return " ".join(f"{self.phoneme} -> {' '.join(self.phones) or '0'}{context}".split())


def learned_rules(layer: PhoneLayer | PathLike, phoneme: str | None = None) -> list[LearnedRule]:
    """Find the ways in which a layer's phones differ from their phonemes.

    Args:
        layer: a PhoneLayer, its file, or a shipped name.
        phoneme: by default, all.

    Returns:
        The rules, strongest first.

    Raises:
        RecogError: if the layer has not heard the phoneme, or any speech.
    """
    layer = layer if isinstance(layer, PhoneLayer) else PhoneLayer.load(layer)
    cases: dict[str, list[tuple[Environment, Terminal, int]]] = defaultdict(list)
    for environment, terminal, count in layer.environments():
        cases[split_stress(environment.phoneme)[0]].append((environment, terminal, count))
    alphabet = Alphabet(cases)
    if not cases:
        raise RecogError("this phone layer has heard no speech. Try --phone-layer timit.")
    if phoneme is not None and alphabet.name(phoneme) not in cases:
        raise RecogError(
            f"the layer has not heard {phoneme!r}. Choose from {' '.join(sorted(cases))}."
        )
    rules = [
        rule
        for name in (cases if phoneme is None else [alphabet.name(phoneme)])
        for rule in _rules_of(name, cases[name], alphabet)
    ]
    return sorted(rules, key=lambda rule: (-rule.strength, str(rule)))


def contexts_of(environment: Environment, alphabet: Alphabet) -> Iterator[_Context]:
    """Every context that a rule may name, and that fits this environment."""
    return itertools.product(
        _descriptions(environment.left, environment.initial, alphabet, is_left=True),
        dict.fromkeys([split_stress(environment.phoneme)[0], environment.phoneme]),
        _descriptions(environment.right, environment.final, alphabet, is_left=False),
    )


def _descriptions(neighbour: str, at_edge: bool, alphabet: Alphabet, *, is_left: bool) -> list[str]:
    base, stress = split_stress(neighbour)
    broad_class = alphabet.broad_class(neighbour)
    names = (
        [base, "V", f"V{stress}"] if broad_class == "vowel" else [base, "C", broad_class.title()]
    )
    names = list(dict.fromkeys(names)) if neighbour else []
    if not at_edge:
        return ["", *names, *(f"{name} (#)" if is_left else f"(#) {name}" for name in names)]
    return [
        "",
        "#",
        *(
            f"{name} {edge}" if is_left else f"{edge} {name}"
            for name in names
            for edge in ("#", "(#)")
        ),
    ]


def _rules_of(
    name: str, cases: list[tuple[Environment, Terminal, int]], alphabet: Alphabet
) -> Iterator[LearnedRule]:
    """For each change, take the best context, set its cases aside, and look again."""
    members: dict[_Context, list[int]] = defaultdict(list)
    outcomes: Counter[Terminal] = Counter()
    for index, (environment, terminal, count) in enumerate(cases):
        for context in contexts_of(environment, alphabet):
            members[context].append(index)
        outcomes[terminal] += count
    for terminal, total in outcomes.items():
        is_plain = terminal[-1:] == (name,) and all(phone.endswith("cl") for phone in terminal[:-1])
        if is_plain or total < _FEWEST_CASES:
            continue
        tries = [count for _, _, count in cases]
        hits = [count * (heard == terminal) for _, heard, count in cases]
        candidates = [
            c for c, rows in members.items() if sum(hits[i] for i in rows) >= _FEWEST_CASES
        ]
        for number in range(_CONTEXTS_PER_CHANGE):
            whole = sum(hits), sum(tries)
            gains = {
                context: _gain(
                    sum(hits[i] for i in members[context]),
                    sum(tries[i] for i in members[context]),
                    *whole,
                )
                - _complexity(context, name)
                for context in candidates
            }
            best = max(gains, key=gains.__getitem__)
            if gains[best] <= 0:
                if number:
                    break
                best = "", name, ""
            best_cases = members[best]
            count = sum(cases[i][2] for i in best_cases if cases[i][1] == terminal)
            chances = sum(cases[i][2] for i in best_cases)
            strength = max(gains[best], 0) + count * count / chances
            yield LearnedRule(best[1], terminal, best[0], best[2], count, chances, strength)
            for index in best_cases:
                hits[index] = tries[index] = 0


def _complexity(context: _Context, name: str) -> float:
    """A class is cheaper than a phoneme, so that the more general rule wins a near tie."""
    words = f"{context[0]} {context[2]}".split()
    costs = (_RELATIVE_COSTS.get(word, 1.5 if word.islower() else 1) for word in words)
    return _COST_OF_A_CONDITION * (sum(costs) + (context[1] != name))


def _gain(hits: int, tries: int, all_hits: int, all_tries: int) -> float:
    """The log-likelihood won by giving a context its own, higher probability."""

    def fit(yes: int, total: int) -> float:
        return sum(count * math.log(count / total) for count in (yes, total - yes) if count)

    if hits < _FEWEST_CASES or hits * all_tries <= all_hits * tries:
        return 0.0
    return fit(hits, tries) + fit(all_hits - hits, all_tries - tries) - fit(all_hits, all_tries)
