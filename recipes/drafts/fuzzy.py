"""What users write today: put a listed word in place of those that are spelled most like it."""

import re
from collections.abc import Sequence

import numpy as np
from jellyfish import metaphone
from rapidfuzz.fuzz import ratio
from rapidfuzz.process import cdist

_LEAST_LIKENESS, _LONGEST = 85, 3


def fuzzy_matched(text: str, listed: Sequence[str]) -> str:
    """Likeness is the mean of that of the letters and that of their Metaphone codes."""
    words, known = re.findall(r"\w+(?:'\w+)*", text.lower().replace("’", "'")), set(listed)
    spans = [
        range(start, start + size)
        for size in range(1, _LONGEST + 1)
        for start in range(len(words) - size + 1)
        if known.isdisjoint(words[start : start + size])
    ]
    joined = ["".join(words[span.start : span.stop]) for span in spans]
    codes = [[*map(metaphone, side)] for side in (joined, listed)]
    likeness = (cdist(joined, listed, scorer=ratio) + cdist(*codes, scorer=ratio)) / 2
    is_free = np.ones(len(words), bool)
    pairs = np.argwhere(likeness >= _LEAST_LIKENESS).tolist()
    for row, column in sorted(pairs, key=lambda pair: -likeness[tuple(pair)]):
        if is_free[span := spans[row]].all():
            is_free[span] = False
            words[span.start : span.stop] = [listed[column], *[""] * (len(span) - 1)]
    return " ".join(filter(None, words))
