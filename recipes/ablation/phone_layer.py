"""A phone layer built up part by part, and with one term at a time left out."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import recog
from recipes.common.data import Data, all_of, timit_folds, timit_words
from recipes.common.decoding import best_paths, decoded, wer
from recipes.common.page import Page

_Folds = Sequence[tuple[recog.PhoneLayer, list[recog.Utterance]]]

_OFF, _MISMATCH = 1e9, -8.0
_BARE = {"context_smoothing": _OFF, "variant_smoothing": _OFF, "gap_scale": 0}
_STRICT = dict.fromkeys(("substitution_bonus", "deletion_bonus", "skip_bonus"), _MISMATCH)
_STAGES: dict[str, Callable[[recog.PhoneLayer], recog.PhoneLayer]] = {
    "exact match where one exists": lambda _: recog.PhoneLayer.load("arpabet").with_weights(
        **_BARE, **_STRICT, phone_bonus=0
    ),
    "confusions without context": lambda layer: layer.with_weights(**_BARE),
    "with context": lambda layer: layer.with_weights(variant_smoothing=_OFF, gap_scale=0),
    "with each word's variants": lambda layer: layer.with_weights(gap_scale=0),
    "with gaps and word starts: the whole layer": lambda layer: layer,
}
_TERMS = {
    "stress, syllable part and function word": "detail_scale",
    "left context": "context_scale",
    "prediction of the next unit": "prediction_scale",
    "word starts, from the frames": "boundary_scale",
    "gaps, and word starts": "gap_scale",
}


def parts(data: Data, page: Page) -> None:
    transcripts, posteriors = data.timit(), data.posteriors("dev")
    words = data.words("dev") | timit_words(transcripts)
    sphinx = recog.PhoneLayer.load("pocketsphinx")
    # Strings need other habits and weights than lattices, so they get a layer of their own.
    for_strings = recog.train_phone_layer(best_paths(data.posteriors("train")), data.words("train"))
    strings = all_of(recog.read_utterances(data.librispeech / "lattices" / "dev-best.txt"))
    inputs: dict[str, _Folds] = {
        "`hama`'s matrices": [(recog.PhoneLayer.load("hama"), posteriors)],
        "`hama`'s best paths": [(for_strings, best_paths(posteriors))],
        "PocketSphinx's lattices": [(sphinx, data.lattices("dev"))],
        "PocketSphinx's best strings": [(sphinx, strings)],
        "TIMIT's transcripts": [*timit_folds(transcripts, 3)],
    }

    def errors(stage: str, folds: _Folds) -> float:
        pairs = (
            (recog.Decoder(phone_layer=_STAGES[stage](layer)), heard) for layer, heard in folds
        )
        return recog.score(
            s for decoder, heard in pairs for s in decoded(decoder, heard, words)
        ).wer

    rows = ((stage, *(errors(stage, folds) for folds in inputs.values())) for stage in _STAGES)
    page.table("parts", ["phone layer", *inputs], rows)


def terms(data: Data, page: Page) -> None:
    hama, heard, words = recog.PhoneLayer.load("hama"), data.posteriors("dev"), data.words("dev")
    layers = {
        "nothing": hama,
        **{name: hama.with_weights(**{scale: 0.0}) for name, scale in _TERMS.items()},
        "the corrections of the matrix": replace(hama, corrections=None),
    }
    rows = (
        (name, wer(recog.Decoder(phone_layer=layer), heard, words))
        for name, layer in layers.items()
    )
    page.table("terms", ["left out", "WER %"], rows)
