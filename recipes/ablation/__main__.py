"""What each layer of the hierarchy, and each part of a phone layer, is worth."""

from recipes.ablation.hierarchy import hierarchy
from recipes.ablation.phone_layer import parts, terms
from recipes.common.recipe import run_recipe

run_recipe(__file__, __doc__, [hierarchy, parts, terms])
