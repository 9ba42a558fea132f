"""Finding and spelling the words that a model lacks, one utterance at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

import recog
from recipes.common import generation
from recipes.common.corpora import heard_by_hama, letters, listed_spellings, words_of
from recipes.common.data import Data, timit_folds, timit_words, unstressed
from recipes.common.decoding import aligned, best_paths
from recipes.common.page import Page, Row
from recipes.common.phonetisaurus_peer import Phonetisaurus

_BIASES = (-4, -2, 0, 2)
# The baseline respells the words that the closed decoder is less sure of than these.
_DOUBTS = (0.2, 0.4, 0.6, 0.8)
_HEADER = (
    "WER",
    "precision",
    "recall",
    "spelled, of those found",
    "spelled",
    "among five",
    "letter error",
)

_Sentences = list[tuple[list[str], list[recog.Word]]]  # What was said, and what was recognized.


class _Result(NamedTuple):
    wer: float
    precision: float
    recall: float
    spelled_if_found: float
    spelled: float
    in_five: float
    letter_error: float


def shipped_model(data: Data, page: Page) -> None:
    """The words that CMUdict lacks, by whether one of the model's lists has their spellings."""
    english, references = recog.Model.load(), words_of(data, "dev")
    listed, written = listed_spellings(english), letters(data, "wikipedia", "dev")
    usual, told = recog.Decoder(mode="open"), recog.Decoder()
    told.add_words(sorted({w for item in written for w in references[item.id] if w not in english}))

    def rows(name: str, inputs: list[recog.Utterance], decoder: recog.Decoder) -> Iterator[Row]:
        texts = [(references[item.id], decoder.decode(item).text.split()) for item in inputs]
        cases = [
            (said in listed, word is not None and word not in english, said in text)
            for words, text in texts
            for said, word in recog.align_words(words, text)
            if said and said not in english
        ]
        for kind, wanted in ("all", (True, False)), ("in a list", (True,)), ("in none", (False,)):
            chosen = [case[1:] for case in cases if case[0] in wanted]
            errors = recog.score(texts).wer if kind == "all" else ""
            yield name, kind, len(chosen), *np.mean(chosen, axis=0).tolist(), errors

    runs = (
        ("`hama`, LibriSpeech", data.posteriors("dev"), usual),
        ("`hama`, Wikipedia", heard_by_hama(data, "wikipedia", part="dev"), usual),
        ("letters, Wikipedia", written, usual),
        ("the same, `--unknown-bias 4`", written, recog.Decoder(unknown_bias=4)),
        ("the same, with those words added", written, told),
    )
    header = ["input", "words", "spoken", "found %", "spelled %", "WER %"]
    page.table("shipped", header, (row for run in runs for row in rows(*run)))


def small_model(data: Data, page: Page) -> None:
    model, references, utterances = data.small_model(), data.words("dev"), data.posteriors("dev")
    entries = [e[:2] for e in recog.read_lexicon(data.english / "cmudict.dict") if e.word in model]
    peer = Phonetisaurus(generation.pairs(entries, generation.DIRECTIONS[1]), data.kept)

    def result(decoder: recog.Decoder, inputs: Sequence[recog.Utterance] = utterances) -> _Result:
        return _scored(_decoded(decoder, inputs, references), model)

    closed, informed = _decoded(recog.Decoder(model), utterances, references), recog.Decoder(model)
    informed.add_words(
        sorted({w for words in references.values() for w in words if w not in model})
    )
    curve = {b: result(recog.Decoder(model, mode="open", unknown_bias=b)) for b in _BIASES}
    baseline = {doubt: _scored(_respelled(closed, doubt, peer), model) for doubt in _DOUBTS}
    on_strings = result(recog.Decoder(model, mode="open"), best_paths(utterances))
    results = {
        "`words`": _scored(closed, model),
        **{f"`words`, and Phonetisaurus under {doubt}": r for doubt, r in baseline.items()},
        "`open`, on the best path alone": on_strings,
        **{f"`open`, bias {bias}" if bias else "`open`": r for bias, r in curve.items()},
        "`words`, with the unknown words added": result(informed),
    }
    page.table("small", ["decoder", *_HEADER], [(name, *r) for name, r in results.items()])
    with page.plot("detection.png", xlabel="recall %", ylabel="precision %") as (axes,):
        for name, by_setting in ("open", curve), ("words + Phonetisaurus", baseline):
            points = [(100 * r.recall, 100 * r.precision) for r in by_setting.values()]
            axes.plot(*zip(*points, strict=True), "o-", label=name)


