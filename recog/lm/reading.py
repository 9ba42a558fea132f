"""Reading an n-gram from an ARPA file, a Sphinx trie or a KenLM binary, and telling its unit."""

import hashlib
from collections.abc import Sequence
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
from recog.lm.kenlm_binary import KenLM, is_kenlm_binary
from recog.lm.ngram import END, START, UNKNOWN, Grams, NGram, Trie
from recog.lm.sphinx import MAGIC, read_sphinx
from recog.phones.pieces import word_mark, written_texts
from recog.phones.words import has_dotless_i, normal_spelling

# What an n-gram's tokens are. COLUMNS are a recognizer's pieces by their numbers.
WORDS, MORPHS, CHARACTERS, PIECES, COLUMNS = "words", "morphs", "characters", "pieces", "columns"

# NeMo writes piece n as the character 100 + n, so many of its tokens are control characters.
_FIRST_COLUMN, _CONTROLS = 100, range(127, 160)
_LEAST_MARKED_SHARE, _LEAST_SINGLE_SHARE, _FEWEST_CHARACTERS = 0.05, 0.9, 12
_ROWS_AT_A_TIME = 500_000


class NGramFile(NamedTuple):
    """What an n-gram's file held when it was read, and a hash of that."""

    vocabulary: list[str]
    sizes: list[int]
    trie: Trie
    digest: str
    unit: str
    entries: int  # Of all orders.
    is_binary: bool  # If it is KenLM's, the `trie` has only its unigrams.

    @classmethod
    def read(cls, path: PathLike) -> "NGramFile":
        """A large file is parsed once, and then mapped from the cache until it changes."""
        note_input(path)
        stamp = file_stamp(path)
        return cached(["n-gram", stamp] if stamp else None, lambda: _parse(path), cls, Trie)

    @classmethod
    def of(cls, ngram: NGram, unit: str = WORDS, binary: KenLM | None = None) -> "NGramFile":
        digest = hashlib.sha256("\n".join(ngram.vocabulary).encode())
        for array in ngram.trie:
            digest.update(np.ascontiguousarray(array).data)
        entries, fields = sum((binary or ngram).sizes), (ngram.vocabulary, ngram.sizes, ngram.trie)
        return cls(*fields, digest.hexdigest(), unit, entries, binary is not None)

    def ngram(self) -> NGram:
        return NGram(self.vocabulary, self.sizes, self.trie)


def read_whole(path: PathLike) -> NGramFile:
    """For work that needs more than the unigrams of a KenLM binary."""
    if (file := NGramFile.read(path)).is_binary:
        raise RecogError(
            f"{path}: a KenLM binary serves only `decode --lm` and --rescore. "
            "Give the ARPA file here."
        )
    return file


def read_ngram(path: PathLike) -> NGram:
    return read_whole(path).ngram()


def read_word_ngram(path: PathLike) -> NGram:
    file = read_whole(path)
    if (unit := file.unit) not in (WORDS, CHARACTERS):
        raise RecogError(
            f"{path}: this n-gram is of {'tagged morphs' if unit == MORPHS else 'subwords'}, which "
            "only `decode --lm` takes. Give one of words here."
        )
    return file.ngram()


def tokens_of(written: Sequence[str]) -> tuple[list[str], str]:
    """The token for each of a file's words, and their unit. Only words have a normal spelling."""
    marks = {word: word.lower() for word in written if word.lower() in (START, END, UNKNOWN)}
    words = [word for word in written if word not in marks]
    codes = [ord(word) for word in words if len(word) == 1]
    is_shifted = len(codes) == len(words) and min(codes, default=0) >= _FIRST_COLUMN
    if is_shifted and any(code in _CONTROLS for code in codes):
        return [marks.get(word) or str(ord(word) - _FIRST_COLUMN) for word in written], COLUMNS
    if word_mark(words):
        marked = sum(" " in text for text in written_texts(words))
        if marked >= _LEAST_MARKED_SHARE * len(words):
            return [marks.get(word, word) for word in written], PIECES
    is_turkic = has_dotless_i("".join(word for word in words if not word.isascii()))
    tokens = [normal_spelling(word, is_turkic) or "_" for word in written]
    if len(codes) >= max(_LEAST_SINGLE_SHARE * len(words), _FEWEST_CHARACTERS):
        return tokens, CHARACTERS
    return tokens, MORPHS if are_morphs(tokens) else WORDS


def stand_in(unigrams: Grams, unit: str) -> Grams:
    """What a search takes for a binary's scores, until a second pass can ask for the real ones.

    A context saves about half the cost of a piece, so each is given that much now. A search would
    otherwise drop letters, and leave the second pass too few spellings.
    """
    if unit in (WORDS, MORPHS):
        return unigrams
    entropy = -np.exp(unigrams.scores) @ unigrams.scores
    return unigrams._replace(scores=unigrams.scores + entropy / 2)


def _parse(path: PathLike) -> NGramFile:
    if binary := KenLM(path) if is_kenlm_binary(path) else None:
        words, orders = binary.unigrams()
    else:
        with reading(path) as file:
            words, orders = read_sphinx(file) if file.head.startswith(MAGIC) else read_arpa(file)
    words, unit = tokens_of(words)
    if binary:
        orders = [stand_in(orders[0], unit)]
    missing = [marker for marker in (START, END) if marker not in words]
    ngram = NGram.from_grams(words + missing, orders)
    del orders
    if END in missing:
        ngram.trie.scores[ngram.end] = 0  # A model that knows no sentences ends them for free.
    ngram = ngram if len(set(words)) == len(words) else _merged(ngram)
    return NGramFile.of(ngram, unit, binary)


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
