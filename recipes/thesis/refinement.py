"""Section 8.2: transformation-based learning over each model's output."""

import zlib
from collections.abc import Iterator

import recog
from recipes.common import generation
from recipes.common.data import Data, unstressed
from recipes.common.page import Page
from recog.bootstrap import Refinement


def refinement(data: Data, page: Page) -> None:
    train, test = data.split("top 10k")
    # A model makes too few errors on its own words, so rules learn from a quarter that it lacks.
    held_out = [entry for entry in train if zlib.adler32(entry[0].encode()) % 4 == 0]
    unseen = dict(held_out)
    smaller = data.model_of(entry for entry in train if entry[0] not in unseen)
    wanted = generation.references(generation.pairs(test, generation.DIRECTIONS[0]))

    def accuracy(by_word: list[list[recog.Answer]]) -> float:
        phonemes = [[unstressed(answer.phonemes) for answer in answers] for answers in by_word]
        return generation.word_accuracy(phonemes, wanted)

    def cells(method: str) -> Iterator[object]:
        rules = Refinement.train(smaller, held_out, method=method)
        yield from (f"`{method}`", len(rules))
        for model in smaller, data.split_model("top 10k"):
            by_word = model.pronounce_all([*map("".join, wanted)], generate=True, method=method)
            yield accuracy(by_word)
            yield accuracy([[rules.apply(answer, model) for answer in best] for best in by_word])

    header = ["trained on three quarters", "the same, refined", "trained on all", "that, refined"]
    rows = ([*cells(method)] for method in ("thesis", "smoothed"))
    page.table("refinement", ["method", "rules", *header], rows)
