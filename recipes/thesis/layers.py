"""Chapter 5: what each layer is worth, and a baseline with no layers at all."""

import math
from collections.abc import Iterator

import recog
from recipes.common import generation
from recipes.common.data import Data, Pronounced, unstressed
from recipes.common.page import Page, Row
from recipes.thesis.fragments import FragmentBigram

_OMISSIONS = (
    (),
    ("morph",),
    ("stress",),
    ("class",),
    ("morph", "class"),
    ("stress", "class"),
    ("morph", "stress", "class"),
    ("morph", "stress", "part", "class"),
)


def layers(data: Data, page: Page) -> None:
    (train, test), model = data.split("top 10k"), data.split_model("top 10k")
    wanted = generation.references(generation.pairs(test, generation.DIRECTIONS[0]))
    words, trees = [*map("".join, wanted)], _trees(model, test)

    def scored(answers: list[list[generation.Symbols]]) -> tuple[float, float]:
        return generation.word_accuracy(answers, wanted), sum(map(bool, answers)) / len(answers)

    def rows() -> Iterator[Row]:
        for omitted in _OMISSIONS:
            thesis = recog.ThesisModel(model, omit=omitted, robust=False)
            rates = scored([[*map(unstressed, thesis.pronounce(word))] for word in words])
            scores = ((thesis.log_probability(tree), len(tree.word) + 1) for tree in trees)
            totals, sizes = zip(*(pair for pair in scores if pair[0] > -math.inf), strict=True)
            perplexity = f"{math.exp(-sum(totals) / sum(sizes)):.2f}"
            yield ", ".join(omitted) or "none", *rates, perplexity, f"{thesis.parameters:,}"
        for longest in 4, 5, 6:
            baseline = FragmentBigram(_trees(model, train), longest)
            rates = scored([*map(baseline.pronounce, words)])
            yield (
                f"all: fragments of up to {longest} letters",
                *rates,
                "",
                f"{baseline.parameters:,}",
            )

    header = ["layers left out", "word accuracy %", "coverage %", "perplexity", "parameters"]
    page.table("layers", header, rows())


def stack(data: Data, page: Page) -> None:
    """The model trails its baseline here because its search runs out on our trees."""
    (train, test), model = data.split("top 10k"), data.split_model("top 10k")
    wanted = generation.references(generation.pairs(test, generation.DIRECTIONS[0]))
    baseline = FragmentBigram(_trees(model, train), 6)

    def row(omitted: tuple[str, ...], pops: int) -> Row:
        thesis = recog.ThesisModel(model, omit=omitted, robust=False, pops=pops)
        answers = {word: [*map(unstressed, thesis.pronounce("".join(word)))] for word in wanted}
        parsed = {word: right for word, right in wanted.items() if answers[word]}
        return (
            ", ".join(omitted),
            f"{pops:,}",
            generation.word_accuracy([*answers.values()], wanted),
            len(parsed) / len(wanted),
            generation.word_accuracy([answers[word] for word in parsed], parsed),
            generation.word_accuracy([baseline.pronounce("".join(w)) for w in parsed], parsed),
        )

    settings = (("class",), 330), (("class",), 5000), (("stress", "class"), 5000)
    header = ["right %", "parsed %", "right among the parsed %", "the baseline on those %"]
    page.table("stack", ["layers left out", "pops", *header], (row(*pair) for pair in settings))


def _trees(model: recog.Model, entries: list[Pronounced]) -> list[recog.ParseTree]:
    return [model.parse(word, " ".join(phonemes)) for word, phonemes in entries]
