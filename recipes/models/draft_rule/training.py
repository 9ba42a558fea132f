"""The layer and the rule of `revise`, from drafts of the training speech alone."""

import os
import random
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np

import recog
from recipes.common import corpora
from recipes.common.data import ROOT, Data
from recipes.common.page import Page
from recipes.common.whisper import read_texts, whisper_drafts
from recipes.models.draft_rule.examples import Trials, spoken
from recipes.models.draft_rule.layer import draft_layer, mishearings
from recipes.models.draft_rule.lists import Words
from recipes.models.draft_rule.poor_audio import poor_letters
from recog._util.parallel import Workers
from recog.revision.reviser import LAYER
from recog.revision.rule import FILE, RIGHT, Rule, Rules
from recog.terminals.phone_layer import LayerSource

# A futile change is made only if it is right at least once in five times.
FUTILITY = 0.25
# Each recognizer's texts are cut into drafts once for each of these, with new lists.
SHORT, MIDDLE, LONG, LONGEST = (1, 2, 3, 5), (10, 20, 40), (60, 120, 250), (100, 250, 500)
FOR_TEXT = SHORT, SHORT, MIDDLE, MIDDLE, LONG, LONGEST, LONGEST, LONGEST
FOR_SPEECH = SHORT, MIDDLE, LONG, LONG
UNLISTED = {"text": 0.0, "phones": 0.2, "letters": 0.5}  # The share of drafts that get no list.
NOISE = 1.5  # On log posteriors, for a recognizer that errs more.

Round = tuple[str, Mapping[str, str], Sequence[int]]  # What is given, the texts, and their sizes.


class _Setting(NamedTuple):
    decoder: recog.Decoder
    layer: LayerSource
    said: Mapping[str, list[str]]
    words: Words
    speech: Mapping[str, list[recog.Utterance]]


def drafts(data: Data, page: Page) -> None:
    said, model = corpora.words_of(data, "train"), recog.Model.load()
    letters = (u for corpus in corpora.CORPORA for u in corpora.letters(data, corpus, "train"))
    speech = {
        "phones": [*data.posteriors("train"), *corpora.heard_by_hama(data, "commonvoice")],
        "letters": [*letters, *poor_letters(data)],
    }
    whispered, words = _by_whisper(data, speech["letters"]), Words.of(data, model)
    others = _by_others(data, speech["phones"])
    pairs = [
        pair
        for texts in whispered + others
        for id, text in texts.items()
        for pair in mishearings(spoken(" ".join(said[id])), spoken(text), words.commons[1])
    ]
    draft_layer(model, pairs).save(path := ROOT / "models" / f"{LAYER}.phones")
    rounds: dict[str, list[Round]] = {
        "text": [*product(["text"], whispered, FOR_TEXT), *product(["text"], others, FOR_TEXT[3:])],
        "speech": [*product(speech, whispered, FOR_SPEECH)],
    }
    setting = _Setting(recog.Decoder(model), LayerSource.of(path), said, words, speech)
    with Workers(setting, os.cpu_count() or 1) as workers:
        Rules(*(_fitted(workers, tasks) for tasks in rounds.values())).save(ROOT / "models" / FILE)


def _by_whisper(data: Data, with_letters: list[recog.Utterance]) -> list[dict[str, str]]:
    """To save time, whisper-small and the learners have only the clips that also have letters."""
    native, some = corpora.CORPORA[:2], {item.id for item in with_letters}
    paths = [
        *(whisper_drafts(data, size, c, "train") for size in ("tiny", "base") for c in native),
        *(whisper_drafts(data, "small", c, "train", only=some, packed=True) for c in native),
        whisper_drafts(data, "base", "speechocean", "train", only=some),
    ]
    return [*map(read_texts, paths)]


def _by_others(data: Data, phones: list[recog.Utterance]) -> list[dict[str, str]]:
    """Recognizers that spell by sound, and write no capitals."""
    noise = np.random.default_rng(0)
    noisy = (
        corpora.altered(item, lambda scores: scores + NOISE * noise.standard_normal(scores.shape))
        for item in data.posteriors("train")
    )
    unseen = [item for c in corpora.CORPORA[1:] for item in corpora.letters(data, c, "train")]
    by_sound, greedy = recog.Decoder(mode="open"), recog.Decoder(lm="none")
    runs = (by_sound, phones), (by_sound, noisy), (greedy, unseen)
    return [{item.id: decoder.decode(item).text for item in heard} for decoder, heard in runs]


def _fitted(workers: Workers[_Setting], rounds: Iterable[Round]) -> Rule:
    pairs = chain.from_iterable(workers.map(_examples, enumerate(rounds)))
    rows, outcomes = (np.concatenate(columns) for columns in zip(*pairs, strict=True))
    print(f"{len(rows):,} proposals, of which {(outcomes == RIGHT).sum():,} are right")
    return Rule.fit(rows, outcomes, FUTILITY)


def _examples(setting: _Setting, task: tuple[int, Round]) -> list[Any]:
    (seed, (name, texts, sizes)), (decoder, layer, said, words, speech) = task, setting
    heard = {item.id: item for item in speech[name]} if name in speech else None
    trials = Trials(decoder, layer, said, words, random.Random(seed))
    return list(trials.examples(texts, sizes, heard, UNLISTED[name]))
