"""Recognizers of phones: `hama`, which has a shipped layer, and one that has none."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import recog
from recipes.common import corpora, heads, peers
from recipes.common.corpora import CORPORA, NAMES, altered, tempered, without_matrix
from recipes.common.data import Data
from recipes.common.decoding import wer
from recipes.common.page import Page, Row

_ADAPTING_UTTERANCES = 400
_FORMS: dict[str, Callable[[recog.Utterance], recog.Utterance]] = {
    "its lattice alone": without_matrix,
    "without scores under -6": lambda item: altered(item, lambda m: np.where(m > -6, m, -np.inf)),
    "with a floor at -8": lambda item: altered(item, lambda m: np.maximum(m, -8)),
    **{f"all scores times {n:g}": partial(tempered, sharpness=n) for n in (0.5, 0.7, 1.3, 2)},
}


def phones(data: Data, page: Page) -> None:
    words, utterances = data.words("dev"), data.posteriors("dev")
    run = (settings := peers.hama_settings(data)) | {
        "archive": data.librispeech / "posteriors/dev.npz"
    }
    (theirs,) = peers.run_peer(data, "flashlight", corpora.symbol_table(data, "phones"), [run])
    rows = [
        (peers.described("flashlight", settings), theirs.score(words).wer),
        ("`recog`", wer(recog.Decoder(), utterances, words)),
        ("`recog --mode open`", wer(recog.Decoder(mode="open"), utterances, words)),
    ]
    page.table("hama", ["decoder", NAMES["librispeech"]], rows)
    decoders = [recog.Decoder(phone_layer="hama", mode=mode) for mode in ("words", "open")]
    page.table(
        "forms",
        ["the matrix", "`words` mode", "`open` mode"],
        (
            (name, *(wer(decoder, map(form, utterances), words) for decoder in decoders))
            for name, form in _FORMS.items()
        ),
    )


def other_phones(data: Data, page: Page) -> None:
    words, head = corpora.words_of(data, "train") | corpora.words_of(data, "dev"), "other-phones"
    sets = [heads.heard_by(data, head, corpus, "dev") for corpus in CORPORA]

    def ours(layer: recog.PhoneLayer | None) -> Iterator[float]:
        decoder = recog.Decoder(phone_layer=layer)
        return (wer(decoder, utterances, words) for utterances in sets)

    def rows() -> Iterator[Row]:
        archives = [heads.posteriors(data, head, corpus, "train") for corpus in CORPORA]
        settings = peers.tuned_settings(data, "flashlight", "phones", archives)
        runs = [settings | {"archive": heads.posteriors(data, head, c, "dev")} for c in CORPORA]
        results = peers.run_peer(data, "flashlight", corpora.symbol_table(data, "phones"), runs)
        yield peers.described("flashlight", settings), *(r.score(words).wer for r in results)
        yield "`recog`", *ours(None)
        every, count = heads.held_out(data, head), _ADAPTING_UTTERANCES
        training = [every[n * len(every) // count] for n in range(count)]
        yield "`recog`, self-trained", *ours(recog.train_phone_layer(training, self_train=True))
        yield "`recog`, trained with their words", *ours(recog.train_phone_layer(training, words))

    page.table("other-phones", ["decoder", *map(NAMES.__getitem__, CORPORA)], rows())
