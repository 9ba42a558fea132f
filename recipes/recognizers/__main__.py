"""Each recognizer with each decoder, on four kinds of speech."""

import re
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import lattices
import recog
from recipes.common import corpora, peers
from recipes.common.corpora import CORPORA, DEV_SETS
from recipes.common.data import Data
from recipes.common.decoding import wer
from recipes.common.letter_ngrams import (
    Subwords,
    character_ngram,
    named_back,
    ngram_of,
    piece_ngram,
    renamed_arpa,
    renamed_speech,
    small_ngram,
)
from recipes.common.report import print_table

ADAPTING_UTTERANCES = 400

data = Data(
    __doc__,
    only="some of letters, alphabets, subwords, characters, wav2vec2, other, with commas",
    build_binary="KenLM's program of that name",
    **peers.OPTION,
)
words = corpora.words_of(data, "train") | corpora.words_of(data, "dev")
SUBWORDS = data.folder / "subwords" / "commonvoice-dev.npz"
Row = tuple[object, ...]


def ours(decoder: recog.Decoder, sets: Iterable[list[recog.Utterance]]) -> list[float]:
    return [wer(decoder, utterances, words) for utterances in sets]


def greedy(utterances: list[recog.Utterance]) -> float:
    texts = ("".join(lattices.best_path(corpora.table_of(item)).labels) for item in utterances)
    found = (re.sub("[|▁]", " ", text).lower().split() for text in texts)
    return recog.score(zip((words[item.id] for item in utterances), found, strict=True)).wer


def tuned(
    peer: str, head: str, archives: Sequence[Path], ngrams: tuple[Path, Path] | None = None
) -> Row:
    """One setting for all sets, chosen on training speakers that the recognizer has not heard.

    `ngrams` are one to tune with and one to decode with, in place of the shipped trigram.
    """
    symbols, (tuning_ngram, ngram) = corpora.head_symbols(data, head), ngrams or (None, None)
    parts = [
        {"archive": corpora.head_output(data, head, corpus, "train"), "every": every}
        for corpus, every in zip(CORPORA, (6, 3, 2), strict=True)
    ]

    def errors(trials: list[peers.Settings]) -> list[int]:
        runs = [settings | part for settings in trials for part in parts]
        results = iter(peers.run_peer(data, peer, symbols, runs, tuning_ngram))
        return [sum(next(results).score(words).errors for _ in parts) for _ in trials]

    best = peers.best_settings(peer, errors)
    runs = [best | {"archive": archive} for archive in archives]
    name = f"{peer}: " + ", ".join(f"{key} {value:g}" for key, value in best.items())
    return name, *(run.score(words).wer for run in peers.run_peer(data, peer, symbols, runs, ngram))


def letters() -> Iterator[Row]:
    archives = [data.folder / "letters" / f"{corpus}-dev.npz" for corpus in DEV_SETS]
    sets = [corpora.letters(data, corpus, "dev") for corpus in DEV_SETS]
    yield "greedy", *map(greedy, sets)
    yield from (tuned(peer, "letters", archives) for peer in peers.GRIDS)
    yield "`recog`", *ours(recog.Decoder(), sets)
    general = recog.Decoder(phone_layer="letters")
    yield "`recog --phone-layer letters`", *ours(general, sets)
    flat = ([corpora.tempered(item, 0.6) for item in utterances] for utterances in sets)
    yield "the same, with all scores times 0.6", *ours(general, flat)


