"""Words in which a phone layer heard its rules at work.

A layer keeps how each word was said, and apart from that the neighbours of each phoneme. A word's
record lacks its stress and the words around it, so the two are matched on the rest.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from recog._util.files import PathLike
from recog.hierarchy.units import Terminal
from recog.phones.features import Alphabet, split_stress
from recog.rules.learned import LearnedRule, contexts_of
from recog.terminals.phone_layer import Environment, PhoneLayer

_EXAMPLES = 3


def rule_examples(layer: PhoneLayer | PathLike, rules: Iterable[LearnedRule]) -> list[list[str]]:
    """Find a few words in which each rule was heard.

    Args:
        layer: a PhoneLayer, its file, or a shipped name.
        rules: from `learned_rules` for that layer.

    Returns:
        Each rule's commonest words among those that the counts prove it for, or else the likeliest
        one. A layer that keeps no words gives none.

    Raises:
        RecogError: if the layer cannot be read.
    """
    layer = layer if isinstance(layer, PhoneLayer) else PhoneLayer.load(layer)
    cases = defaultdict[tuple[str, Terminal], Counter[Environment]](Counter)
    for environment, terminal, count in layer.environments():
        cases[split_stress(environment.phoneme)[0], terminal][environment] += count
    alphabet, words, examples = Alphabet({name for name, _ in cases}), _words(layer), []
    for rule in rules:
        uses, totals = Counter[Environment](), Counter[Environment]()
        for environment, count in cases[split_stress(rule.phoneme)[0], rule.phones].items():
            totals[_within_word(environment)] += count
            if (rule.left, rule.phoneme, rule.right) in contexts_of(environment, alphabet):
                uses[_within_word(environment)] += count
        examples.append(_surest(uses, totals, words[rule.phones]))
    return examples


def _words(layer: PhoneLayer) -> dict[Terminal, dict[Environment, Counter[str]]]:
    words: dict[Terminal, dict[Environment, Counter[str]]]
    words = defaultdict(lambda: defaultdict(Counter))
    for (word, steps), count in layer.variants.items():
        said = [step for step in steps if step[0]]
        names = ["", *(phoneme for phoneme, _ in said), ""]
        for (phoneme, terminal), left, right in zip(said, names, names[2:], strict=False):
            environment = Environment(left, phoneme, right, not left, not right)
            words[terminal][environment][word] += round(count)
    return words


def _within_word(environment: Environment) -> Environment:
    left, phoneme, right = (split_stress(name)[0] for name in environment[:3])
    initial, final = environment.initial, environment.final
    return Environment("" if initial else left, phoneme, "" if final else right, initial, final)


def _surest(
    uses: Counter[Environment],
    totals: Counter[Environment],
    words: Mapping[Environment, Counter[str]],
) -> list[str]:
    """A word is proved if it came more often than its environment came outside the rule."""
    ranked = sorted(
        (-max(count - (totals[environment] - hits), 0), -count * hits / totals[environment], word)
        for environment, hits in uses.items()
        for word, count in words[environment].items()
    )
    proved = [word for least, _, word in ranked if least]
    return list(dict.fromkeys(proved or [word for *_, word in ranked[:1]]))[:_EXAMPLES]
