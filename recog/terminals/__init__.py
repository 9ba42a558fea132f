"""Phone layers: what a recognizer of phones or letters makes of each phoneme."""
