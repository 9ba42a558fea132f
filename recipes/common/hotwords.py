"""The lists of hot words of Le et al. (2021), and their two error rates."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import recog
from recipes.common.data import Data

Lists = Mapping[str, Sequence[str]]


def dev_lists(data: Data) -> Lists:
    return lists_in(data.librispeech / "dev.hotwords")


def lists_in(path: Path) -> Lists:
    rows = (line.split("\t") for line in path.read_text("utf-8").splitlines())
    return {id: phrases for id, *phrases in rows}


def error_rates(texts: Lists, references: Lists, lists: Lists) -> tuple[float, float]:
    """On the listed words, and on the others. An inserted word counts where it belongs."""
    words, errors = Counter[bool](), Counter[bool]()
    for id, hypothesis in texts.items():
        for wanted, word in recog.align_words(references[id], hypothesis):
            words[wanted in lists[id]] += wanted is not None
            errors[(wanted or word) in lists[id]] += wanted != word
    return errors[True] / words[True], errors[False] / words[False]
