"""Build the shipped phone layers, the recognizers' signatures and the phone estimator."""

import itertools
import logging
from collections.abc import Sequence
from pathlib import Path

import recog
from recipes.common import corpora
from recipes.common.corpora import CORPORA
from recipes.common.data import ROOT, Data, all_of
from recipes.common.letter_ngrams import (
    character_ngram,
    piece_ngram,
    small_ngram,
    with_ngram_weights,
)
from recipes.common.report import print_table
from recipes.common.sphinx_times import training_times
from recipes.common.unknown_words import halves, whole, with_balance, with_open_weights
from recipes.phone_layers.hotword_score import with_hotword_score
from recipes.phone_layers.mismatch_bonuses import with_mismatch_bonuses
from recog._util.parallel import Workers
from recog.acoustics.signatures import SIGNATURES, Signature, signatures_text
from recog.adaptation.delays import read_word_times, with_delays
from recog.adaptation.tasks import Example, Setting
from recog.adaptation.tuning import Fold
from recog.rules import train_estimator
from recog.terminals.phone_layer import LETTER_LAYERS

LAYERS = ("timit", "hama", "pocketsphinx", *LETTER_LAYERS, "wav2vec2", "arpabet")
WEIGHTS = (
    "acoustic_scale",
    "language_scale",
    "gap_scale",
    "detail_scale",
    "context_scale",
    "prediction_scale",
    "word_bonus",
    "unknown_bonus",
    "hotword_score",
    "sharpening",
    "caution",
    "deference",
    "beam",
    "max_tokens",
)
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
        "words_beam_step": 1.0,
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
STEPS = (
    "signatures",
    *LAYERS,
    "open-hama",
    "balance",
    *(f"{step}-{name}" for step in ("open", "ngrams") for name in LETTER_LAYERS),
    *(f"hotwords-{name}" for name in ("hama", *LETTER_LAYERS)),
    *(f"delays-{name}" for name in ("hama", "wav2vec2-letters", "wav2vec2")),
    *(f"mismatches-{name}" for name in ("hama", "wav2vec2-letters")),
    "estimator",
)

data = Data(
    __doc__,
    only=f"some of {', '.join(STEPS)}, with commas",
)
words = corpora.words_of(data, "train")
logging.basicConfig()
logging.getLogger("recog").setLevel(logging.INFO)


def file_of(name: str) -> Path:
    """A layer that is loaded by its name is read only once, and steps here change it."""
    return ROOT / "models" / f"{name}.phones"


def held_out(head: str) -> list[recog.Utterance]:
    return [item for corpus in CORPORA for item in corpora.heard_by(data, head, corpus, "train")]


def letters() -> list[recog.Utterance]:
    """wav2vec2's own, for all the training recordings. No head has a part in them."""
    return held_out("all-letters")


def hama() -> list[recog.Utterance]:
    """Books read aloud, and other speech, in which the frames tell less about a word's start."""
    steps = {"commonvoice": 1, "speechocean": 4}
    others = (item for c, step in steps.items() for item in corpora.heard_by_hama(data, c, step))
    return [*data.posteriors("train"), *others]


def folds_for(layer: recog.PhoneLayer, heard: list[recog.Utterance]) -> list[Fold]:
    """A layer that knows its speakers' words is tuned through two that have each heard half."""
    return halves(heard, words) if layer.variants else [whole(layer, heard, words)]


def tune_open(name: str) -> None:
    """`hama` meets many unknown words with a small vocabulary. Letters need the word list."""
    if name == "hama":
        model, heard = data.vocabulary_model(data.english / "vocabulary-20k.txt"), hama()
    else:
        model, heard = recog.Model.load(), speech_of(name)
    layer = recog.PhoneLayer.load(file_of(name))
    layer = with_open_weights(layer, model, folds_for(layer, heard))
    layer.with_weights(**SETTINGS[name]).save(file_of(name))


def varied(utterances: list[recog.Utterance], factors: Sequence[float]) -> list[recog.Utterance]:
    return list(map(corpora.tempered, utterances, itertools.cycle(factors)))


def speech_of(name: str, sharpness: Sequence[float] = LETTER_SHARPNESS) -> list[recog.Utterance]:
    """What a layer of letters learns from.

    `letters` mostly hears wav2vec2, which like most large models is too sure of speech unlike its
    training data. The other head is modest already.
    """
    if name == "letters":
        return varied(letters(), sharpness) + held_out("other-letters")[::2]
    return letters() if name == "wav2vec2-letters" else held_out(name)


def tune_for_ngrams(name: str) -> None:
    """Tuned on flattened scores, a small n-gram would get too little say in hard speech."""
    symbols = piece_ngram(data) if name == "subwords" else character_ngram(data)
    layer, ngrams = recog.PhoneLayer.load(file_of(name)), (small_ngram(data), symbols)
    layer = with_ngram_weights(layer, ngrams, speech_of(name, [1.0]), words)
    layer.save(file_of(name))


