"""`revise` beside fuzzy matching and Whisper's prompt, and `align` beside PocketSphinx."""

from recipes.common.recipe import run_recipe
from recipes.drafts.revising import published, whisper
from recipes.drafts.word_times import word_times

run_recipe(__file__, __doc__, [whisper, published, word_times])
