"""From sound to words, with each front end."""

from collections.abc import Iterator

import recog
from recipes.common import corpora, heads
from recipes.common.corpora import CORPORA, NAMES
from recipes.common.data import Data, all_of
from recipes.common.decoding import wer
from recipes.common.page import Page, Row


def front_ends(data: Data, page: Page) -> None:
    def rows() -> Iterator[Row]:
        for front_end, stride in ("hama", 1), ("pocketsphinx", 10), ("timit", 10):
            every = all_of(recog.read_utterances(data.librispeech / "audio", front_end=front_end))
            heard = every[::stride]
            yield f"`{front_end}`", len(heard), wer(recog.Decoder(), heard, data.words("dev"))

    page.table("front-ends", ["front end", "utterances", NAMES["librispeech"]], rows())


def wav2vec2(data: Data, page: Page) -> None:
    words = corpora.words_of(data, "dev")
    alone, joint = recog.Decoder(phone_layer="wav2vec2", mode="open"), recog.Decoder()

    def rows() -> Iterator[Row]:
        phones = (heads.heard_by(data, "phones", corpus, "dev") for corpus in CORPORA)
        yield "the phones alone", *(wer(alone, heard, words) for heard in phones)
        both = (heads.both_heads(data, corpus, "dev") for corpus in CORPORA)
        yield "phones and letters", *(wer(joint, heard, words) for heard in both)

    page.table("wav2vec2", ["decoded from", *map(NAMES.__getitem__, CORPORA)], rows())
