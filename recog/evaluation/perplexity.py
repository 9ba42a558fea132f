"""How well an n-gram of words or of morphs predicts a text, word by word."""

import math
import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recog._util.files import PathLike
from recog._util.ragged import Ragged
from recog.errors import RecogError
from recog.lexicon.morphs import tokens_of
from recog.lm.ngram import END, UNKNOWN
from recog.lm.reading import NGramFile
from recog.lm.training import read_corpus
from recog.lm.unknown_words import is_word
from recog.model import Model, as_model
from recog.model.morph_analysis import MorphAnalyser
from recog.networks.vocabulary import Vocabulary


class Perplexity(NamedTuple):
    """An n-gram's fit to a text.

    Args:
        units: how many words or morphs it has.
        words: in the text.
        coverage: the share of those that it has, or that its morphs can spell.
        perplexity: for each of the covered words and each sentence's end, whatever the units.
    """

    units: int
    words: int
    coverage: float
    perplexity: float


def perplexity(
    lm: PathLike, texts: PathLike | Sequence[PathLike], *, model: Model | PathLike | None = None
) -> Perplexity:
    """Measure an n-gram on some text. A word that it does not cover is `<unk>` to those after it.

    Args:
        lm: an n-gram of words or of tagged morphs.
        texts: files or folders of words, as `train_ngram` reads them.
        model: a Model or its folder, whose morphs and language these are; by default English.

    Returns:
        The coverage and the perplexity.

    Raises:
        RecogError: if a file cannot be read, or the model lacks most of the morphs.
    """
    model, file = as_model(model), NGramFile.read(lm)
    vocabulary = Vocabulary(model.parts, [file])
    if vocabulary.has_morphs:
        vocabulary.check_morphs()
    language = vocabulary.language
    texts = [texts] if isinstance(texts, str | os.PathLike) else texts
    if (corpus := read_corpus(texts, model.language, language.words)).is_tagged:
        raise RecogError(f"{corpus.name}: it has tagged morphs. Give the words, which are counted.")
    words = list(filter(is_word, corpus.words))
    if vocabulary.has_morphs:
        cuts = MorphAnalyser(model.parts).cut(words, vocabulary.morphs)
        spelled = {word: tokens_of(morphs) for word, morphs in cuts.items() if morphs}
    else:
        spelled = {word: (word,) for word in words if word in language.index}
    index = language.unit_index
    table = Ragged.of([index[u] for u in spelled.get(word, [UNKNOWN])] for word in corpus.words)
    sentences, total = corpus.sentences.expanded(table), 0.0
    for row in range(sentences.rows):
        tokens = [*sentences.row(row), index[END]]
        total += language.score(tokens, as_sentence=True)[
            np.not_equal(tokens, index[UNKNOWN])
        ].sum()
    size = len(corpus.sentences.values)
    covered = size - int(np.count_nonzero(sentences.values == index[UNKNOWN]))
    units = sum(map(is_word, file.vocabulary))
    return Perplexity(units, size, covered / size, math.exp(-total / (covered + sentences.rows)))
