"""From rules with probabilities to a phone layer, for an accent that has no training data."""

import random
from collections.abc import Iterator, Sequence

from recog._util.files import PathLike
from recog.hierarchy.units import AlignedStep, Units
from recog.lexicon.tree import ParseTree
from recog.model import Model
from recog.phones.features import PAUSE, feature_table, split_stress
from recog.rules.rule_set import Derivation, RuleSet, probability
from recog.terminals.phone_layer import ENGLISH_PHONES, OWN_PHONES, AlignedWord, PhoneLayer
from recog.terminals.weights import Weights

_WORDS_SPOKEN = 30_000
# Made-up speech has no slips of the tongue or the ear, so it must not drown the feature prior.
_WEIGHT_OF_A_WORD = 0.1


def layer_from_rules(rules: RuleSet | PathLike, model: Model | None = None) -> PhoneLayer:
    """Speak sentences from a model's n-gram under rules, and count what comes out.

    Args:
        rules: a RuleSet, its file, or a shipped name.
        model: by default the shipped English one.

    Returns:
        A phone layer.

    Raises:
        RecogError: if the rules cannot be read.
    """
    model = model or Model.load()
    bank, ngram = model.parts.lexicon.treebank, model.parts.word_ngram
    names = [bank.alphabet.name(symbol) for symbol in bank.alphabet.symbols]
    rules = rules if isinstance(rules, RuleSet) else RuleSet(rules, phones=names)
    units, chance = Units(bank.alphabet), random.Random(0)

    def spoken(trees: Sequence[ParseTree]) -> Iterator[AlignedWord]:
        bases = [[bank.alphabet.name(p) + split_stress(p)[1] for p in t.phonemes] for t in trees]
        for tree, before, base, after in zip(
            trees, [[], *bases], bases, [*bases[1:], []], strict=False
        ):
            derivations = rules.derive(base, before, after)
            weights = [
                probability(derivation.tags, rules.probabilities) for derivation in derivations
            ]
            (chosen,) = chance.choices(derivations, weights)
            steps = (
                step
                for position, unit in enumerate(units.of_columns(tree.columns))
                for phones in [_phones_of(chosen, position)]
                for step in [
                    AlignedStep(units.listed[unit], phones[:2]),
                    *(AlignedStep(None, (p,)) for p in phones[2:]),
                ]
            )
            yield AlignedWord(tree.word, tuple(steps))

    drawn = ngram.sample(_WORDS_SPOKEN, seed=0)
    sentences = (
        [
            bank.tree(chance.choice(entries))
            for word in drawn.row(row)
            if (entries := bank.entries(ngram.vocabulary[word]))
        ]
        for row in range(drawn.rows)
    )
    has_closures = "tcl" in rules.produces
    phones = dict.fromkeys(
        [*(feature_table() if has_closures else ()), *names, *sorted(rules.produces), PAUSE]
    )
    speech = (list(spoken(trees)) for trees in sentences)
    phone_set = ENGLISH_PHONES if bank.alphabet.is_arpabet else OWN_PHONES
    counted = PhoneLayer.count(phones, speech, None, phone_set)
    return counted.as_prior(_WEIGHT_OF_A_WORD, Weights(context_smoothing=0.5))


def _phones_of(derivation: Derivation, position: int) -> tuple[str, ...]:
    pairs = zip(derivation.phones, derivation.origins, strict=True)
    return tuple(phone for phone, origin in pairs if origin == position)
