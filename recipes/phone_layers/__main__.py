"""Build the shipped phone layers and the phone estimator."""

import recog
from recipes.common.data import ROOT, Data
from recipes.common.report import print_table
from recog.rules import train_estimator

WEIGHTS = (
    "acoustic_scale",
    "language_scale",
    "gap_scale",
    "word_bonus",
    "phone_bonus",
    "unknown_bonus",
    "beam",
    "max_tokens",
)
# Saves a fifth of the search for about 0.15 points of WER on training utterances.
QUICKER = {"beam": 12.0, "max_tokens": 300}
# Three times as slow, for a few points of WER on training lattices.
WIDER = {"beam": 15.0, "max_tokens": 1200}
# No word's variants and no timing, which belong to one recognizer. Half of the counts come from a
# poor one, so errors are made dearer, by amounts chosen on other training utterances.
FOR_ANY_SOURCE = {
    "variant_smoothing": 1e9,
    "gap_scale": 0,
    "substitution_bonus": -1.2,
    "deletion_bonus": -1.2,
    "skip_bonus": -0.5,
    "phone_bonus": 0.6,
}

data = Data(__doc__, only="one of timit, hama, pocketsphinx, arpabet, estimator")


def train(name: str) -> recog.PhoneLayer:
    words = data.words("train")
    if name == "timit":
        return recog.train_phone_layer(
            recog.read_utterances(data.folder / "timit" / "wrdalign.timit")
        )
    if name == "hama":
        return recog.train_phone_layer(data.posteriors("train"), words).with_weights(**QUICKER)
    if name == "pocketsphinx":
        return recog.train_phone_layer(data.lattices("train"), words, rounds=6).with_weights(
            **WIDER
        )
    mixed = data.posteriors("train")[::3] + data.lattices("train")[::2]
    return recog.train_phone_layer(mixed, words, tune=False).with_weights(**FOR_ANY_SOURCE)


for name in ("timit", "hama", "arpabet", "pocketsphinx", "estimator"):
    if data.options.only not in (None, name):
        continue
    if name == "estimator":
        train_estimator(data.timit()).save(ROOT / "models" / "timit.estimator")
    else:
        train(name).save(ROOT / "models" / f"{name}.phones")

layers = {
    path.stem: recog.PhoneLayer.load(path) for path in sorted((ROOT / "models").glob("*.phones"))
}
print_table(
    "The main weights of each layer:",
    ["layer", *WEIGHTS],
    [
        (name, *(f"{getattr(layer.weights, w):g}" for w in WEIGHTS))
        for name, layer in layers.items()
    ],
)
