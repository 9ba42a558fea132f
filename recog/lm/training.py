"""Estimating a word n-gram from text."""

import os
from array import array
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lattices.files import note_input
from recog._util.files import PathLike
from recog._util.memory import collector_paused
from recog._util.outputs import protecting, writing
from recog._util.progress import progress
from recog._util.ragged import Ragged, offsets_of
from recog.errors import RecogError, log
from recog.lexicon.entries import read_words
from recog.lm.arpa import arpa_blocks
from recog.lm.kneser_ney import estimate
from recog.lm.ngram import END, START, UNKNOWN, NGram
from recog.lm.text import read_sentences, text_files

_HIGHEST_ORDER = 9


def train_ngram(
    texts: PathLike | Sequence[PathLike], path: PathLike, *, order: int = 3,
    vocabulary: PathLike | None = None, min_count: int = 1, language: str = "en",
) -> None:  # fmt: skip
    """Estimate a modified Kneser-Ney n-gram (Chen and Goodman 1998), and write it as ARPA.

    Args:
        texts: files or folders of text as it is written, compressed or not.
        path: the ARPA file.
        order: the longest n-grams.
        vocabulary: a word list or lexicon. Other words count as `<unk>`. Without one, `<unk>`
            takes the contexts of the words that occur once, which keep them too.
        min_count: prunes the n-grams of three words or more that occur less often.
        language: the code of the language in which numbers are spoken.

    Raises:
        RecogError: if a file cannot be read or written, the texts have no words, or `path` is one
            of the inputs.
    """
    texts = [texts] if isinstance(texts, str | os.PathLike) else texts
    with protecting():
        words = read_words(vocabulary) if vocabulary else None
        for text in text_files(texts):
            note_input(text)
        with writing(path) as stream:
            ngram = text_ngram(texts, order, words, language, min_count)
            log.info(", ".join(f"{size:,} {n}-grams" for n, size in enumerate(ngram.sizes, 1)))
            stream.writelines(arpa_blocks(ngram))


def text_ngram(
    texts: Sequence[PathLike], order: int, words: Sequence[str] | None, language: str,
    min_count: int = 1,
) -> NGram:  # fmt: skip
    """Over the given words and UNKNOWN, or over all that the texts have."""
    if not 1 <= order <= _HIGHEST_ORDER or min_count < 1:
        raise RecogError(
            f"give an order from 1 to {_HIGHEST_ORDER}, and a least count of 1 or more."
        )
    names = dict.fromkeys(word for word in [*(words or ()), UNKNOWN] if word not in (START, END))
    index = {word: number for number, word in enumerate(names)}
    known, unknown = index if words else (), index[UNKNOWN]
    values, lengths, missing = array("i"), array("i"), Counter[str]()
    with collector_paused():
        for path in progress(list(text_files(texts)), "reading"):
            for sentence in read_sentences(path, language, known):
                sentence = [word for word in sentence if word not in (START, END)]
                if words:
                    missing.update(word for word in sentence if word not in index)
                    values.extend([index.get(word, unknown) for word in sentence])
                else:
                    values.extend([index.setdefault(word, len(index)) for word in sentence])
                lengths.append(len(sentence))
    if missing.total() == len(values):
        fault = "no word of the lexicon. Check both files" if values else "no words. Check it"
        raise RecogError(f"{texts[0]}: the text has {fault}.")
    if missing:
        log.warning(
            f"{texts[0]}: {missing.total()} words that the lexicon lacks count as {UNKNOWN}, "
            f"such as {' '.join(word for word, _ in missing.most_common(8))}"
        )
    sentences = Ragged(
        np.frombuffer(values, np.int32), offsets_of(np.frombuffer(lengths, np.int32))
    )
    stand_ins = None if words else np.bincount(sentences.values, minlength=len(index)) == 1
    return estimate(sentences, list(index), order, min_count=min_count, stand_ins=stand_ins)
