"""Phonetisaurus as two commands to time: `LEXICON MODEL train`, and `LEXICON MODEL apply`."""

import re
import sys
from pathlib import Path

import phonetisaurus

from recipes.common.phonetisaurus_peer import environment

lexicon, model, action = sys.argv[1:]
if action == "train":
    entries: dict[str, list[list[str]]] = {}
    for word, *phonemes in map(
        str.split, re.sub(r"\d|[()]| #.*", "", Path(lexicon).read_text()).splitlines()
    ):
        entries.setdefault(word, []).append(phonemes)
    phonetisaurus.train(entries, model_path=model, env=environment())
else:
    for word, phonemes in phonetisaurus.predict(
        sys.stdin.read().split(), model_path=model, env=environment()
    ):
        print(f"{word}\t{' '.join(phonemes)}")
