"""N-grams of morphs against those of words, and how words are cut into morphs."""

from recipes.common.recipe import run_recipe
from recipes.morphs.analysis import analysis
from recipes.morphs.recognition import recognition, searches

run_recipe(__file__, __doc__, [recognition, searches, analysis])