def alphabets() -> Iterator[Row]:
    """The peer needs no renaming, as it knows no English."""
    archives = [data.folder / "letters" / f"{corpus}-dev.npz" for corpus in DEV_SETS]
    sets = [[*map(renamed_speech, corpora.letters(data, corpus, "dev"))] for corpus in DEV_SETS]

    def decoded(lm: Path | None) -> Iterator[float]:
        decoder = recog.Decoder(lm=lm)
        for utterances in sets:
            texts = (named_back(decoder.decode(item).text).split() for item in utterances)
            yield recog.score(zip((words[item.id] for item in utterances), texts, strict=True)).wer

    def with_binary(name: str, arpa: Path) -> Iterator[Row]:
        yield f"{name}: `recog`", *decoded(arpa := renamed_arpa(arpa))
        if program := data.options.build_binary:
            binary = arpa.with_suffix(".binary")
            subprocess.run([program, "-s", "-i", arpa, binary], check=True, capture_output=True)
            yield f"{name}: `recog`, as a KenLM binary", *decoded(binary)

    yield "no n-gram: `recog`, which is greedy", *decoded(None)
    recog.train_ngram(data.librispeech / "train.text", small := data.work / "transcripts.arpa")
    name, *rates = tuned("pyctcdecode", "letters", archives, (small_ngram(data), small))
    yield f"small trigram: {name}", *rates
    yield from with_binary("small trigram", small)
    yield from with_binary("shipped trigram", peers.shipped_trigram(data))
    yield from with_binary("6-gram of characters", character_ngram(data))


def in_subwords() -> list[recog.Utterance]:
    return corpora.matrices(SUBWORDS, corpora.head_symbols(data, "subwords"))


def subwords() -> Iterator[Row]:
    utterances = in_subwords()
    yield "greedy", greedy(utterances)
    yield tuned("pyctcdecode", "subwords", [SUBWORDS])
    yield "`recog`", *ours(recog.Decoder(), [utterances])
    pieces = recog.Decoder(lm=piece_ngram(data))
    yield "`recog`, with a 6-gram of the subwords", *ours(pieces, [utterances])


def characters() -> Iterator[Row]:
    """Each subword is renamed to a Chinese character, so no symbol marks a word's edge."""
    units = Subwords(data)
    utterances = [renamed_speech(item, units.character) for item in in_subwords()]

    def joined(sentence: list[str]) -> list[str]:
        return [*"".join(units.in_characters(sentence))]

    for name, lm in (
        ("no n-gram, which is greedy", None),
        ("a trigram of words", ngram_of(data, "unspaced-words", 3, units.in_characters)),
        ("a 4-gram of characters", ngram_of(data, "unspaced", 4, joined)),
    ):
        decoder = recog.Decoder(lm=lm)
        found = ([*decoder.decode(item).text.replace(" ", "")] for item in utterances)
        said = (joined(words[item.id]) for item in utterances)
        yield f"`recog`, with {name}", recog.score(zip(said, found, strict=True)).wer


def wav2vec2() -> Iterator[Row]:
    phones = (corpora.heard_by(data, "phones", corpus, "dev") for corpus in CORPORA)
    decoder = recog.Decoder(phone_layer="wav2vec2", mode="open")
    yield "`recog`, the phones alone", *ours(decoder, phones)
    both = (corpora.both_heads(data, corpus, "dev") for corpus in CORPORA)
    yield "`recog`", *ours(recog.Decoder(), both)


def other() -> Iterator[Row]:
    sets = [corpora.heard_by(data, "other-phones", corpus, "dev") for corpus in CORPORA]
    archives = [corpora.head_output(data, "other-phones", corpus, "dev") for corpus in CORPORA]
    yield tuned("flashlight", "other-phones", archives)
    yield "`recog`", *ours(recog.Decoder(), sets)
    training = [
        item for c in CORPORA for item in corpora.heard_by(data, "other-phones", c, "train")
    ]
    training = [
        training[n * len(training) // ADAPTING_UTTERANCES] for n in range(ADAPTING_UTTERANCES)
    ]
    for name, layer in (
        ("self-trained", recog.train_phone_layer(training, self_train=True)),
        ("trained with their words", recog.train_phone_layer(training, words)),
    ):
        yield f"`recog`, {name}", *ours(recog.Decoder(phone_layer=layer), sets)


COLUMNS = {
    letters: DEV_SETS,
    alphabets: DEV_SETS,
    subwords: ["commonvoice"],
    characters: ["commonvoice"],
    wav2vec2: CORPORA,
    other: CORPORA,
}
for part, columns in COLUMNS.items():
    if part.__name__ in (data.options.only or part.__name__).split(","):
        print_table(f"{part.__name__}, errors %:", ["decoder", *columns], part())
