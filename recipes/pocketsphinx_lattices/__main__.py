"""PocketSphinx phone lattices of LibriSpeech, against the recognizer's own best strings."""

import recog
from recipes.common.data import Data, all_of
from recipes.common.decoding import layer_parts, wer
from recipes.common.report import print_table

data = Data(__doc__)
words = data.words("dev")
inputs = (
    all_of(recog.read_utterances(data.librispeech / "lattices" / "dev-best.txt")),
    data.lattices("dev"),
)
print_table(
    "WER %:",
    ["phone layer", "the recognizer's best string", "lattice"],
    (
        (name, *(wer(recog.Decoder(phone_layer=layer), kind, words) for kind in inputs))
        for name, layer in layer_parts(recog.PhoneLayer.load("pocketsphinx"))
    ),
)
