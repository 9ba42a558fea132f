"""Estimating an n-gram of words or of morphs from text."""

import os
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.files import note_input
from recog._util.files import PathLike
from recog._util.memory import collector_paused
from recog._util.outputs import protecting, writing
from recog._util.ragged import Ragged, numbered
from recog.errors import RecogError, log
from recog.lexicon.morphs import Morph, has_marks, spelling_of, tokens_of
from recog.lexicon.word_lists import read_words
from recog.lm.arpa import arpa_blocks
from recog.lm.kneser_ney import estimate
from recog.lm.ngram import UNKNOWN, NGram
from recog.lm.text import text_files
from recog.lm.training import Corpus, check_sizes, read_corpus, word_ngram
from recog.model import Model, as_model
from recog.model.morph_analysis import MorphAnalyser
from recog.model.parts import Parts

UNITS = ("words", "morphs")


class _Word(NamedTuple):
    spelling: str
    given: tuple[str, ...] = ()  # Its tokens, if the text has it as morphs.


def train_ngram(
    texts: PathLike | Sequence[PathLike],
    path: PathLike,
    *,
    order: int = 3,
    vocabulary: PathLike | None = None,
    min_count: int = 1,
    language: str = "en",
    unit: str | None = None,
    model: Model | PathLike | None = None,
    max_morphs: int | None = None,
    max_words: int | None = None,
) -> None:
    """Estimate a modified Kneser-Ney n-gram (Chen and Goodman 1998), and write it as ARPA.

    Args:
        texts: files or folders of text as it is written, or of tagged morphs, compressed or not.
        path: the ARPA file.
        order: the longest n-grams.
        vocabulary: a word list or lexicon. Other words count as `<unk>`. Without one, `<unk>`
            takes the contexts of the words that occur once, which keep them too.
        min_count: prunes the n-grams of three units or more that occur less often.
        language: the code of the language in which numbers are spoken. A `model` brings its own
            in place of the default.
        unit: `words` or `morphs`; by default what the texts have.
        model: a Model or its folder, whose morphs are used; by default the shipped English one.
            For words, its lexicon is the `vocabulary` if no other is given.
        max_morphs: the most tokens of a morph n-gram. Rarer morphs are made of smaller ones.
        max_words: the most words of a word n-gram. Those that are rarer in the texts are `<unk>`.

    Raises:
        RecogError: if a file cannot be read or written, the texts have no words, `path` is one of
            the inputs, or the options do not suit the unit.
    """
    texts = [texts] if isinstance(texts, str | os.PathLike) else texts
    check_sizes(order, min_count)
    check_unit(unit)
    wants_words = unit == "words" or max_words is not None
    wants_morphs = unit == "morphs" or max_morphs is not None
    if wants_words and wants_morphs:
        raise RecogError("--max-morphs is for --unit morphs, and --max-words for words. Give one.")
    if max_words is not None and max_words < 1:
        raise RecogError(f"max_words is {max_words}. Give at least 1.")
    with protecting():
        words = read_words(vocabulary) if vocabulary else None
        for text in text_files(texts):
            note_input(text)
        model = as_model(model) if model is not None or wants_morphs else None
        language = model.language if model and language == "en" else language
        known = words or (model.parts.lexicon.treebank.words if model else [])
        with writing(path) as stream, collector_paused():
            corpus = read_corpus(texts, language, known)
            if corpus.is_tagged and (wants_words or words):
                raise RecogError(
                    f"{texts[0]}: the text has tagged morphs, and no words. "
                    "Give --unit morphs and no --vocabulary, or the text as it was written."
                )
            if corpus.is_tagged or wants_morphs:
                corpus = corpus.within(words) if words else corpus
                ngram = morph_ngram(corpus, as_model(model).parts, order, min_count, max_morphs)
            else:
                known = corpus.commonest(known, max_words) if max_words else known
                ngram = word_ngram(corpus, known, order, min_count)
            log.info(", ".join(f"{size:,} {n}-grams" for n, size in enumerate(ngram.sizes, 1)))
            stream.writelines(arpa_blocks(ngram))


def check_unit(unit: str | None) -> None:
    if unit not in (None, *UNITS):
        raise RecogError(f"there is no unit {unit!r}. Choose from {', '.join(UNITS)}.")


