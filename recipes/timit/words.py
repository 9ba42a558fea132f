"""Words from phone transcripts, for speakers and sentences that the layer has not heard."""

import recog
from recipes.common.data import Data, timit_folds, timit_words
from recipes.common.decoding import decoded
from recipes.common.page import Page

_FOLDS = 6


def words(data: Data, page: Page) -> None:
    said, folds = timit_words(transcripts := data.timit()), [*timit_folds(transcripts, _FOLDS)]

    def errors(mode: str) -> float:
        pairs = ((recog.Decoder(phone_layer=layer, mode=mode), heard) for layer, heard in folds)
        return recog.score(s for decoder, heard in pairs for s in decoded(decoder, heard, said)).wer

    rows = ((f"`{mode}`", errors(mode)) for mode in ("words", "open", "sublexical"))
    page.table("words", ["mode", "WER %"], rows)
