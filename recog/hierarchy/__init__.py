"""The layered bigrams, and the model of unknown words: listed, made of morphs, or new."""
