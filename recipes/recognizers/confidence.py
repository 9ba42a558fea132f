"""How well word confidences are calibrated."""

import numpy as np

import recog
from recipes.common import corpora
from recipes.common.data import Data
from recipes.common.decoding import cross_entropy, right_and_sure
from recipes.common.page import Page

_BINS, _FEWEST_IN_A_BIN = 10, 10


def confidence(data: Data, page: Page) -> None:
    references, decoder, rows = corpora.words_of(data, "dev"), recog.Decoder(), []
    inputs = {
        "wav2vec2's letters": [
            u for c in corpora.DEV_SETS for u in corpora.letters(data, c, "dev")
        ],
        "hama's phones": data.posteriors("dev"),
        "PocketSphinx's lattices": data.lattices("dev")[::4],
    }
    with page.plot("calibration.png", xlabel="confidence", ylabel="share right") as (axes,):
        axes.plot([0, 1], [0, 1], ":", color="grey")
        for name, utterances in inputs.items():
            sentences = [(references[item.id], decoder.decode(item).words) for item in utterances]
            right, sure = right_and_sure(sentences)
            means = float(right.mean()), float(sure.mean())
            rows.append((name, f"{len(right):,}", *means, f"{cross_entropy(sentences):.3f}"))
            bins = (sure * _BINS).astype(int) == np.arange(_BINS)[:, None]
            points = [
                (sure[b].mean(), right[b].mean()) for b in bins if b.sum() >= _FEWEST_IN_A_BIN
            ]
            axes.plot(*zip(*points, strict=True), "o-", label=name)
    header = ["input", "words", "right %", "mean confidence %", "normalized cross entropy"]
    page.table("confidence", header, rows)
