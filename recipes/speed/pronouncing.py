"""Training and pronouncing, beside Phonetisaurus."""

import sys
from collections.abc import Iterator
from functools import partial

from recipes.common import generation
from recipes.common.data import SPLITS, Data, unstressed
from recipes.common.page import Page, Row
from recipes.speed.measuring import Run, in_turns, measure, recog_command

_WORDS = 30_000


def pronouncing(data: Data, page: Page) -> None:
    lexicon, (train, test) = data.folder / "lexicons" / SPLITS["CMUdict"][0], data.split("CMUdict")
    wanted = generation.references(generation.pairs(test, generation.DIRECTIONS[0]))
    words = "".join(f"{word}\n" for word in [*dict.fromkeys(w for w, _ in test + train)][:_WORDS])
    model, fst = data.work / "timed", data.work / "timed.fst"
    peer = [sys.executable, "-m", "recipes.speed.phonetisaurus_commands", lexicon, fst]

    def accuracy(run: Run) -> float:
        rows = (line.split("\t") for line in run.output.splitlines())
        guesses = {word: unstressed(phonemes.split()) for word, phonemes, *_ in rows}
        return generation.word_accuracy([[guesses.get("".join(w), ())] for w in wanted], wanted)

    def rows() -> Iterator[Row]:
        theirs = measure([*peer, "train"])
        yield "training", "Phonetisaurus, one direction", *theirs.cells, "", ""
        ours = recog_command("train", "model", "--lexicon", lexicon, "-o", model)
        yield "training", "`recog`, the whole model", *ours.cells, "", ours.speed_over(theirs)
        theirs, ours = in_turns(
            partial(measure, [*peer, "apply"], words),
            partial(recog_command, "pronounce", "--generate", "--model", model, stdin=words),
        )
        yield "pronouncing", "Phonetisaurus", *theirs.cells, accuracy(theirs), ""
        yield "pronouncing", "`recog`", *ours.cells, accuracy(ours), ours.speed_over(theirs)

    page.table("pronouncing", ["work", "system", "seconds", "MB", "right %", "speed"], rows())
