"""Letters to sound and back: beside Phonetisaurus, and from few words."""

from recipes.common.recipe import run_recipe
from recipes.pronunciation.generating import generating
from recipes.pronunciation.learners import curves, growing, noise

run_recipe(__file__, __doc__, [generating, curves, noise, growing])
