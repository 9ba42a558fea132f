"""How well word confidences are calibrated."""

import numpy as np

import recog
from recipes.common.data import Data
from recipes.common.decoding import aligned
from recipes.common.report import plot, print_table

data = Data(__doc__)
references, decoder, rows = data.words("dev"), recog.Decoder(), []
with plot(__file__, "calibration.png", xlabel="confidence", ylabel="share of words right") as (
    axes,
):
    axes.plot([0, 1], [0, 1], ":", color="grey")
    for name, utterances in (
        ("posteriors", data.posteriors("dev")),
        ("lattices", data.lattices("dev")[::4]),
    ):
        pairs = [
            p
            for item in utterances
            for p in aligned(references[item.id], decoder.decode(item).words)
        ]
        right = np.array([wanted == word.word for wanted, word in pairs if word])
        sure = np.clip([word.confidence for _, word in pairs if word], 1e-6, 1 - 1e-6)
        ours, constant = (np.log(np.where(right, p, 1 - p)).sum() for p in (sure, right.mean()))
        rows.append(
            (
                name,
                len(right),
                float(right.mean()),
                float(sure.mean()),
                f"{1 - ours / constant:.3f}",
            )
        )
        bins = [own for own in (sure * 10).astype(int) == np.arange(10)[:, None] if own.sum() >= 10]
        axes.plot(
            [sure[own].mean() for own in bins],
            [right[own].mean() for own in bins],
            "o-",
            label=name,
        )
header = ["input", "words", "right %", "mean confidence %", "normalized cross entropy"]
print_table("The shipped model:", header, rows)
