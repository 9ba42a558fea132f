"""Section 8.2 of Meng (1995): transformation-based learning over each model's output."""

import zlib
from collections.abc import Iterator

from recipes.common import generation
from recipes.common.data import Data, unstressed
from recipes.common.report import print_table
from recog.bootstrap import Refinement

data = Data(__doc__)
train, test = data.split("top 10k")
# A model makes too few errors on its own words, so the rules learn from a quarter that it lacks.
held_out = [entry for entry in train if zlib.adler32(entry[0].encode()) % 4 == 0]
unseen = dict(held_out)
model = data.model_of(entry for entry in train if entry[0] not in unseen)
wanted = generation.references(generation.pairs(test, generation.DIRECTIONS[0]))


def row(method: str) -> Iterator[object]:
    refinement = Refinement.train(model, held_out, method=method)
    yield from (method, len(refinement))
    for own in model, data.split_model("top 10k"):
        answers = own.pronounce_all(
            ["".join(word) for word in wanted], generate=True, method=method
        )
        for found in (
            answers,
            [[refinement.apply(answer, own) for answer in best] for best in answers],
        ):
            yield generation.word_accuracy(
                [[unstressed(a.phonemes) for a in best] for best in found], wanted
            )


header = ["model", "rules", "trained on three quarters", "refined", "trained on all", "refined"]
print_table(
    "Word accuracy % on the top-10k split:", header, (list(row(m)) for m in ("thesis", "smoothed"))
)
