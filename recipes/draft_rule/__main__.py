"""Build the layer and the rule of `revise`, from drafts of the training speech alone."""

import multiprocessing
import random
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, product
from typing import Any

import numpy as np

import recog
from recipes.common import corpora
from recipes.common.data import ROOT, Data
from recipes.common.report import print_table
from recipes.common.whisper import read_texts, whisper_drafts
from recipes.draft_rule.examples import Trials, spoken
from recipes.draft_rule.layer import draft_layer, mishearings
from recipes.draft_rule.lists import Words
from recipes.draft_rule.poor_audio import poor_letters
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

data = Data(__doc__)
said, model = corpora.words_of(data, "train"), recog.Model.load()
words = Words.of(data, model)
speech = {
    "phones": [*data.posteriors("train"), *corpora.heard_by_hama(data, "commonvoice")],
    "letters": [
        *(item for corpus in corpora.CORPORA for item in corpora.letters(data, corpus, "train")),
        *poor_letters(data),
    ],
}


def decoded(utterances: Iterable[recog.Utterance], **options: str) -> dict[str, str]:
    decoder = recog.Decoder(model, **options)  # type: ignore[arg-type]
    return {item.id: decoder.decode(item).text for item in utterances}


def by_whisper() -> list[dict[str, str]]:
    """To save time, whisper-small and the learners have only the clips that also have letters."""
    native, some = corpora.CORPORA[:2], {item.id for item in speech["letters"]}
    paths = [
        *(whisper_drafts(data, size, c, "train") for size in ("tiny", "base") for c in native),
        *(whisper_drafts(data, "small", c, "train", only=some, packed=True) for c in native),
        whisper_drafts(data, "base", "speechocean", "train", only=some),
    ]
    return [*map(read_texts, paths)]


def by_others() -> list[dict[str, str]]:
    """Recognizers that spell by sound, and write no capitals."""
    noise = np.random.default_rng(0)
    noisy = (
        corpora.altered(item, lambda scores: scores + NOISE * noise.standard_normal(scores.shape))
        for item in data.posteriors("train")
    )
    unseen = [item for c in corpora.CORPORA[1:] for item in corpora.letters(data, c, "train")]
    by_phones = (decoded(heard, mode="open") for heard in (speech["phones"], noisy))
    return [*by_phones, decoded(unseen, lm="none")]


def examples(seed: int, task: Round) -> list[Any]:
    name, texts, sizes = task
    heard = {item.id: item for item in speech[name]} if name in speech else None
    trials = Trials(decoder, layer, said, words, random.Random(seed))
    return list(trials.examples(texts, sizes, heard, UNLISTED[name]))


def fitted(name: str, rounds: Iterable[Round]) -> Rule:
    pairs = chain.from_iterable(pool.starmap(examples, enumerate(rounds), chunksize=1))
    rows, outcomes = (np.concatenate(columns) for columns in zip(*pairs, strict=True))
    counts.append((name, f"{len(rows):,}", f"{(outcomes == RIGHT).sum():,}"))
    return Rule.fit(rows, outcomes, FUTILITY)


whispered, others = by_whisper(), by_others()
pairs = [
    pair
    for texts in whispered + others
    for id, text in texts.items()
    for pair in mishearings(spoken(" ".join(said[id])), spoken(text), words.commons[1])
]
draft_layer(model, pairs).save(path := ROOT / "models" / f"{LAYER}.phones")
layer, decoder, counts = LayerSource.of(path), recog.Decoder(model), list[tuple[str, str, str]]()
with multiprocessing.get_context("fork").Pool() as pool:
    alone = [*product(["text"], whispered, FOR_TEXT), *product(["text"], others, FOR_TEXT[3:])]
    rules = Rules(fitted("text", alone), fitted("speech", product(speech, whispered, FOR_SPEECH)))
rules.save(ROOT / "models" / FILE)
print_table(
    f"The layer learned from {len(pairs):,} mishearings. The rules learned from these:",
    ["rule", "proposals", "right ones"],
    counts,
)
