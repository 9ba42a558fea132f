"""CTC posteriors of LibriSpeech: what each part of the phone layer adds."""

from dataclasses import replace

import recog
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
