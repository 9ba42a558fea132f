"""Finding and spelling unknown words, listing those of a corpus, and keeping them."""

from recipes.common.recipe import run_recipe
from recipes.unknown_words.listing import listing, verifying
from recipes.unknown_words.spelling import other_sources, shipped_model, small_model

run_recipe(__file__, __doc__, [shipped_model, small_model, other_sources, listing, verifying])
