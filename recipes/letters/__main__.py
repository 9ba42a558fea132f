"""Letters to sound and back, beside Phonetisaurus."""

import recog
from recipes.common import generation
from recipes.common.data import SPLITS, Data, unstressed
from recipes.common.generation import DIRECTIONS, Symbols
from recipes.common.phonetisaurus_peer import Phonetisaurus
from recipes.common.report import print_table

DEPTHS = (1, 2, 5, 10)

data = Data(__doc__)


def generated(
    model: recog.Model, direction: str, inputs: list[Symbols], n: int
) -> list[list[Symbols]]:
    if direction == DIRECTIONS[0]:
        found = model.pronounce_all(["".join(word) for word in inputs], nbest=n, generate=True)
        return [[answer.phonemes for answer in answers] for answers in found]
    results = []
    for phonemes in inputs:
        try:
            results.append(
                [tuple(a.text) for a in model.spell(" ".join(phonemes), nbest=n, generate=True)]
            )
        except recog.RecogError:  # A phoneme that training never saw.
            results.append([])
    return results


rows = []
for name in SPLITS:
    (train, test), model = data.split(name), data.split_model(name)
    for direction in DIRECTIONS:
        wanted = generation.references(generation.pairs(test, direction))
        path = data.work / f"{name}-{direction}.fst".replace(" ", "-")
        peer = Phonetisaurus(generation.pairs(train, direction), path)
        best, listed = (generated(model, direction, list(wanted), n) for n in (1, DEPTHS[-1]))
        stressed: object = ""
        if direction == DIRECTIONS[0]:
            if name in ("top 10k", "CMUdict"):
                stressed = generation.word_accuracy(
                    best, generation.references((tuple(w), p) for w, p in test)
                )
            best, listed = (
                [[unstressed(a) for a in own] for own in found] for found in (best, listed)
            )
        systems = {
            "recog": (best, listed, stressed),
            "Phonetisaurus": (
                peer.predict(list(wanted)),
                peer.predict(list(wanted), DEPTHS[-1]),
                "",
            ),
        }
        for system, (first, ranked, with_stress) in systems.items():
            deeper = (generation.word_accuracy(ranked, wanted, depth) for depth in DEPTHS[1:])
            rows.append(
                (
                    name,
                    direction,
                    system,
                    generation.word_accuracy(first, wanted),
                    with_stress,
                    generation.symbol_accuracy(first, wanted),
                    *deeper,
                    sum(map(bool, first)) / len(first),
                )
            )
header = ["lexicon", "direction", "system", "words", "with stress", "symbols"]
print_table("Accuracy %:", [*header, *(f"in best {n}" for n in DEPTHS[1:]), "answered"], rows)
