"""From lexicon files to parse trees: alignment, syllables and morphs."""
