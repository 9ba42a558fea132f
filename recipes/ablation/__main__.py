"""What each layer of the hierarchy, and each term of the phone layer, is worth."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import recog
from recipes.common.data import Data
from recipes.common.decoding import wer
from recipes.common.report import print_table
from recog._util.ragged import Ragged
from recog.hierarchy.roots import column_model
from recog.lm.kneser_ney import estimate
from recog.model.parts import Parts

OMISSIONS = ((), ("morph",), ("stress",), ("part",), ("morph", "stress", "part"))
TERMS = ("detail_scale", "context_scale", "prediction_scale", "gap_scale")

data = Data(__doc__)
model, references = data.vocabulary_model(data.english / "vocabulary-20k.txt"), data.words("dev")
utterances, parts, english = data.posteriors("dev"), model.parts, recog.Model.load()
bank, units = parts.lexicon.treebank, parts.units
# The held-out rare words: those of the training text that CMUdict has and the model lacks.
rare = sorted(
    {w for words in data.words("train").values() for w in words if w not in model and w in english}
)
trees = [english.parse(word) for word in rare]
size = sum(len(tree.phonemes) + 1 for tree in trees)


def perplexity(omitted: tuple[str, ...]) -> float:
    """Of the phonemes, over all parses. A root's stress and syllables are summed out."""
    roots = column_model(units.of_treebank(bank), units, set(omitted) - {"morph"})
    morphs, total = parts.hierarchy.morphs, 0.0
    said = [units.listed[unit] for unit in roots.units]
    for tree in trees:
        histories, scores = np.array([roots.ngram.start]), np.zeros(1)
        for place, phoneme in enumerate(tree.phonemes):
            wanted = bank.alphabet.name(phoneme), place == 0, place == len(tree.phonemes) - 1
            tokens = [
                n for n, u in enumerate(said) if (u.phoneme, u.initial, u.final) == wanted
            ] or [0]
            steps, following = roots.ngram.advance_all(
                np.repeat(histories, len(tokens)), np.tile(tokens, len(histories))
            )
            histories, merged = np.unique(following, return_inverse=True)
            scores = np.log(np.bincount(merged, np.exp(np.repeat(scores, len(tokens)) + steps)))
        chance = np.exp(scores).sum()
        if "morph" not in omitted:
            paths = morphs.parses(bank.encoded(tree.phonemes))
            chance = morphs.root_share * chance + sum(
                math.exp(p.score) for p in paths if p.spelling not in model
            )
        total += math.log(chance)
    return math.exp(-total / size)


def flat_perplexity() -> float:
    def rows(strings: list[str]) -> Ragged:
        return Ragged.of([ord(sound) - ord("A") for sound in sounds] for sounds in strings)

    ngram = estimate(rows(bank.sounds), bank.alphabet.symbols, 6, discount_scale=1.2)
    return math.exp(
        -ngram.score_rows(rows([bank.encoded(tree.phonemes) for tree in trees])).sum() / size
    )


def layers() -> Iterator[tuple[object, ...]]:
    for omitted in OMISSIONS:
        trained = {
            "lexicon": parts.lexicon,
            "letters": parts.letters,
            "word-ngram": parts.word_ngram,
        }
        own = Parts(
            trained | {"hierarchy": replace(parts.hierarchy, omitted=omitted)}, {}, parts.about
        )
        decoder = recog.Decoder(recog.Model(own), mode="open")
        texts = [(references[item.id], decoder.decode(item).text.split()) for item in utterances]
        right = [
            a == b for pair in texts for a, b in recog.align_words(*pair) if a and a not in model
        ]
        yield (
            ", ".join(omitted) or "none",
            f"{perplexity(omitted):.2f}",
            sum(right) / len(right),
            recog.score(texts).wer,
        )
    yield "all: a 6-gram of phonemes", f"{flat_perplexity():.2f}", "", ""


header = ["layers left out", "perplexity", "spelled exactly %", "WER %"]
print_table(f"The 20,000-word model; perplexity on {len(rare):,} words:", header, layers())

hama = recog.PhoneLayer.load("hama")
variants = {"none": hama} | {name: hama.with_weights(**{name: 0.0}) for name in TERMS}
print_table(
    "The shipped model and `hama`:",
    ["term left out", "WER %"],
    (
        (name, wer(recog.Decoder(phone_layer=layer), utterances, references))
        for name, layer in variants.items()
    ),
)
