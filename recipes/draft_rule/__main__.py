"""Build the layer and the rule of `revise`, from drafts of the training speech alone."""

import random
from collections.abc import Iterable, Mapping

import numpy as np

import recog
from recipes.common import corpora
from recipes.common.data import ROOT, Data
from recipes.common.report import print_table
from recipes.common.whisper import read_texts, whisper_drafts
from recipes.draft_rule.examples import Trials, spoken
from recipes.draft_rule.layer import draft_layer, mishearings
from recipes.draft_rule.lists import Words
from recog.revision.reviser import LAYER
from recog.revision.rule import FILE, RIGHT, Rule, Rules
from recog.terminals.phone_layer import LayerSource

# A futile change is made only if it is right at least once in five times.
FUTILITY = 0.25
# How often each draft is given new lists, for each rule; and the share that is given none.
ROUNDS, UNLISTED = {"text": 6, "phones": 3, "letters": 3}, {"phones": 0.2, "letters": 0.5}
NOISE = 1.5  # On log posteriors, for a recognizer that errs more.

data = Data(__doc__)
said, model = corpora.words_of(data, "train"), recog.Model.load()
words = Words.of(data, model)
speech = {
    "phones": [*data.posteriors("train"), *corpora.heard_by_hama(data, "commonvoice")],
    "letters": [item for c in corpora.CORPORA for item in corpora.letters(data, c, "train")],
}


def decoded(utterances: Iterable[recog.Utterance], **options: str) -> dict[str, str]:
    decoder = recog.Decoder(model, **options)  # type: ignore[arg-type]
    return {item.id: decoder.decode(item).text for item in utterances}


def by_whisper() -> list[dict[str, str]]:
    """The learners' errors are seldom in names, so only those that also have letters are taken."""
    sources = [(size, c) for size in ("tiny", "base") for c in ("librispeech", "commonvoice")]
    paths = [whisper_drafts(data, size, corpus, "train") for size, corpus in sources]
    with_letters = {item.id for item in speech["letters"]}
    paths.append(whisper_drafts(data, "base", "speechocean", "train", only=with_letters))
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


def fitted(name: str, drafts: Iterable[Mapping[str, str]]) -> Rule:
    heard = {item.id: item for item in speech[name]} if name in speech else None
    trials = Trials(recog.Decoder(model), layer, said, words, random.Random(0))
    examples = [
        example
        for texts in drafts
        for example in trials.examples(texts, heard, UNLISTED.get(name, 0.0))
    ]
    rows, outcomes = (np.concatenate(columns) for columns in zip(*examples, strict=True))
    sizes.append((name, f"{len(rows):,}", f"{(outcomes == RIGHT).sum():,}"))
    return Rule.fit(rows, outcomes, FUTILITY)


whispered, others = by_whisper(), by_others()
pairs = [
    pair
    for texts in whispered + others
    for id, text in texts.items()
    for pair in mishearings(spoken(" ".join(said[id])), spoken(text), words.commons[1])
]
draft_layer(model, pairs).save(path := ROOT / "models" / f"{LAYER}.phones")
layer, sizes = LayerSource.of(path), list[tuple[str, str, str]]()
Rules(
    text=fitted("text", whispered * ROUNDS["text"] + others * (ROUNDS["text"] // 2)),
    phones=fitted("phones", whispered * ROUNDS["phones"]),
    letters=fitted("letters", whispered * ROUNDS["letters"]),
).save(ROOT / "models" / FILE)
print_table(
    f"The layer learned from {len(pairs):,} mishearings. The rules learned from these:",
    ["rule", "proposals", "right ones"],
    sizes,
)
