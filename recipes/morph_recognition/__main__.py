"""Recognizing morphs in place of words, against the number of units."""

from collections.abc import Iterator
from functools import cache

import recog
from recipes.common.data import Data
from recipes.common.decoding import wer
from recipes.common.report import print_table

data = Data(__doc__)
references, utterances = data.words("dev"), data.posteriors("dev")
spoken = [word for words in references.values() for word in words]


def row(model: recog.Model) -> Iterator[object]:
    @cache
    def morphs(word: str) -> list[str]:
        return [str(morph) for morph in model.parse(word).morphs]

    model.export_morphs(data.work / "words.txt", listing := data.work / "morphs.txt")
    units = {line.split("\t")[0] for line in listing.read_text("utf-8").splitlines()}
    decoder = recog.Decoder(model, mode="morphs")
    found = [(references[item.id], decoder.decode(item)) for item in utterances]
    unseen = {word for word in spoken if word not in model}
    yield from (
        len(model.vocabulary),
        len(units),
        wer(recog.Decoder(model), utterances, references),
    )
    yield recog.score((wanted, [word.word for word in best.words]) for wanted, best in found).wer
    yield recog.score(
        ([m for w in wanted for m in morphs(w)], best.text.split()) for wanted, best in found
    ).wer
    yield sum(set(morphs(word)) <= units for word in unseen) / len(unseen)


lists = data.english / "top10k.txt", data.english / "vocabulary-20k.txt"
header = [
    "vocabulary",
    "morphs",
    "WER through words",
    "WER through morphs",
    "morph error",
    "unseen words covered",
]
print_table(
    "In %:",
    header,
    (list(row(m)) for m in [*map(data.vocabulary_model, lists), recog.Model.load()]),
)