def other_sources(data: Data, page: Page) -> None:
    model, transcripts = data.small_model(), data.timit()
    references = data.words("dev") | timit_words(transcripts)
    sources = {
        "TIMIT's `si` and `sx`": [*timit_folds(transcripts, 2, model)],
        "PocketSphinx's lattices": [(recog.PhoneLayer.load("pocketsphinx"), data.lattices("dev"))],
    }

    def row(name: str, mode: str) -> Row:
        sentences = _Sentences()
        for layer, heard in sources[name]:
            decoder = recog.Decoder(model, phone_layer=layer, mode=mode)
            sentences += _decoded(decoder, heard, references)
        return name, f"`{mode}`", *_scored(sentences, model)

    rows = (row(name, mode) for name in sources for mode in ("words", "open"))
    page.table("other-sources", ["input", "mode", *_HEADER], rows)


def _decoded(
    decoder: recog.Decoder, inputs: Sequence[recog.Utterance], references: Mapping[str, list[str]]
) -> _Sentences:
    return [(references[item.id], decoder.decode(item).words) for item in inputs]


def _scored(sentences: _Sentences, model: recog.Model) -> _Result:
    pairs = [pair for sentence in sentences for pair in aligned(*sentence)]
    cases = [(said, word) for said, word in pairs if said and said not in model]
    detected = [(said, word) for said, word in cases if word and word.oov]
    ranked = [
        (said, [s[0] for s in w.spellings[:5]] or [w.word] if w else [""]) for said, w in cases
    ]
    return _Result(
        recog.score((said, [word.word for word in words]) for said, words in sentences).wer,
        len(detected) / max(sum(bool(word and word.oov) for _, word in pairs), 1),
        len(detected) / len(cases),
        sum(word.word == said for said, word in detected) / max(len(detected), 1),
        sum(said == spellings[0] for said, spellings in ranked) / len(cases),
        sum(said in spellings for said, spellings in ranked) / len(cases),
        sum(Levenshtein.distance(w, s[0]) for w, s in ranked) / sum(len(w) for w, _ in ranked),
    )


def _respelled(sentences: _Sentences, doubt: float, peer: Phonetisaurus) -> _Sentences:
    """Join runs of doubtful words, and let Phonetisaurus spell their phones."""
    joined = [(said, _with_doubtful_joined(words, doubt)) for said, words in sentences]
    doubtful = [unstressed(word.phones) for _, words in joined for word in words if word.oov]
    answers = iter(peer.predict(doubtful, 5))

    def spelled(word: recog.Word) -> recog.Word:
        spellings = [("".join(letters), 0.0) for letters in next(answers)] or [(word.word, 0.0)]
        return replace(word, word=spellings[0][0], spellings=spellings)  # type: ignore[arg-type]

    return [(said, [spelled(w) if w.oov else w for w in words]) for said, words in joined]


def _with_doubtful_joined(words: list[recog.Word], doubt: float) -> list[recog.Word]:
    joined: list[recog.Word] = []
    for word in words:
        if word.confidence < doubt:
            earlier = joined.pop().timed_phones if joined and joined[-1].oov else ()
            word = replace(word, oov=True, timed_phones=earlier + word.timed_phones)
        joined.append(word)
    return joined
