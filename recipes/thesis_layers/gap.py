"""Why the thesis' model trails its fragment baseline here: its search runs out on our trees."""

from collections.abc import Iterator

import recog
from recipes.common import generation
from recipes.common.data import Data, unstressed
from recipes.common.report import print_table
from recipes.thesis_layers.fragments import FragmentBigram

data = Data(__doc__)
(train, test), model = data.split("top 10k"), data.split_model("top 10k")
wanted = generation.references(generation.pairs(test, generation.DIRECTIONS[0]))
trees = [model.parse(word, " ".join(phonemes)) for word, phonemes in train]
baseline = FragmentBigram(trees, 6)


def rows() -> Iterator[tuple[object, ...]]:
    for omitted, pops in (("class",), 330), (("class",), 5000), (("stress", "class"), 5000):
        thesis = recog.ThesisModel(model, omit=omitted, robust=False, pops=pops)
        answers = {word: [*map(unstressed, thesis.pronounce("".join(word)))] for word in wanted}
        parsed = {word: own for word, own in wanted.items() if answers[word]}
        yield (
            ", ".join(omitted),
            pops,
            generation.word_accuracy([*answers.values()], wanted),
            len(parsed) / len(wanted),
            generation.word_accuracy([answers[w] for w in parsed], parsed),
            generation.word_accuracy([baseline.pronounce("".join(w)) for w in parsed], parsed),
        )


terminals = {column.letters for tree in trees for column in tree.columns}
header = ["left out", "pops", "all words", "parsed", "parsed words", "the baseline on those"]
print_table(f"In %, with {len(terminals)} letter terminals:", header, rows())
