"""Reading an n-gram from an ARPA file or a Sphinx trie, in the lexicon's spellings."""

import hashlib
from typing import NamedTuple

import numpy as np

from lattices.files import note_input
from lattices.kernels import Ints
from recog._util.cache import cached
from recog._util.files import PathLike, reading
from recog._util.ragged import Ragged, numbered, offsets_of
from recog._util.snapshots import file_stamp
from recog.errors import RecogError
from recog.lexicon.morphs import are_morphs
from recog.lm.arpa import read_arpa
from recog.lm.ngram import END, START, Grams, NGram, Trie
from recog.lm.sphinx import MAGIC, read_sphinx
from recog.phones.words import normal_spelling

KENLM_MAGIC = b"mmap lm http://kheafield.com/code"
_ROWS_AT_A_TIME = 500_000


class NGramFile(NamedTuple):
    """What an n-gram's file held when it was read, and a hash of that."""

    vocabulary: list[str]
    sizes: list[int]
    trie: Trie
    digest: str
    has_morphs: bool  # And not words.

    @classmethod
    def read(cls, path: PathLike) -> "NGramFile":
        """A large file is parsed once, and then mapped from the cache until it changes."""
        note_input(path)
        stamp = file_stamp(path)
        return cached(["n-gram", stamp] if stamp else None, lambda: _parse(path), cls, Trie)

    def ngram(self) -> NGram:
        return NGram(self.vocabulary, self.sizes, self.trie)


def read_ngram(path: PathLike) -> NGram:
    return NGramFile.read(path).ngram()


def read_word_ngram(path: PathLike) -> NGram:
    if (file := NGramFile.read(path)).has_morphs:
        raise RecogError(
            f"{path}: this n-gram is of tagged morphs, which only `decode --lm` takes. "
            "Give one of words here."
        )
    return file.ngram()


def _parse(path: PathLike) -> NGramFile:
    with reading(path) as file:
        if file.head.startswith(KENLM_MAGIC):
            raise file.error("a KenLM binary serves only --rescore. Give the ARPA file here.")
        words, orders = read_sphinx(file) if file.head.startswith(MAGIC) else read_arpa(file)
    words = [normal_spelling(word) or "_" for word in words]
    missing = [marker for marker in (START, END) if marker not in words]
    ngram = NGram.from_grams(words + missing, orders)
    del orders
    if END in missing:
        ngram.trie.scores[ngram.end] = 0  # A model that knows no sentences ends them for free.
    ngram = ngram if len(set(words)) == len(words) else _merged(ngram)
    digest = hashlib.sha256("\n".join(ngram.vocabulary).encode())
    for array in ngram.trie:
        digest.update(np.ascontiguousarray(array).data)
    has_morphs = are_morphs(ngram.vocabulary)
    return NGramFile(ngram.vocabulary, ngram.sizes, ngram.trie, digest.hexdigest(), has_morphs)


def _merged(ngram: NGram) -> NGram:
    """Join the words of one spelling, such as `The` and `the`.

    As the next word, their probabilities add up. In a history, they count by their unigrams.
    """
    index = numbered(ngram.vocabulary)
    numbers = np.array([index[word] for word in ngram.vocabulary], np.int32)
    forms = Ragged(np.argsort(numbers, kind="stable"), offsets_of(np.bincount(numbers)))
    chances = np.exp(ngram.unigrams.astype(float)) + 1e-300
    shares = chances / np.bincount(numbers, chances)[numbers]

    def probabilities(ids: Ints) -> Ints:
        owners, weights = np.arange(len(ids)), np.ones(len(ids))
        histories = np.full(len(ids), -1, np.int32)
        for column in range(ids.shape[1]):
            variants = forms.take(ids[owners, column])
            owners, weights = owners.repeat(variants.lengths), weights.repeat(variants.lengths)
            histories = histories.repeat(variants.lengths)
            scores, histories = ngram.advance_all(histories, variants.values)
            weights = weights * (
                np.exp(scores) if column == ids.shape[1] - 1 else shares[variants.values]
            )
        return np.bincount(owners, weights, len(ids))

    orders = []
    for grams in ngram.grams():
        ids = np.unique(numbers[grams.ids], axis=0)
        parts = (
            ids[first : first + _ROWS_AT_A_TIME]
            for first in range(0, len(ids) + 1, _ROWS_AT_A_TIME)
        )
        scores = np.log(np.maximum(np.concatenate([*map(probabilities, parts)]), 1e-99))
        orders.append(Grams(ids, scores, np.zeros(len(ids))))
    return NGram.from_grams(list(index), orders).normalized()
