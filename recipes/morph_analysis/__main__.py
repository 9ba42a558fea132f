"""Parmar's (1997) coverage table, and morpheme boundaries against Wiktionary's."""

from collections.abc import Iterable
from itertools import accumulate

import recog
from recipes.common.data import Data
from recipes.common.report import print_table

data, model = Data(__doc__), recog.Model.load()
stages = sorted(model.morph_stages.items(), key=lambda item: -item[1])
total = sum(count for _, count in stages)
print_table(
    "How CMUdict's entries got their morphs:",
    ["stage", "entries", "%"],
    [(stage, count, count / total) for stage, count in [*stages, ("all", total)]],
)


def boundaries(pieces: Iterable[str]) -> set[int]:
    return set(list(accumulate(map(len, pieces)))[:-1])


words = agreed = ours = theirs = 0
for line in (data.folder / "morphemes" / "eng.word.dev.tsv").read_text("utf-8").splitlines():
    word, cut = line.split("\t")[:2]
    pieces = cut.replace("@@", "").split()
    if word in model and "".join(pieces) == word:
        found, wanted = boundaries(model.parse(word).morphemes), boundaries(pieces)
        words, agreed = words + 1, agreed + len(found & wanted)
        ours, theirs = ours + len(found), theirs + len(wanted)
print_table(
    "Morpheme boundaries:",
    ["words", "precision %", "recall %", "F1"],
    [(words, agreed / ours, agreed / theirs, f"{2 * agreed / (ours + theirs):.3f}")],
)
