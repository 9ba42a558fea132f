"""Parmar's (1997) coverage table, and morpheme boundaries against Wiktionary's."""

from collections.abc import Iterable
from itertools import accumulate

import recog
from recipes.common.data import Data
from recipes.common.page import Page


def analysis(data: Data, page: Page) -> None:
    model = recog.Model.load()
    stages = sorted(model.morph_stages.items(), key=lambda item: -item[1])
    total = sum(count for _, count in stages)
    rows = [(stage, f"{count:,}", count / total) for stage, count in [*stages, ("all", total)]]
    page.table("coverage", ["stage", "entries", "%"], rows)

    words = agreed = ours = theirs = 0
    for line in (data.folder / "morphemes" / "eng.word.dev.tsv").read_text("utf-8").splitlines():
        word, cut = line.split("\t")[:2]
        pieces = cut.replace("@@", "").split()
        if word in model and "".join(pieces) == word:
            cuts, wanted = _boundaries(model.parse(word).morphemes), _boundaries(pieces)
            words, agreed = words + 1, agreed + len(cuts & wanted)
            ours, theirs = ours + len(cuts), theirs + len(wanted)
    row = f"{words:,}", agreed / ours, agreed / theirs, f"{2 * agreed / (ours + theirs):.3f}"
    page.table("boundaries", ["words", "precision %", "recall %", "F1"], [row])


def _boundaries(pieces: Iterable[str]) -> set[int]:
    return set(list(accumulate(map(len, pieces)))[:-1])
