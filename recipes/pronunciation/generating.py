"""The letter layer beside Phonetisaurus, in both directions."""

from collections.abc import Iterator, Sequence

import recog
from recipes.common import generation
from recipes.common.data import SPLITS, Data, unstressed
from recipes.common.generation import DIRECTIONS, References, Symbols
from recipes.common.page import Page, Row
from recipes.common.phonetisaurus_peer import Phonetisaurus

_DEPTHS = (2, 5, 10)
_WITH_STRESS = ("top 10k", "CMUdict")

_Answers = Sequence[Sequence[Symbols]]


def generating(data: Data, page: Page) -> None:
    header = [
        "lexicon",
        "direction",
        "system",
        "words",
        "symbols",
        *(f"in best {n}" for n in _DEPTHS),
    ]
    rows = (row for name in SPLITS for way in DIRECTIONS for row in _rows(data, name, way))
    page.table("generating", [*header, "with stress"], rows)


def _rows(data: Data, name: str, direction: str) -> Iterator[Row]:
    (train, test), model = data.split(name), data.split_model(name)
    wanted = generation.references(generation.pairs(test, direction))
    best, ranked = (_generated(model, direction, [*wanted], n) for n in (1, _DEPTHS[-1]))
    with_stress: object = ""
    if direction == DIRECTIONS[0]:
        if name in _WITH_STRESS:
            stressed = generation.references((tuple(word), phonemes) for word, phonemes in test)
            with_stress = generation.word_accuracy(best, stressed)
        best, ranked = ([[*map(unstressed, answers)] for answers in a] for a in (best, ranked))
    yield name, direction, "`recog`", *_accuracies(best, ranked, wanted), with_stress
    peer = Phonetisaurus(generation.pairs(train, direction), data.kept)
    best, ranked = (peer.predict([*wanted], n) for n in (1, _DEPTHS[-1]))
    yield name, direction, "Phonetisaurus", *_accuracies(best, ranked, wanted), ""


def _accuracies(best: _Answers, ranked: _Answers, wanted: References) -> Iterator[float]:
    yield generation.word_accuracy(best, wanted)
    yield generation.symbol_accuracy(best, wanted)
    yield from (generation.word_accuracy(ranked, wanted, depth) for depth in _DEPTHS)


def _generated(model: recog.Model, direction: str, inputs: list[Symbols], nbest: int) -> _Answers:
    if direction == DIRECTIONS[0]:
        by_word = model.pronounce_all([*map("".join, inputs)], nbest=nbest, generate=True)
        return [[answer.phonemes for answer in answers] for answers in by_word]

    def spellings(phonemes: Symbols) -> list[Symbols]:
        try:
            return [(*a.text,) for a in model.spell(" ".join(phonemes), nbest=nbest, generate=True)]
        except recog.RecogError:  # A phoneme that training never saw.
            return []

    return [*map(spellings, inputs)]
