"""Chapter 7 of Meng (1995): the two `sa` sentences, parsed without a vocabulary."""

from collections import Counter

import recog
from recipes.common.data import Data, speaker, speakers_of, timit_words
from recipes.common.decoding import Sentences, decoded
from recipes.common.report import plot, print_table

SIZES = (1, 2, 4, 7, 11)
METHODS = ("thesis", "smoothed")

data = Data(__doc__)
utterances = [item for item in data.timit() if "/sa" in item.id]
words = timit_words(utterances)
speakers = speakers_of(utterances)
vocabulary = {word for sentence in words.values() for word in sentence}
# As in the thesis, each word has a single pronunciation.
entries = reversed(recog.read_lexicon(data.english / "cmudict.dict"))
model = data.model_of({e.word: e.phonemes for e in entries if e.word in vocabulary}.items())


def accuracy(method: str, size: int) -> float:
    sentences: Sentences = []
    for number, left_out in enumerate(speakers):
        others = (speakers[number + 1 :] + speakers[:number])[:size]
        training = [item for item in utterances if speaker(item) in others]
        layer = recog.train_phone_layer(training, model=model, method=method, tune=False)
        decoder = recog.Decoder(model, phone_layer=layer, mode="sublexical")
        sentences += decoded(decoder, [u for u in utterances if speaker(u) == left_out], words)
    return 1 - recog.score(sentences).wer


curves = {method: [accuracy(method, size) for size in SIZES] for method in METHODS}
print_table(
    "Word accuracy %:", ["training speakers", *METHODS], zip(SIZES, *curves.values(), strict=True)
)
with plot(__file__, "speakers.png", xlabel="training speakers", ylabel="word accuracy %") as (
    axes,
):
    for method, curve in curves.items():
        axes.plot(SIZES, [100 * share for share in curve], "o-", label=method)

decoder = recog.Decoder(
    model, phone_layer=recog.train_phone_layer(utterances, model=model, tune=False)
)
heard: dict[str, Counter[str]] = {}
for item in utterances:
    found = decoder.align(item, words[item.id])
    for word, following in zip(found, [*found[1:], found[-1]], strict=True):
        for phoneme, phones in zip(word.phonemes, word.tree.phones or (), strict=True):
            if phoneme == "T":
                heard.setdefault(f"/t/ in {word.word}", Counter())[
                    " ".join(phones) or "nothing"
                ] += 1
        if (word.word, following.word) == ("had", "your"):
            sides = (word.tree.phones or ())[-1], (following.tree.phones or ())[0]
            joint = " + ".join(" ".join(phones) or "nothing" for phones in sides)
            heard.setdefault("/d/ + /y/ in had your", Counter())[joint] += 1
print_table(
    "What the layer counts (section 7.7):",
    ["phoneme", "phones (speakers)"],
    [
        (name, ", ".join(f"{p} ({n})" for p, n in counts.most_common()))
        for name, counts in heard.items()
    ],
)
