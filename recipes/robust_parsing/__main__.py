"""Chapter 6 of Meng (1995): coverage with and without robust parsing."""

import re
from collections.abc import Iterator
from pathlib import Path

import recog
from recipes.common import generation
from recipes.common.data import Data, Pronounced, unstressed
from recipes.common.generation import DIRECTIONS
from recipes.common.report import print_table

data = Data(__doc__, thesis="the thesis as text, for the words of its appendix H")
(train, test), model = data.split("top 10k"), data.split_model("top 10k")
tests = {("test split", direction): test for direction in DIRECTIONS}
models = dict.fromkeys(tests, model)
if data.options.thesis:
    text = (
        Path(data.options.thesis)
        .read_text("utf-8")
        .rpartition("\nH.1 ")[2]
        .partition("Bibliography")[0]
    )
    lists = [
        {w.lower() for w in re.findall(r"^[A-Z']+$", part, re.MULTILINE)}
        for part in text.split("\nH.2 ")
    ]
    entries: list[Pronounced] = [e[:2] for e in recog.read_lexicon(data.english / "cmudict.dict")]
    without = data.model_of(entry for entry in train if not any(entry[0] in own for own in lists))
    for direction, own in zip(DIRECTIONS, lists, strict=True):
        tests["appendix H", direction] = [entry for entry in entries if entry[0] in own]
        models["appendix H", direction] = without


def rows() -> Iterator[list[object]]:
    for (name, direction), own_entries in tests.items():
        wanted = generation.references(generation.pairs(own_entries, direction))
        row: list[object] = [name, direction, len(wanted)]
        for robust in False, True:
            thesis = recog.ThesisModel(models[name, direction], robust=robust)
            answers = [
                [unstressed(a) for a in thesis.pronounce("".join(source))]
                if direction == DIRECTIONS[0]
                else [tuple(a) for a in thesis.spell(source)]
                for source in wanted
            ]
            row += [
                sum(map(bool, answers)) / len(answers),
                generation.word_accuracy(answers, wanted),
            ]
        yield row


header = [
    "words",
    "direction",
    "inputs",
    "coverage",
    "accuracy",
    "robust coverage",
    "robust accuracy",
]
print_table("The thesis' model on the top-10k split, in %:", header, rows())
