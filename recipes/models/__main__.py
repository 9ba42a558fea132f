"""Build the shipped models again, from the training parts alone. This replaces their files."""

from recipes.common.recipe import run_recipe
from recipes.models import layers
from recipes.models.contents import contents
from recipes.models.draft_rule.training import drafts
from recipes.models.english import english
from recipes.models.ranker import ranker

steps = [
    english,
    layers.head,
    layers.signatures,
    layers.counts,
    layers.unknown_words,
    layers.ngrams,
    layers.hot_words,
    layers.delays,
    layers.mismatches,
    layers.estimator,
    ranker,
    drafts,
    contents,
]
run_recipe(__file__, __doc__, steps, layers="only these phone layers, with commas")
