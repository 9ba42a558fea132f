"""Finding and spelling the words outside a vocabulary of 20,000."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

import recog
from recipes.common import generation
from recipes.common.corpora import heard_by_hama, letters, listed_spellings, words_of
from recipes.common.data import Data, hold_out, speakers_of, timit_words, unstressed
from recipes.common.decoding import aligned, best_paths
from recipes.common.phonetisaurus_peer import Phonetisaurus
from recipes.common.report import plot, print_table

BIASES = (-4, -2, 0, 2)
# The baseline respells the words that the closed decoder is less sure of than these.
DOUBTS = (0.2, 0.4, 0.6, 0.8)

data = Data(__doc__)
model = data.vocabulary_model(data.english / "vocabulary-20k.txt")
bigram_model = data.vocabulary_model(data.english / "vocabulary-20k.txt", column_order=2)
references, utterances = data.words("dev"), data.posteriors("dev")
unknown = sorted({word for words in references.values() for word in words if word not in model})
entries = [e[:2] for e in recog.read_lexicon(data.english / "cmudict.dict") if e.word in model]
peer = Phonetisaurus(
    generation.pairs(entries, generation.DIRECTIONS[1]), data.work / "spell-20k.fst"
)


class Result(NamedTuple):
    wer: float
    precision: float
    recall: float
    spelled_if_found: float
    spelled: float
    in_five: float
    letter_error: float


def measure(
    sentences: Sequence[Sequence[recog.Word]], inputs: Sequence[recog.Utterance] = utterances
) -> Result:
    texts = [
        (references[u.id], [w.word for w in words])
        for u, words in zip(inputs, sentences, strict=True)
    ]
    pairs = [
        p
        for (wanted, _), words in zip(texts, sentences, strict=True)
        for p in aligned(wanted, words)
    ]
    cases = [(wanted, word) for wanted, word in pairs if wanted and wanted not in model]
    detected = sum(bool(word and word.oov) for _, word in cases)
    ranked = [
        (wanted, [s[0] for s in w.spellings[:5]] or [w.word] if w else [""]) for wanted, w in cases
    ]
    return Result(
        recog.score(texts).wer,
        detected / max(sum(bool(word and word.oov) for _, word in pairs), 1),
        detected / len(cases),
        sum(word.word == wanted for wanted, word in cases if word and word.oov) / max(detected, 1),
        sum(wanted == spellings[0] for wanted, spellings in ranked) / len(cases),
        sum(wanted in spellings for wanted, spellings in ranked) / len(cases),
        sum(Levenshtein.distance(w, s[0]) for w, s in ranked) / sum(len(w) for w, _ in ranked),
    )


def run(
    decoder: recog.Decoder, inputs: Sequence[recog.Utterance] = utterances
) -> list[list[recog.Word]]:
    return [decoder.decode(item).words for item in inputs]


def respelled(sentences: list[list[recog.Word]], doubt: float) -> list[list[recog.Word]]:
    """Join runs of doubtful words, and let Phonetisaurus spell their phones."""
    joined: list[list[recog.Word]] = []
    for words in sentences:
        sentence: list[recog.Word] = []
        joined.append(sentence)
        for word in words:
            if word.confidence < doubt:
                earlier = sentence.pop().timed_phones if sentence and sentence[-1].oov else ()
                word = replace(word, oov=True, timed_phones=earlier + word.timed_phones)
            sentence.append(word)
    doubtful = [unstressed(word.phones) for words in joined for word in words if word.oov]
    answers = iter(peer.predict(doubtful, 5))

    def spell(word: recog.Word) -> recog.Word:
        spellings = [("".join(letters), 0.0) for letters in next(answers)] or [(word.word, 0.0)]
        return replace(word, word=spellings[0][0], spellings=spellings)  # type: ignore[arg-type]

    return [[spell(word) if word.oov else word for word in words] for words in joined]


closed = run(recog.Decoder(model))
curve = {
    bias: measure(run(recog.Decoder(model, mode="open", unknown_bias=bias))) for bias in BIASES
}
baseline = {doubt: measure(respelled(closed, doubt)) for doubt in DOUBTS}
informed = recog.Decoder(model)
informed.add_words(unknown)
rows = {
    "`words`": measure(closed),
    **{f"`words`, and Phonetisaurus under {doubt}": result for doubt, result in baseline.items()},
    "`open` on the best path alone": measure(
        run(recog.Decoder(model, mode="open"), best_paths(utterances))
    ),
    **{f"`open`, bias {bias}" if bias else "**`open`**": result for bias, result in curve.items()},
    "`open`, `--column-order 2`": measure(run(recog.Decoder(bigram_model, mode="open"))),
    "`words`, with the unknown words added by spelling": measure(run(informed)),
}
header = [
    "decoder",
    "WER",
    "precision",
    "recall",
    "spelled, of those found",
    "spelled exactly",
    "among five",
    "letter error",
]
print_table("In %:", header, [(name, *result) for name, result in rows.items()])
with plot(__file__, "detection.png", xlabel="recall %", ylabel="precision %") as (axes,):
    for name, results in ("open", curve), ("words + Phonetisaurus", baseline):
        points = [(100 * result.recall, 100 * result.precision) for result in results.values()]
        axes.plot(*zip(*points, strict=True), "o-", label=name)


def other_sources() -> Iterator[tuple[object, ...]]:
    """Each half of TIMIT's speakers gets a layer trained on the other half's other sentences."""
    transcripts, lattices = data.timit(), data.lattices("dev")
    references.update(timit_words(transcripts))
    speakers, folds = speakers_of(transcripts), []
    for half in speakers[::2], speakers[1::2]:
        rest, tested = hold_out(transcripts, half)
        folds.append((recog.train_phone_layer(rest, model=model), tested))
    for name, parts in (
        ("TIMIT `si` and `sx`", folds),
        ("PocketSphinx lattices", [(recog.PhoneLayer.load("pocketsphinx"), lattices)]),
    ):
        for mode in "words", "open":
            hypotheses = [
                words
                for layer, tested in parts
                for words in run(recog.Decoder(model, phone_layer=layer, mode=mode), tested)
            ]
            inputs = [item for _, tested in parts for item in tested]
            yield f"{name}, `{mode}`", *measure(hypotheses, inputs)


print_table("Other sources of phones:", header, other_sources())

decoder = recog.Decoder(model)
decoder.decode(utterances[0])
start = time.perf_counter()
decoder.add_words([f"{word}ish" for word in model.vocabulary[:1000]])
decoder.decode(utterances[0])
print(f"Adding 1,000 words, and the next utterance, take {time.perf_counter() - start:.2f} s.\n")


def shipped_model() -> Iterator[tuple[object, ...]]:
    """The words that CMUdict lacks, by whether one of the model's lists has their spellings."""
    english = recog.Model.load()
    listed, usual = listed_spellings(english), recog.Decoder(english, mode="open")
    references.update(words_of(data, "dev"))
    spelled = letters(data, "wikipedia", "dev")
    told = recog.Decoder(english, mode="open")
    told.add_words(sorted({w for item in spelled for w in references[item.id] if w not in english}))
    for name, inputs, decoder in (
        ("`hama`, LibriSpeech", utterances, usual),
        ("`hama`, Wikipedia", heard_by_hama(data, "wikipedia", part="dev"), usual),
        ("letters, Wikipedia", spelled, usual),
        ("the same, bias 4", spelled, recog.Decoder(english, mode="open", unknown_bias=4)),
        ("the same, with those words added", spelled, told),
    ):
        texts = [(references[item.id], decoder.decode(item).text.split()) for item in inputs]
        cases = [
            (wanted, word is not None and word not in english, wanted in text)
            for words, text in texts
            for wanted, word in recog.align_words(words, text)
            if wanted and wanted not in english
        ]
        for kind, chosen in (
            ("all", cases),
            ("in a list", [case for case in cases if case[0] in listed]),
            ("in none", [case for case in cases if case[0] not in listed]),
        ):
            found, right = np.mean([case[1:] for case in chosen], axis=0).tolist()
            yield (
                name,
                kind,
                len(chosen),
                found,
                right,
                recog.score(texts).wer if kind == "all" else "",
            )


header = ["input", "words", "spoken", "found %", "spelled exactly %", "WER %"]
print_table("The shipped model:", header, shipped_model())
