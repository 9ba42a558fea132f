"""TIMIT transcripts with the shipped vocabulary, leaving one speaker out."""

from collections import defaultdict

import recog
from recipes.common.data import Data, hold_out, speaker, speakers_of, timit_words
from recipes.common.decoding import Sentences, decoded, layer_parts
from recipes.common.report import print_table

utterances = Data(__doc__).timit()
words = timit_words(utterances)
results: dict[str, tuple[Sentences, Sentences]] = defaultdict(lambda: ([], []))
for left_out in speakers_of(utterances):
    training, varied = hold_out(utterances, [left_out])
    dialect = [item for item in utterances if speaker(item) == left_out and item not in varied]
    layer = recog.train_phone_layer(training)
    for name, part in layer_parts(layer):
        decoder = recog.Decoder(phone_layer=part)
        for sentences, tested in zip(results[name], (varied, dialect), strict=True):
            sentences += decoded(decoder, tested, words)

print_table(
    "WER %:",
    ["phone layer", "`si` and `sx`", "`sa`"],
    [(name, *(recog.score(part).wer for part in parts)) for name, parts in results.items()],
)
