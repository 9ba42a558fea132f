"""The experiments of Meng (1995) on letters and sounds, with her unsmoothed model."""

from recipes.common.recipe import run_recipe
from recipes.thesis.layers import layers, stack
from recipes.thesis.refinement import refinement
from recipes.thesis.robust_parsing import robust_parsing

parts = [layers, stack, robust_parsing, refinement]
run_recipe(__file__, __doc__, parts, thesis="the thesis as text, for the words of its appendix H")
