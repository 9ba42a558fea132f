"""Recognizers of letters, subwords and characters."""

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

import lattices
import recog
from recipes.common import corpora, heads, peers
from recipes.common.corpora import CORPORA, DEV_SETS, NAMES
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
from recipes.common.page import Page, Row

_HEADER = ["decoder", *map(NAMES.__getitem__, DEV_SETS)]


def letters(data: Data, page: Page) -> None:
    words = corpora.words_of(data, "dev")
    sets = [corpora.letters(data, corpus, "dev") for corpus in DEV_SETS]

    def rows() -> Iterator[Row]:
        yield "greedy", *(_greedy(utterances, words) for utterances in sets)
        for peer in peers.GRIDS:
            yield _peer_row(data, peer, peers.letter_settings(data, peer))
        usual, general = recog.Decoder(), recog.Decoder(phone_layer="letters")
        yield "`recog`", *(wer(usual, utterances, words) for utterances in sets)
        yield "`recog --phone-layer letters`", *(wer(general, heard, words) for heard in sets)
        flat = ([corpora.tempered(item, 0.6) for item in utterances] for utterances in sets)
        yield "the same, with all scores times 0.6", *(wer(general, heard, words) for heard in flat)

    page.table("letters", _HEADER, rows())


def alphabets(data: Data, page: Page) -> None:
    """The peer needs no renaming, as it knows no English."""
    words = corpora.words_of(data, "dev")
    sets = [[*map(renamed_speech, corpora.letters(data, corpus, "dev"))] for corpus in DEV_SETS]

    def decoded(lm: Path | None) -> Iterator[float]:
        decoder = recog.Decoder(lm=lm)
        for utterances in sets:
            texts = (named_back(decoder.decode(item).text).split() for item in utterances)
            yield recog.score(zip((words[item.id] for item in utterances), texts, strict=True)).wer

    def with_binary(name: str, arpa: Path) -> Iterator[Row]:
        yield name, "`recog`", *decoded(arpa := renamed_arpa(arpa))
        if program := data.options.build_binary:
            binary = arpa.with_suffix(".binary")
            subprocess.run([program, "-s", "-i", arpa, binary], check=True, capture_output=True)
            yield name, "`recog`, from a KenLM binary", *decoded(binary)

    def rows() -> Iterator[Row]:
        yield "none", "`recog`, which is then greedy", *decoded(None)
        recog.train_ngram(data.librispeech / "train.text", small := data.work / "transcripts.arpa")
        # The training transcripts cannot tune weights for their own trigram.
        settings = peers.letter_settings(data, "pyctcdecode", small_ngram(data))
        yield "small trigram", *_peer_row(data, "pyctcdecode", settings, small)
        yield from with_binary("small trigram", small)
        yield from with_binary("shipped trigram", peers.shipped_trigram(data))
        yield from with_binary("6-gram of characters", character_ngram(data))

    page.table("alphabets", ["n-gram", *_HEADER], rows())


def subwords(data: Data, page: Page) -> None:
    words, utterances = corpora.words_of(data, "dev"), _in_subwords(data)

    def rows() -> Iterator[Row]:
        yield "greedy", _greedy(utterances, words)
        training = [heads.posteriors(data, "subwords", corpus, "train") for corpus in CORPORA]
        settings = peers.tuned_settings(data, "pyctcdecode", "subwords", training)
        run, symbols = settings | {"archive": _subwords_file(data)}, _subword_table(data)
        (result,) = peers.run_peer(data, "pyctcdecode", symbols, [run])
        yield peers.described("pyctcdecode", settings), result.score(words).wer
        yield "`recog`", wer(recog.Decoder(), utterances, words)
        pieces = recog.Decoder(lm=piece_ngram(data))
        yield "`recog`, with a 6-gram of the subwords", wer(pieces, utterances, words)

    page.table("subwords", ["decoder", NAMES["commonvoice"]], rows())


def characters(data: Data, page: Page) -> None:
    """Each subword is renamed to a Chinese character, so no symbol marks a word's edge."""
    words, units = corpora.words_of(data, "dev"), Subwords(data)
    utterances = [renamed_speech(item, units.character) for item in _in_subwords(data)]

    def joined(sentence: list[str]) -> list[str]:
        return [*"".join(units.in_characters(sentence))]

    def errors(lm: Path | None) -> float:
        decoder = recog.Decoder(lm=lm)
        texts = ([*decoder.decode(item).text.replace(" ", "")] for item in utterances)
        return recog.score(zip((joined(words[u.id]) for u in utterances), texts, strict=True)).wer

    ngrams = {
        "none, which is greedy": None,
        "trigram of words": ngram_of(data, "unspaced-words", 3, units.in_characters),
        "4-gram of characters": ngram_of(data, "unspaced", 4, joined),
    }
    rows = ((name, errors(lm)) for name, lm in ngrams.items())
    page.table("characters", ["n-gram", "character errors %"], rows)


def _greedy(utterances: list[recog.Utterance], words: dict[str, list[str]]) -> float:
    texts = ("".join(lattices.best_path(corpora.table_of(item)).labels) for item in utterances)
    sentences = (re.sub("[|▁]", " ", text).lower().split() for text in texts)
    return recog.score(zip((words[item.id] for item in utterances), sentences, strict=True)).wer


def _peer_row(data: Data, peer: str, settings: peers.Settings, arpa: Path | None = None) -> Row:
    runs = [settings | {"archive": corpora.letters_file(data, c, "dev")} for c in DEV_SETS]
    results = peers.run_peer(data, peer, corpora.symbol_table(data, "letters"), runs, arpa)
    words = corpora.words_of(data, "dev")
    return peers.described(peer, settings), *(result.score(words).wer for result in results)


def _subwords_file(data: Data) -> Path:
    return data.folder / "subwords" / "commonvoice-dev.npz"


def _subword_table(data: Data) -> Path:
    return corpora.symbol_table(data, "subwords")


def _in_subwords(data: Data) -> list[recog.Utterance]:
    return corpora.matrices(_subwords_file(data), _subword_table(data))
