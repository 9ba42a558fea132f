"""The phone layers, step by step; and the phone head, the signatures and the phone estimator."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import recog
from recipes.common import corpora, heads
from recipes.common.corpora import CORPORA
from recipes.common.data import ROOT, Data, all_of
from recipes.common.letter_ngrams import (
    character_ngram,
    piece_ngram,
    small_ngram,
    with_ngram_weights,
)
from recipes.common.page import Page
from recipes.common.sphinx_times import training_times
from recipes.models.hotword_score import with_hotword_score
from recipes.models.mismatch_bonuses import with_mismatch_bonuses
from recipes.models.open_weights import halves, whole, with_balance, with_open_weights
from recog._util.parallel import Workers
from recog.acoustics.signatures import SIGNATURES, Signature, signatures_text
from recog.adaptation.delays import read_word_times, with_delays
from recog.adaptation.folds import Fold
from recog.adaptation.tasks import Example, Setting
from recog.rules import train_estimator
from recog.terminals.phone_layer import LETTER_LAYERS

LAYERS = ("timit", "hama", "pocketsphinx", *LETTER_LAYERS, "wav2vec2", "arpabet")
# These replace what tuning gives, and are chosen on training utterances.
SETTINGS = {
    # The letters' layer has counted the utterances that tuning holds out, and so seems too good.
    "wav2vec2": {"letters_scale": 0.7, "letters_caution": 1.5, "joint_language_scale": 1.45},
    # A string of phones cannot offer the right phone as a second choice.
    "arpabet": {"prior_share": 0.05},
    # These widths trade speed for accuracy.
    "hama": {
        "beam": 10.0,
        "max_tokens": 150,
        "words_beam_scale": 0.9,
        "words_tokens_scale": 4 / 3,
        "words_beam_step": 0.5,
    },
    "pocketsphinx": {"beam": 15.0, "max_tokens": 1200},
    "wav2vec2-letters": {"beam": 13.0, "max_tokens": 300},
    "letters": {"beam": 14.0, "max_tokens": 300},
    # Its head is seldom sure, so tuning cannot learn to keep what a surer one clearly writes.
    "subwords": {"beam": 14.0, "max_tokens": 300, "deference": 0.7},
}
# `arpabet` and `letters` hear their sources with their scores times these, in turn. Sharpened
# letters would teach a layer to overrule what is clearly written.
PHONE_SHARPNESS, LETTER_SHARPNESS = (0.6, 1.0, 1.0, 1.7), (0.6, 1.0, 1.0, 1.0)


def file_of(name: str) -> Path:
    """A layer that is loaded by its name is read only once, and the steps here change it."""
    return ROOT / "models" / f"{name}.phones"


def head(data: Data, page: Page) -> None:
    heads.trained(data, "phones").save(heads.SHIPPED_HEAD)


def signatures(data: Data, page: Page) -> None:
    others = heads.held_out(data, "phones") + heads.held_out(data, "other-phones")
    hama, rivals, letters = (
        [*map(corpora.table_of, heard)]
        for heard in (data.posteriors("train"), others, _letters(data))
    )
    fitted = {"hama": Signature.fit(hama, rivals), "wav2vec2-letters": Signature.fit(letters, [])}
    (ROOT / "models" / SIGNATURES).write_text(signatures_text(fitted) + "\n", "utf-8")


def counts(data: Data, page: Page) -> None:
    for name in _chosen(data, *LAYERS):
        _trained(data, name).with_weights(**SETTINGS.get(name, {})).save(file_of(name))


def unknown_words(data: Data, page: Page) -> None:
    """`hama` meets many unknown words with a small vocabulary. Letters need the word list."""
    for name, layer in _loaded(data, "hama", *LETTER_LAYERS):
        model = data.small_model() if name == "hama" else recog.Model.load()
        folds = _folds(data, layer, _hama(data) if name == "hama" else _speech_of(data, name))
        layer = with_open_weights(layer, model, folds).with_weights(**SETTINGS[name])
        layer.save(file_of(name))
        if name == "hama":
            with_balance(recog.Model.load(), layer, folds).save(ROOT / "models" / "english")


def ngrams(data: Data, page: Page) -> None:
    """Tuned on flattened scores, a small n-gram would get too little say in hard speech."""
    words = corpora.words_of(data, "train")
    for name, layer in _loaded(data, *LETTER_LAYERS):
        files = small_ngram(data), (piece_ngram if name == "subwords" else character_ngram)(data)
        with_ngram_weights(layer, files, _speech_of(data, name, [1.0]), words).save(file_of(name))


def hot_words(data: Data, page: Page) -> None:
    """Letters take Common Voice: wav2vec2 has heard the books, and learners say few rare words."""
    voices = recog.read_transcripts(data.folder / "commonvoice" / "train.text")
    for name, layer in _loaded(data, "hama", *LETTER_LAYERS):
        if name == "hama":
            folds = [whole(layer, data.posteriors("train")[::6], data.words("train"))]
        else:
            folds = [
                Fold(counted, [example for example in tested if example.piece.table.id in voices])
                for counted, tested in _folds(data, layer, _speech_of(data, name))
            ]
        with_hotword_score(layer, folds, data).save(file_of(name))


def delays(data: Data, page: Page) -> None:
    """From PocketSphinx's alignments, which the learners' speech is too far from."""
    native = "librispeech", "commonvoice"
    times = read_word_times(training_times(data, native, corpora.words_of(data, "train")))
    for name, layer in _loaded(data, "hama", "wav2vec2-letters", "wav2vec2"):
        if name == "hama":
            heard = [*data.posteriors("train"), *corpora.heard_by_hama(data, "commonvoice")]
        elif name == "wav2vec2-letters":
            heard = [item for corpus in native for item in corpora.letters(data, corpus, "train")]
        else:
            heard = [item for corpus in native for item in heads.both_heads(data, corpus, "train")]
        examples = [Example(item.source.whole(), []) for item in heard if item.id in times]
        with Workers(Setting(recog.Model.load(), {})) as workers:
            with_delays(layer, workers, examples, times).save(file_of(name))


def mismatches(data: Data, page: Page) -> None:
    """Letters take Common Voice alone, since wav2vec2 has heard the books."""
    for name, layer in _loaded(data, "hama", "wav2vec2-letters"):
        if name == "hama":
            voices = corpora.heard_by_hama(data, "commonvoice")
            heard = [*data.posteriors("train")[::12], *voices[::6]]
        else:
            heard = corpora.letters(data, "commonvoice", "train")[::3]
        with_mismatch_bonuses(layer, heard, corpora.words_of(data, "train")).save(file_of(name))


def estimator(data: Data, page: Page) -> None:
    train_estimator(data.timit()).save(ROOT / "models" / "timit.estimator")


def _chosen(data: Data, *names: str) -> list[str]:
    return [name for name in names if name in (data.options.layers or name).split(",")]


def _loaded(data: Data, *names: str) -> Iterator[tuple[str, recog.PhoneLayer]]:
    return ((name, recog.PhoneLayer.load(file_of(name))) for name in _chosen(data, *names))


def _trained(data: Data, name: str) -> recog.PhoneLayer:
    words = corpora.words_of(data, "train")
    if name == "timit":
        alignments = all_of(recog.read_utterances(data.folder / "timit" / "wrdalign.timit"))
        return recog.train_phone_layer(alignments)
    if name == "hama":
        return recog.train_phone_layer(_hama(data), words)
    if name == "pocketsphinx":
        return recog.train_phone_layer(data.lattices("train"), words, rounds=6)
    if name in LETTER_LAYERS:
        is_general = name != "wav2vec2-letters"
        return recog.train_phone_layer(_speech_of(data, name), words, general=is_general)
    if name == "wav2vec2":
        both = [item for corpus in CORPORA for item in heads.both_heads(data, corpus, "train")]
        return recog.train_phone_layer(both, words)
    matrices = data.posteriors("train")[::10] + heads.held_out(data, "phones")
    mixed = _varied(matrices, PHONE_SHARPNESS) + data.lattices("train")[::40]
    return recog.train_phone_layer(mixed, words, general=True)


def _hama(data: Data) -> list[recog.Utterance]:
    """Books read aloud, and other speech, in which the frames tell less about a word's start."""
    steps = {"commonvoice": 1, "speechocean": 4}
    others = (item for c, step in steps.items() for item in corpora.heard_by_hama(data, c, step))
    return [*data.posteriors("train"), *others]


def _letters(data: Data) -> list[recog.Utterance]:
    return [item for corpus in CORPORA for item in heads.own_letters(data, corpus, "train")]


def _speech_of(
    data: Data, name: str, sharpness: Sequence[float] = LETTER_SHARPNESS
) -> list[recog.Utterance]:
    """What a layer of letters learns from.

    `letters` mostly hears wav2vec2, which like most large models is too sure of speech unlike its
    training data. The other head is modest already.
    """
    if name == "letters":
        return _varied(_letters(data), sharpness) + heads.held_out(data, "other-letters")[::2]
    return _letters(data) if name == "wav2vec2-letters" else heads.held_out(data, name)


def _varied(utterances: list[recog.Utterance], factors: Sequence[float]) -> list[recog.Utterance]:
    return list(map(corpora.tempered, utterances, itertools.cycle(factors)))


def _folds(data: Data, layer: recog.PhoneLayer, heard: list[recog.Utterance]) -> list[Fold]:
    """A layer that knows its speakers' words is tuned through two that have each heard half."""
    words = corpora.words_of(data, "train")
    return halves(heard, words) if layer.variants else [whole(layer, heard, words)]
