"""Chapter 5 of Meng (1995): what each layer is worth, and a baseline with no layers at all."""

import math
from collections.abc import Iterator

import recog
from recipes.common import generation
from recipes.common.data import Data, unstressed
from recipes.common.generation import DIRECTIONS
from recipes.common.report import print_table
from recipes.thesis_layers.fragments import FragmentBigram

OMISSIONS = (
    (),
    ("morph",),
    ("stress",),
    ("class",),
    ("morph", "class"),
    ("stress", "class"),
    ("morph", "stress", "class"),
    ("morph", "stress", "part", "class"),
)

data = Data(__doc__)
(train, test), model = data.split("top 10k"), data.split_model("top 10k")
wanted = generation.references(generation.pairs(test, DIRECTIONS[0]))
trees = [model.parse(word, " ".join(phonemes)) for word, phonemes in test]


def rows() -> Iterator[tuple[object, ...]]:
    for omitted in OMISSIONS:
        thesis = recog.ThesisModel(model, omit=omitted, robust=False)
        answers = [[unstressed(a) for a in thesis.pronounce("".join(word))] for word in wanted]
        seen = [(s, len(t.word) + 1) for t in trees if (s := thesis.log_probability(t)) > -math.inf]
        perplexity = math.exp(-sum(score for score, _ in seen) / sum(size for _, size in seen))
        coverage = sum(map(bool, answers)) / len(answers)
        accuracy = generation.word_accuracy(answers, wanted)
        yield (
            ", ".join(omitted) or "none",
            accuracy,
            f"{perplexity:.2f}",
            coverage,
            thesis.parameters,
        )
    training = [model.parse(word, " ".join(phonemes)) for word, phonemes in train]
    for longest in 4, 5, 6:
        baseline = FragmentBigram(training, longest)
        answers = [baseline.pronounce("".join(word)) for word in wanted]
        coverage = sum(map(bool, answers)) / len(answers)
        accuracy = generation.word_accuracy(answers, wanted)
        yield (
            f"all: fragments of up to {longest} letters",
            accuracy,
            "",
            coverage,
            baseline.parameters,
        )


header = ["layers left out", "word accuracy %", "perplexity", "coverage %", "parameters"]
print_table("Letters to sound, without robust parsing:", header, rows())
