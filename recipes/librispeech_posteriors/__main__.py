"""CTC posteriors of LibriSpeech: what each part of the phone layer adds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

import recog
from recipes.common.corpora import altered, tempered, without_matrix
from recipes.common.data import Data
from recipes.common.decoding import best_paths, layer_parts, wer
from recipes.common.report import print_table

data = Data(__doc__)
words, utterances = data.words("dev"), data.posteriors("dev")
# Strings need other habits and weights than lattices, so they get a layer of their own.
for_strings = recog.train_phone_layer(best_paths(data.posteriors("train")), data.words("train"))
columns = [
    {name: wer(recog.Decoder(phone_layer=part), inputs, words) for name, part in layer_parts(layer)}
    for layer, inputs in (
        (for_strings, best_paths(utterances)),
        (recog.PhoneLayer.load("hama"), utterances),
    )
]
print_table(
    "WER %:",
    ["phone layer", "best path", "lattice"],
    [(n, *(c[n] for c in columns)) for n in columns[0]],
)
uncorrected = recog.Decoder(phone_layer=replace(recog.PhoneLayer.load("hama"), corrections=None))
print_table("Without its corrections:", ["WER %"], [[wer(uncorrected, utterances, words)]])

FORMS: dict[str, Callable[[recog.Utterance], recog.Utterance]] = {
    "the matrix": lambda item: item,
    "its lattice alone": without_matrix,
    "without scores under -6": lambda item: altered(item, lambda m: np.where(m > -6, m, -np.inf)),
    "with a floor at -8": lambda item: altered(item, lambda m: np.maximum(m, -8)),
    **{f"times {n:g}": partial(tempered, sharpness=n) for n in (0.5, 0.7, 1.3, 2)},
}
decoders = [recog.Decoder(phone_layer="hama", mode=mode) for mode in ("words", "open")]
print_table(
    "Other forms of the same input:",
    ["input", "`words`", "`open`"],
    (
        (name, *(wer(decoder, map(form, utterances), words) for decoder in decoders))
        for name, form in FORMS.items()
    ),
)