def tune_for_hotwords(name: str) -> None:
    """Letters take Common Voice: wav2vec2 has heard the books, and learners say few rare words."""
    layer = recog.PhoneLayer.load(file_of(name))
    if name == "hama":
        folds = [whole(layer, data.posteriors("train")[::6], words)]
    else:
        voices = recog.read_transcripts(data.folder / "commonvoice" / "train.text")
        folds = [
            Fold(own, [example for example in tested if example.piece.table.id in voices])
            for own, tested in folds_for(layer, speech_of(name))
        ]
    with_hotword_score(layer, folds, data).save(file_of(name))


def learn_delays(name: str) -> None:
    """From PocketSphinx's alignments, which the learners' speech is too far from."""
    native = "librispeech", "commonvoice"
    times = read_word_times(training_times(data, native, words))
    if name == "hama":
        heard = [*data.posteriors("train"), *corpora.heard_by_hama(data, "commonvoice")]
    elif name == "wav2vec2-letters":
        heard = [item for corpus in native for item in corpora.letters(data, corpus, "train")]
    else:
        folders = [corpora.audio_folder(data, corpus, "train") for corpus in native]
        heard = all_of(recog.read_utterances(folders, front_end=name))[::4]
    examples = [Example(item.source.whole(), []) for item in heard if item.id in times]
    with Workers(Setting(recog.Model.load(), {})) as workers:
        layer = with_delays(recog.PhoneLayer.load(file_of(name)), workers, examples, times)
    layer.save(file_of(name))


def tune_for_mismatches(name: str) -> None:
    """Letters take Common Voice alone, since wav2vec2 has heard the books."""
    if name == "hama":
        heard = [*data.posteriors("train")[::12], *corpora.heard_by_hama(data, "commonvoice")[::6]]
    else:
        heard = corpora.letters(data, "commonvoice", "train")[::3]
    with_mismatch_bonuses(recog.PhoneLayer.load(file_of(name)), heard, words).save(file_of(name))


def train(name: str) -> recog.PhoneLayer:
    if name == "timit":
        return recog.train_phone_layer(
            recog.read_utterances(data.folder / "timit" / "wrdalign.timit")
        )
    if name == "hama":
        return recog.train_phone_layer(hama(), words)
    if name == "pocketsphinx":
        return recog.train_phone_layer(data.lattices("train"), words, rounds=6)
    if name in LETTER_LAYERS:
        return recog.train_phone_layer(speech_of(name), words, general=name != "wav2vec2-letters")
    if name == "wav2vec2":
        both = [item for corpus in CORPORA for item in corpora.both_heads(data, corpus, "train")]
        return recog.train_phone_layer(both, words)
    matrices = varied(data.posteriors("train")[::10] + held_out("phones"), PHONE_SHARPNESS)
    mixed = matrices + data.lattices("train")[::40]
    return recog.train_phone_layer(mixed, words, general=True)


def signatures() -> str:
    hama, head, spelled = (
        [*map(corpora.table_of, own)]
        for own in (data.posteriors("train"), held_out("phones"), letters())
    )
    return signatures_text({
        "hama": Signature.fit(hama, [*head, *map(corpora.table_of, held_out("other-phones"))]),
        "wav2vec2-letters": Signature.fit(spelled, []),
    })  # fmt: skip


for name in data.options.only.split(",") if data.options.only else STEPS:
    if name == "signatures":
        (ROOT / "models" / SIGNATURES).write_text(signatures() + "\n", "utf-8")
    elif name.startswith("open-"):
        tune_open(name.removeprefix("open-"))
    elif name.startswith("ngrams-"):
        tune_for_ngrams(name.removeprefix("ngrams-"))
    elif name == "balance":
        model, layer = recog.Model.load(), recog.PhoneLayer.load(file_of("hama"))
        with_balance(model, layer, halves(hama(), words)).save(ROOT / "models" / "english")
    elif name.startswith("hotwords-"):
        tune_for_hotwords(name.removeprefix("hotwords-"))
    elif name.startswith("delays-"):
        learn_delays(name.removeprefix("delays-"))
    elif name.startswith("mismatches-"):
        tune_for_mismatches(name.removeprefix("mismatches-"))
    elif name == "estimator":
        train_estimator(data.timit()).save(ROOT / "models" / "timit.estimator")
    else:
        layer = train(name).with_weights(**SETTINGS.get(name, {}))
        layer.save(file_of(name))

layers = {name: recog.PhoneLayer.load(file_of(name)) for name in sorted(LAYERS, key=file_of)}
print_table(
    "The main weights of each layer:",
    ["layer", *WEIGHTS],
    [
        (name, *(f"{getattr(layer.weights, w):g}" for w in WEIGHTS))
        for name, layer in layers.items()
    ],
)
