"""How well word confidences are calibrated."""

import numpy as np

import recog
from recipes.common.data import Data
from recipes.common.decoding import cross_entropy, right_and_sure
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
        sentences = [(references[item.id], decoder.decode(item).words) for item in utterances]
        right, sure = right_and_sure(sentences)
        rows.append(
            (
                name,
                len(right),
                float(right.mean()),
                float(sure.mean()),
                f"{cross_entropy(sentences):.3f}",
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
