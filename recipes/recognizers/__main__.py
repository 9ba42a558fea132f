"""Each recognizer with each decoder, on three kinds of speech."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import lattices
import recog
from recipes.common import corpora, peers
from recipes.common.corpora import CORPORA
from recipes.common.data import Data
from recipes.common.decoding import wer
from recipes.common.report import print_table

# The settings that each peer is tuned over.
GRIDS: dict[str, dict[str, Sequence[float]]] = {
    "pyctcdecode": {"alpha": (0.6, 0.8, 1.0), "beta": (1.0,), "unknown": (-5.0, -10.0)},
    "flashlight": {"lm_weight": (1.0, 1.5, 2.0, 2.5, 3.0), "word_score": (-1.0, 0.0)},
}
ADAPTING_UTTERANCES = 400

data = Data(__doc__, only="some of letters, subwords, wav2vec2, other, with commas", **peers.OPTION)
words = corpora.words_of(data, "train") | corpora.words_of(data, "dev")
Row = tuple[object, ...]


def ours(
    decoder: recog.Decoder,
    heard: Callable[[str], list[recog.Utterance]],
    sets: Sequence[str] = CORPORA,
) -> list[object]:
    return [wer(decoder, heard(corpus), words) if corpus in sets else "" for corpus in CORPORA]


def greedy(utterances: list[recog.Utterance]) -> float:
    texts = ("".join(lattices.best_path(corpora.table_of(item)).labels) for item in utterances)
    found = (re.sub("[|▁]", " ", text).lower().split() for text in texts)
    return recog.score(zip((words[item.id] for item in utterances), found, strict=True)).wer


def tuned(
    peer: str, head: str, archive: Callable[[str], Path], sets: Sequence[str] = CORPORA
) -> Row:
    """One setting for all sets, chosen on training speakers that the recognizer has not heard."""
    symbols, grid = corpora.head_symbols(data, head), GRIDS[peer]
    settings: list[dict[str, Any]] = [
        dict(zip(grid, own, strict=True)) for own in itertools.product(*grid.values())
    ]
    parts = [
        {"archive": corpora.head_output(data, head, corpus, "train"), "every": every}
        for corpus, every in zip(CORPORA, (6, 3, 2), strict=True)
    ]
    trials = iter(
        peers.run_peer(data, peer, symbols, [own | part for own in settings for part in parts])
    )
    best = min(settings, key=lambda _: sum(next(trials).score(words).errors for _ in parts))
    results = iter(
        peers.run_peer(
            data, peer, symbols, [best | {"archive": archive(corpus)} for corpus in sets]
        )
    )
    name = f"{peer}: " + ", ".join(f"{key} {value:g}" for key, value in best.items())
    return name, *(next(results).score(words).wer if corpus in sets else "" for corpus in CORPORA)


def letters() -> Iterator[Row]:
    def heard(corpus: str) -> list[recog.Utterance]:
        return corpora.letters(data, corpus, "dev")

    yield "greedy", *(greedy(heard(corpus)) for corpus in CORPORA)
    for peer in GRIDS:
        yield tuned(peer, "letters", lambda corpus: data.folder / "letters" / f"{corpus}-dev.npz")
    yield "`recog`", *ours(recog.Decoder(), heard)
    yield "`recog --phone-layer letters`", *ours(recog.Decoder(phone_layer="letters"), heard)


def subwords() -> Iterator[Row]:
    archive, sets = data.folder / "subwords" / "commonvoice-dev.npz", ["commonvoice"]
    utterances = corpora.matrices(archive, corpora.head_symbols(data, "subwords"))
    yield "greedy", "", greedy(utterances), ""
    yield tuned("pyctcdecode", "subwords", lambda _: archive, sets)
    yield "`recog`", *ours(recog.Decoder(), lambda _: utterances, sets)


def wav2vec2() -> Iterator[Row]:
    phones_alone = recog.Decoder(phone_layer="wav2vec2", mode="open")
    yield (
        "`recog`, the phones alone",
        *ours(phones_alone, lambda c: corpora.heard_by(data, "phones", c, "dev")),
    )
    yield "`recog`", *ours(recog.Decoder(), lambda corpus: corpora.both_heads(data, corpus, "dev"))


def other() -> Iterator[Row]:
    def heard(corpus: str) -> list[recog.Utterance]:
        return corpora.heard_by(data, "other-phones", corpus, "dev")

    yield tuned(
        "flashlight", "other-phones", lambda c: corpora.head_output(data, "other-phones", c, "dev")
    )
    yield "`recog`", *ours(recog.Decoder(), heard)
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
        yield f"`recog`, {name}", *ours(recog.Decoder(phone_layer=layer), heard)


for part in letters, subwords, wav2vec2, other:
    if part.__name__ in (data.options.only or part.__name__).split(","):
        print_table(f"{part.__name__}, WER %:", ["decoder", *CORPORA], part())