def morph_ngram(
    corpus: Corpus, parts: Parts, order: int, min_count: int, max_morphs: int | None = None
) -> NGram:
    """Over the morphs of the corpus and of the lexicon, so that it can say any listed word."""
    analyser, units = MorphAnalyser(parts), parts.lexicon.morph_units
    if max_morphs is not None and max_morphs < len(units.smallest):
        raise RecogError(
            f"{max_morphs} morphs are too few, since the model's smallest ones take "
            f"{len(units.smallest)}. Give at least as many."
        )
    sentences, said = _words(corpus, analyser)
    counts = np.bincount(sentences.values, minlength=len(said)).tolist()
    words = [*said, *map(_Word, parts.lexicon.treebank.words)]
    cuts = _cuts(words, analyser, None)
    if max_morphs is not None:
        # The pieces of the morphs that lose their places may win places themselves.
        chosen = _commonest(cuts, counts, units.smallest, max_morphs)
        cuts = _cuts(words, analyser, {*chosen, *units.pieces})
        cuts = _cuts(words, analyser, _commonest(cuts, counts, units.smallest, max_morphs))
    lost = Counter[str]()
    for word, cut, count in zip(said, cuts, counts, strict=False):
        lost[word.spelling] += 0 if cut else count
    _report_lost(corpus.name, +lost, sum(counts))
    index = numbered([UNKNOWN, *units.smallest, *(token for cut in cuts for token in cut)])
    table = Ragged.of([index[token] for token in cut or [UNKNOWN]] for cut in cuts[: len(said)])
    return estimate(sentences.expanded(table), list(index), order, min_count=min_count)


def _words(corpus: Corpus, analyser: MorphAnalyser) -> tuple[Ragged, list[_Word]]:
    """Sentences of indices into some words. Tagged morphs are joined into those."""
    if not corpus.is_tagged:
        return corpus.sentences, [*map(_Word, corpus.words)]
    if not (is_marked := has_marks(corpus.words)):
        log.info(f"{corpus.name}: read as tagged morphs. The lexicon tells where their words end.")
    index: dict[tuple[Morph, ...], int] = {}
    rows = (analyser.words_of(tokens, is_marked=is_marked) for tokens in corpus.rows())
    sentences = Ragged.of([index.setdefault(word, len(index)) for word in row] for row in rows)
    return sentences, [_Word(spelling_of(morphs), tokens_of(morphs)) for morphs in index]


def _cuts(
    words: Sequence[_Word], analyser: MorphAnalyser, chosen: set[str] | None
) -> list[tuple[str, ...]]:
    """Each word's tokens, or none. Given ones stay, unless some of them are not `chosen`."""
    kept = [w.given if chosen is None or chosen.issuperset(w.given) else () for w in words]
    pairs = list(zip(words, kept, strict=True))
    cuts = analyser.cut((word.spelling for word, tokens in pairs if not tokens), chosen)
    return [tokens or tokens_of(cuts[word.spelling]) for word, tokens in pairs]


def _commonest(
    cuts: Sequence[tuple[str, ...]], counts: Sequence[int], smallest: Sequence[str], size: int
) -> set[str]:
    """The smallest, and then tokens by their `counts` in the text, and then by the words that have
    them. The cuts beyond the counts are the lexicon's.
    """
    in_text, in_words = Counter[str](), Counter(token for cut in cuts for token in cut)
    for cut, count in zip(cuts, counts, strict=False):
        for token in cut:
            in_text[token] += count
    ranked = sorted(in_words, key=lambda token: (-in_text[token], -in_words[token], token))
    return set(list(dict.fromkeys([*smallest, *ranked]))[:size])


def _report_lost(name: str, lost: Counter[str], size: int) -> None:
    if lost.total() == size:
        raise RecogError(
            f"{name}: the model's morphs spell no word of the text. Check the --model."
        )
    lost.pop(UNKNOWN, None)
    if lost:
        log.warning(
            f"{name}: {lost.total()} words that the model's morphs cannot spell count as "
            f"{UNKNOWN}, such as {' '.join(word for word, _ in lost.most_common(8))}"
        )
