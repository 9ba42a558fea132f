"""TIMIT transcripts with the shipped vocabulary, leaving one speaker out."""

from collections import defaultdict

import recog
from recipes.common.data import Data, speaker
from recipes.common.decoding import Sentences, decoded, layer_parts
from recipes.common.report import print_table

utterances = Data(__doc__).timit()
words = {item.id: item.companion_words() or [] for item in utterances}
results: dict[str, tuple[Sentences, Sentences]] = defaultdict(lambda: ([], []))
for left_out in dict.fromkeys(map(speaker, utterances)):
    own = [item for item in utterances if speaker(item) == left_out]
    dialect = [item for item in own if "/sa" in item.id]
    varied = [item for item in own if item not in dialect]
    texts = [words[item.id] for item in varied]
    layer = recog.train_phone_layer(
        u for u in utterances if u not in own and words[u.id] not in texts
    )
    for name, part in layer_parts(layer):
        decoder = recog.Decoder(phone_layer=part)
        for sentences, tested in zip(results[name], (varied, dialect), strict=True):
            sentences += decoded(decoder, tested, words)

print_table(
    "WER %:",
    ["phone layer", "`si` and `sx`", "`sa`"],
    [(name, *(recog.score(part).wer for part in parts)) for name, parts in results.items()],
)
