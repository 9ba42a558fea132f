"""Lists of hot words as Le et al. (2021) draw them, and their two error rates."""

import random
from collections import Counter
from collections.abc import Mapping, Sequence

import recog
from recipes.common import corpora
from recipes.common.data import Data

Lists = Mapping[str, Sequence[str]]

_COMMON_WORDS, _DISTRACTORS = 5000, 100
_SCORES = (-6.5, -5.5, -4.5, -3.5, -2.5, -1.5)


def dev_lists(data: Data) -> Lists:
    rows = (
        line.split("\t")
        for line in (data.librispeech / "dev.hotwords").read_text("utf-8").splitlines()
    )
    return {id: phrases for id, *phrases in rows}


def drawn_lists(data: Data) -> Lists:
    """Each training utterance's rare words, among others drawn from the lexicon and the texts."""
    texts, lots = corpora.words_of(data, "train"), random.Random(0)
    common = set((data.english / "top10k.txt").read_text("utf-8").split()[:_COMMON_WORDS])
    spoken = {word for words in texts.values() for word in words}
    rare = sorted((spoken | set(recog.Model.load().vocabulary)) - common)
    return {
        id: sorted(set(words) - common) + lots.sample(rare, _DISTRACTORS)
        for id, words in texts.items()
    }


def error_rates(found: Lists, references: Lists, lists: Lists) -> tuple[float, float]:
    """On the listed words, and on the others. An inserted word counts where it belongs."""
    words, errors = Counter[bool](), Counter[bool]()
    for id, hypothesis in found.items():
        for wanted, word in recog.align_words(references[id], hypothesis):
            words[wanted in lists[id]] += wanted is not None
            errors[(wanted or word) in lists[id]] += wanted != word
    return errors[True] / words[True], errors[False] / words[False]


def with_hotword_score(
    layer: recog.PhoneLayer, utterances: Sequence[recog.Utterance], data: Data
) -> recog.PhoneLayer:
    """The layer with the `hotword_score` of the fewest errors.

    Every other utterance gets a list of distractors alone, as where no hot word is said.
    """
    texts, drawn = corpora.words_of(data, "train"), drawn_lists(data)
    lists = {item.id: drawn[item.id] for item in utterances}
    lists |= {u.id: sorted(set(drawn[u.id]) - set(texts[u.id])) for u in utterances[::2]}

    def errors(layer: recog.PhoneLayer) -> int:
        decoder = recog.Decoder(phone_layer=layer, mode="open")
        found = (decoder.decode(u, hotwords=lists[u.id]).text.split() for u in utterances)
        return recog.score(zip((texts[u.id] for u in utterances), found, strict=True)).errors

    return min((layer.with_weights(hotword_score=score) for score in _SCORES), key=errors)
