"""The model of unknown words, trained without one thing or another."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

import recog
from recipes.common.data import Data
from recipes.common.page import Page, Row
from recog._util.ragged import Ragged
from recog.hierarchy.hierarchy import Hierarchy
from recog.lexicon.treebank import Treebank
from recog.lm.kneser_ney import estimate

# The order of the columns, and the layers that are left out.
_VARIANTS = {
    "the whole hierarchy": (5, ()),
    "without morphs": (5, ("morph",)),
    "without stress": (5, ("stress",)),
    "order 2: the layered bigram": (2, ()),
}


def hierarchy(data: Data, page: Page) -> None:
    model, english, references = data.small_model(), recog.Model.load(), data.words("dev")
    parts, bank = model.parts, model.parts.lexicon.treebank
    spoken = {word for words in data.words("train").values() for word in words}
    rare = sorted(word for word in spoken if word not in model and word in english)
    strings = [bank.encoded(english.parse(word).phonemes) for word in rare]

    def perplexity(log_probability: float) -> str:
        return f"{math.exp(-log_probability / sum(len(s) + 1 for s in strings)):.2f}"

    def rows() -> Iterator[Row]:
        for name, (order, omitted) in _VARIANTS.items():
            trained = Hierarchy.train(bank, parts.word_ngram, order, omitted)
            new = _chances_as_new_words(trained, bank, strings)
            listed = np.array([_chance_of_morphs(trained, model, sounds) for sounds in strings])
            totals = (np.log(chances).sum() for chances in (new, trained.shares.new * new + listed))
            decoder = recog.Decoder(
                recog.Model(parts.with_parts({"hierarchy": trained})), mode="open"
            )
            heard = data.posteriors("dev")
            texts = [(references[item.id], decoder.decode(item).text.split()) for item in heard]
            pairs = (pair for sentences in texts for pair in recog.align_words(*sentences))
            right = [said == word for said, word in pairs if said and said not in model]
            yield name, *map(perplexity, totals), sum(right) / len(right), recog.score(texts).wer
        flat = estimate(_numbered(bank.sounds), bank.alphabet.symbols, 6, discount_scale=1.05)
        yield (
            "a 6-gram of phonemes",
            perplexity(flat.score_rows(_numbered(strings)).sum()),
            "",
            "",
            "",
        )

    header = ["model", "perplexity of the columns", "with listed morphs", "spelled %", "WER %"]
    page.table("hierarchy", header, rows())


def _chances_as_new_words(trained: Hierarchy, bank: Treebank, strings: Sequence[str]) -> np.ndarray:
    """Of each string of sounds, summed over its parses."""
    model, tokens_of, chances = trained.new_words, defaultdict(list), []
    for token, (column, is_final) in enumerate(zip(model.columns, model.is_final, strict=True)):
        tokens_of[bank.encoded([column.phoneme]), is_final].append(token)
    for sounds in strings:
        histories, scores = np.array([model.ngram.start]), np.zeros(1)
        for place, sound in enumerate(sounds):
            tokens = tokens_of[sound, place == len(sounds) - 1] or [0]
            steps, following = model.ngram.advance_all(
                np.repeat(histories, len(tokens)), np.tile(tokens, len(histories))
            )
            histories, merged = np.unique(following, return_inverse=True)
            scores = np.log(np.bincount(merged, np.exp(np.repeat(scores, len(tokens)) + steps)))
        chances.append(np.exp(scores).sum())
    return np.array(chances)


def _chance_of_morphs(trained: Hierarchy, model: recog.Model, sounds: str) -> float:
    return sum(math.exp(p.score) for p in trained.parses(sounds) if p.spelling not in model)


def _numbered(strings: Sequence[str]) -> Ragged:
    return Ragged.of([ord(sound) - ord("A") for sound in sounds] for sounds in strings)
