"""TIMIT's transcripts: their words, their variants and their phonological rules."""

from recipes.common.recipe import run_recipe
from recipes.timit.dialect_sentences import dialect_sentences
from recipes.timit.rule_probabilities import rule_probabilities
from recipes.timit.words import words

run_recipe(__file__, __doc__, [words, dialect_sentences, rule_probabilities])
