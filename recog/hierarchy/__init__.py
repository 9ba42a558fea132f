"""The layered bigrams: the probability of a word's tree, down to its phonemes."""
