"""What each layer of the hierarchy, and each term of the phone layer, is worth."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import recog
from recipes.common.data import Data
from recipes.common.decoding import wer
from recipes.common.report import print_table
from recog._util.ragged import Ragged
from recog.hierarchy.hierarchy import Hierarchy
from recog.lm.kneser_ney import estimate

# The order of the columns, and the layers that are left out.
VARIANTS = {
    "the whole": (5, ()),
    "without morphs": (5, ("morph",)),
    "without stress": (5, ("stress",)),
    "order 2: the layered bigram": (2, ()),
}
TERMS = ("detail_scale", "context_scale", "prediction_scale", "gap_scale", "boundary_scale")

data = Data(__doc__)
model, references = data.vocabulary_model(data.english / "vocabulary-20k.txt"), data.words("dev")
utterances, parts, english = data.posteriors("dev"), model.parts, recog.Model.load()
bank = parts.lexicon.treebank
# The held-out rare words: those of the training text that CMUdict has and the model lacks.
rare = sorted(
    {w for words in data.words("train").values() for w in words if w not in model and w in english}
)
trees = [english.parse(word) for word in rare]
size = sum(len(tree.phonemes) + 1 for tree in trees)


def perplexity(hierarchy: Hierarchy, *, with_morphs: bool) -> float:
    """Of the phonemes, over all parses."""
    new_words, total = hierarchy.new_words, 0.0
    tokens_of = defaultdict(list)
    for token, (column, is_final) in enumerate(
        zip(new_words.columns, new_words.is_final, strict=True)
    ):
        tokens_of[bank.encoded([column.phoneme]), is_final].append(token)
    for sounds in (bank.encoded(tree.phonemes) for tree in trees):
        histories, scores = np.array([new_words.ngram.start]), np.zeros(1)
        for place, sound in enumerate(sounds):
            tokens = tokens_of[sound, place == len(sounds) - 1] or [0]
            steps, following = new_words.ngram.advance_all(
                np.repeat(histories, len(tokens)), np.tile(tokens, len(histories))
            )
            histories, merged = np.unique(following, return_inverse=True)
            scores = np.log(np.bincount(merged, np.exp(np.repeat(scores, len(tokens)) + steps)))
        chance = np.exp(scores).sum()
        if with_morphs:
            paths = (path for path in hierarchy.parses(sounds) if path.spelling not in model)
            chance = hierarchy.shares.new * chance + sum(math.exp(path.score) for path in paths)
        total += math.log(chance)
    return math.exp(-total / size)


def flat_perplexity() -> float:
    def rows(strings: list[str]) -> Ragged:
        return Ragged.of([ord(sound) - ord("A") for sound in sounds] for sounds in strings)

    ngram = estimate(rows(bank.sounds), bank.alphabet.symbols, 6, discount_scale=1.05)
    return math.exp(
        -ngram.score_rows(rows([bank.encoded(tree.phonemes) for tree in trees])).sum() / size
    )


def layers() -> Iterator[tuple[object, ...]]:
    for name, (order, omitted) in VARIANTS.items():
        hierarchy = Hierarchy.train(bank, parts.word_ngram, order, omitted)
        decoder = recog.Decoder(
            recog.Model(parts.with_parts({"hierarchy": hierarchy})), mode="open"
        )
        texts = [(references[item.id], decoder.decode(item).text.split()) for item in utterances]
        right = [
            a == b for pair in texts for a, b in recog.align_words(*pair) if a and a not in model
        ]
        perplexities = (f"{perplexity(hierarchy, with_morphs=both):.2f}" for both in (False, True))
        yield name, *perplexities, sum(right) / len(right), recog.score(texts).wer
    yield "a 6-gram of phonemes", f"{flat_perplexity():.2f}", "", "", ""


header = ["model", "perplexity of the columns", "with listed morphs", "spelled exactly %", "WER %"]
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
