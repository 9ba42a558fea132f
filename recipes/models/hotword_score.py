"""Choosing how far a layer raises hot words, on lists drawn as Le et al. (2021) draw them."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

import recog
from recipes.common import corpora
from recipes.common.data import Data
from recipes.common.hotwords import Lists
from recog.acoustics.sources import Given
from recog.adaptation.folds import Fold
from recog.adaptation.tuning import noise_in
from recog.terminals.weights import Weights

_COMMON_WORDS, _DISTRACTORS = 5000, 100
_WORTH = 4  # In errors. Whoever lists a word cares more for it than for the others.
_SCORES = (-6.5, -5.5, -4.5, -3.5, -2.5, -1.5)


def drawn_lists(data: Data) -> Lists:
    """Each training utterance's rare words, among others drawn from the lexicon and the texts."""
    texts, draws = corpora.words_of(data, "train"), random.Random(0)
    known = corpora.by_frequency(recog.Model.load())
    common = set(known[:_COMMON_WORDS])
    spoken = {word for words in texts.values() for word in words}
    rare = sorted((spoken | set(known)) - common)
    return {
        id: sorted(set(words) - common) + draws.sample(rare, _DISTRACTORS)
        for id, words in texts.items()
    }


def with_hotword_score(
    layer: recog.PhoneLayer, folds: Sequence[Fold], data: Data
) -> recog.PhoneLayer:
    """The layer with the highest `hotword_score` that has about the fewest errors.

    A missed hot word counts more. Every other utterance gets a list of distractors alone, as
    where no hot word is said.
    """
    drawn = drawn_lists(data)

    def errors(fold: Fold, weights: Weights) -> Iterator[int]:
        decoder = recog.Decoder(phone_layer=replace(fold.layer, weights=weights), mode="open")
        for number, (piece, said, _) in enumerate(fold.tested):
            listed = [word for word in drawn[piece.table.id] if number % 2 or word not in said]
            item = recog.Utterance(piece.table.id, None, Given(piece))
            recognized = decoder.decode(item, hotwords=listed).text.split()
            wrong = (
                wanted for wanted, word in recog.align_words(said, recognized) if wanted != word
            )
            yield from (_WORTH if wanted in listed else 1 for wanted in wrong)

    trials = [layer.with_weights(hotword_score=score) for score in _SCORES]
    costs = [sum(sum(errors(fold, trial.weights)) for fold in folds) for trial in trials]
    print("Errors by hotword_score:", dict(zip(_SCORES, costs, strict=True)))
    most = min(costs) + noise_in(min(costs))
    return [trial for trial, cost in zip(trials, costs, strict=True) if cost <= most][-1]
