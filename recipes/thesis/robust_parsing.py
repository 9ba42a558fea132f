"""Chapter 6: coverage with and without robust parsing."""

import re
from collections.abc import Iterator
from pathlib import Path

import recog
from recipes.common import generation
from recipes.common.data import Data, Pronounced, unstressed
from recipes.common.generation import DIRECTIONS
from recipes.common.page import Page, Row


def robust_parsing(data: Data, page: Page) -> None:
    (train, test), model = data.split("top 10k"), data.split_model("top 10k")

    def rows() -> Iterator[Row]:
        for direction in DIRECTIONS:
            yield "test split", direction, *_scores(model, test, direction)
        if not data.options.thesis:
            return
        lists = _appendix_h(Path(data.options.thesis))
        without = data.model_of(entry for entry in train if entry[0] not in lists[0] | lists[1])
        entries = [entry[:2] for entry in recog.read_lexicon(data.english / "cmudict.dict")]
        for direction, words in zip(DIRECTIONS, lists, strict=True):
            listed = [entry for entry in entries if entry[0] in words]
            yield "appendix H", direction, *_scores(without, listed, direction)

    header = ["coverage %", "accuracy %", "robust coverage %", "robust accuracy %"]
    page.table("robust", ["words", "direction", "inputs", *header], rows())


def _appendix_h(thesis: Path) -> list[set[str]]:
    """The words that the thesis' parser failed on, in each direction."""
    text = thesis.read_text("utf-8").rpartition("\nH.1 ")[2].partition("Bibliography")[0]
    return [
        {w.lower() for w in re.findall(r"(?m)^[A-Z']+$", part)} for part in text.split("\nH.2 ")
    ]


def _scores(model: recog.Model, entries: list[Pronounced], direction: str) -> Iterator[object]:
    wanted = generation.references(generation.pairs(entries, direction))
    yield len(wanted)
    for robust in False, True:
        thesis = recog.ThesisModel(model, robust=robust)
        if direction == DIRECTIONS[0]:
            answers = [[*map(unstressed, thesis.pronounce("".join(word)))] for word in wanted]
        else:
            answers = [[*map(tuple, thesis.spell(phonemes))] for phonemes in wanted]
        yield sum(map(bool, answers)) / len(answers)
        yield generation.word_accuracy(answers, wanted)
