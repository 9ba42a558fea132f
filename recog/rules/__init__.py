"""Optional phonological rules and their probabilities (Tajchman, Jurafsky and Fosler 1995)."""

from recog.rules.chart import draw_chart
from recog.rules.estimation import Estimate, estimate
from recog.rules.estimator_training import train_estimator
from recog.rules.examples import rule_examples
from recog.rules.learned import LearnedRule, learned_rules
from recog.rules.prior import layer_from_rules
from recog.rules.rule_set import Derivation, RuleSet
from recog.rules.surface_lexicon import SurfaceLexicon
from recog.rules.variant_counts import Variant, variants

__all__ = [
    "Derivation",
    "Estimate",
    "LearnedRule",
    "RuleSet",
    "SurfaceLexicon",
    "Variant",
    "draw_chart",
    "estimate",
    "layer_from_rules",
    "learned_rules",
    "rule_examples",
    "train_estimator",
    "variants",
]
