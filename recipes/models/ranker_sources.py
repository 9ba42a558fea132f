"""The models and inputs that the ranker of unknown words learns from."""

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import recog
from recipes.common import corpora
from recipes.common.data import Data, unstressed
from recipes.common.decoding import best_paths

# Staged vocabularies leave other words unknown. They have the commonest, and half of the rest.
_STAGED, _COMMONEST, _RAREST = 8, 5_000, 35_000


class Source(NamedTuple):
    decoder: recog.Decoder
    utterances: Sequence[recog.Utterance]
    is_staged: bool = False


def of_phones(data: Data) -> Iterator[Source]:
    books, voices = data.posteriors("train"), corpora.heard_by_hama(data, "commonvoice")
    small, ranked = data.small_model(), corpora.by_frequency(recog.Model.load())
    usual, shipped = recog.Decoder(small), recog.Decoder()
    yield Source(usual, books)
    yield Source(recog.Decoder(_without_unknown_token(data, small, "closed-20k")), books)
    yield Source(recog.Decoder(_model_of(data, "10k", ranked[:10_000])), books[::2])
    for seed in range(_STAGED):
        model = _model_of(data, f"{seed}-{_RAREST}", _staged_words(ranked, seed))
        model = _without_unknown_token(data, model, f"closed-{seed}") if seed % 2 else model
        yield Source(recog.Decoder(model), books, is_staged=True)
    yield Source(usual, voices)
    yield Source(shipped, [*books, *voices[::2]])
    yield Source(_morph_decoder(data, small), books[::2])
    yield Source(usual, [*map(corpora.without_matrix, books[::5])])
    yield Source(usual, best_paths(books[1::5]))
    typed = _without_errors(data, small)
    yield Source(usual, typed[::2])
    yield Source(shipped, typed)
    yield Source(usual, data.lattices("train")[::8])


def of_letters(data: Data) -> Iterator[Source]:
    """wav2vec2 was trained on these books, so a little of them is enough to show clean speech."""
    steps = dict(zip(corpora.CORPORA, (3, 1, 1), strict=True))
    heard = [item for c in steps for item in corpora.letters(data, c, "train")[:: steps[c]]]
    small, ranked = data.small_model(), corpora.by_frequency(english := recog.Model.load())
    smaller = (_model_of(data, f"{size // 1000}k", ranked[:size]) for size in (10_000, 5_000))
    for model in *smaller, small, _without_unknown_token(data, small, "closed-20k"), english:
        yield Source(recog.Decoder(model), heard)


def _model_of(data: Data, name: str, vocabulary: Sequence[str]) -> recog.Model:
    (path := data.work / f"vocabulary-{name}.txt").write_text("\n".join(vocabulary), "utf-8")
    return data.vocabulary_model(path)


def _staged_words(ranked: list[str], seed: int) -> list[str]:
    salt, half, rest = str(seed // 2), seed % 2, ranked[_COMMONEST:_RAREST]
    return ranked[:_COMMONEST] + [
        w for w in rest if zlib.crc32((salt + w).encode()) // 7 % 2 == half
    ]


def _without_unknown_token(data: Data, model: recog.Model, name: str) -> recog.Model:
    """Many n-grams say nothing of the words that they lack, and the search then guesses."""
    arpa, lexicon = data.work / "closed.arpa", data.work / "closed.dict"
    if not (data.work / name).exists():
        model.export_lexicon(lexicon)
        model.export_ngram(arpa)
        _, *sections, end = arpa.read_text("utf-8").strip().split("\n\n")
        orders = [[row for row in part.splitlines() if "<unk>" not in row] for part in sections]
        counts = [f"ngram {order}={len(rows) - 1}" for order, rows in enumerate(orders, 1)]
        parts = ["\\data\\", *counts], *orders, [end]
        arpa.write_text("\n\n".join(map("\n".join, parts)) + "\n", "utf-8")
    return data.model(name, lexicon, lm=arpa)


def _morph_decoder(data: Data, model: recog.Model) -> recog.Decoder:
    if not (path := data.work / "ranker-morphs.arpa").exists():
        novels = sorted((data.folder / "novels").iterdir())[::3]
        recog.train_ngram(novels, path, order=4, min_count=2, unit="morphs", model=model)
    return recog.Decoder(model, lm=path)


def _without_errors(data: Data, small: recog.Model) -> list[recog.Utterance]:
    """Phones as a user may type them: CMUdict's, or the small model's for a word that it lacks."""
    texts, english = data.words("train"), recog.Model.load()
    said = {word for words in texts.values() for word in words}
    answers = {word: (english if word in english else small).pronounce(word)[0] for word in said}
    phones = {word: " ".join(unstressed(answer.phonemes)) for word, answer in answers.items()}
    return [
        recog.Utterance.of_phones(" ".join(map(phones.__getitem__, words)), id)
        for id, words in texts.items()
    ]
