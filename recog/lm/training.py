"""A text as numbered sentences, and the word n-gram of one."""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from recog._util.files import PathLike, reading
from recog._util.progress import progress
from recog._util.ragged import Ragged, numbered, offsets_of
from recog.errors import RecogError, log
from recog.lm.kneser_ney import estimate
from recog.lm.ngram import END, START, UNKNOWN, NGram
from recog.lm.text import has_tagged_morphs, sentences_of, text_files
from recog.lm.unknown_words import is_word

_HIGHEST_ORDER = 9


class Corpus(NamedTuple):
    """Sentences of indices into `words`. If it `is_tagged`, those are morphs."""

    sentences: Ragged
    words: list[str]
    name: str  # For messages.
    is_tagged: bool = False

    def rows(self) -> Iterator[list[str]]:
        for row in range(self.sentences.rows):
            yield [self.words[word] for word in self.sentences.row(row)]

    def without_unused(self) -> "Corpus":
        used, values = np.unique(self.sentences.values, return_inverse=True)
        words = [self.words[word] for word in used.tolist()]
        return self._replace(sentences=self.sentences._replace(values=values), words=words)

    def counts(self) -> Counter[str]:
        counts = np.bincount(self.sentences.values, minlength=len(self.words)).tolist()
        return Counter(dict(zip(self.words, counts, strict=True)))

    def commonest(self, vocabulary: Sequence[str], size: int) -> list[str]:
        """So many words of a vocabulary, or with none of its own."""
        counts = self.counts()
        return sorted(filter(is_word, vocabulary or self.words), key=lambda w: -counts[w])[:size]

    def within(self, vocabulary: Sequence[str]) -> "Corpus":
        """Over these words and UNKNOWN, which stands for all others."""
        index = numbered(word for word in [*vocabulary, UNKNOWN] if word not in (START, END))
        missing = Counter({word: n for word, n in self.counts().items() if word not in index})
        if missing.total() == len(self.sentences.values):
            raise RecogError(f"{self.name}: the text has no word of the lexicon. Check both files.")
        if missing:
            log.warning(
                f"{self.name}: {missing.total()} words outside the vocabulary count as {UNKNOWN}, "
                f"such as {' '.join(word for word, _ in missing.most_common(8))}"
            )
        numbers = np.array([index.get(word, index[UNKNOWN]) for word in self.words], np.int32)
        sentences = self.sentences._replace(values=numbers[self.sentences.values])
        return self._replace(sentences=sentences, words=list(index))


def read_corpus(texts: Sequence[PathLike], language: str, known: Sequence[str]) -> Corpus:
    """A `known` word stays whole, whatever its punctuation."""
    index, whole, kinds = {UNKNOWN: 0}, set(known) and {*known, UNKNOWN}, set()
    values, lengths = array("i"), array("i")
    for path in progress(list(text_files(texts)), "reading"):
        with reading(path) as file:
            kinds.add(has_tagged_morphs(file))
            if len(kinds) > 1:
                raise file.error("some texts have words and some tagged morphs. Give one kind.")
            for sentence in sentences_of(file, language, whole):
                sentence = [word for word in sentence if word not in (START, END)]
                values.extend([index.setdefault(word, len(index)) for word in sentence])
                lengths.append(len(sentence))
    if not values:
        raise RecogError(f"{texts[0] if texts else 'the list'}: the text has no words. Check it.")
    offsets = offsets_of(np.frombuffer(lengths, np.int32))
    sentences = Ragged(np.frombuffer(values, np.int32), offsets)
    return Corpus(sentences, list(index), str(texts[0]), kinds.pop())


def check_sizes(order: int, min_count: int = 1) -> None:
    if not 1 <= order <= _HIGHEST_ORDER or min_count < 1:
        raise RecogError(
            f"give an order from 1 to {_HIGHEST_ORDER}, and a least count of 1 or more."
        )


def word_ngram(corpus: Corpus, vocabulary: Sequence[str], order: int, min_count: int = 1) -> NGram:
    """Over a vocabulary and UNKNOWN, or with none over all that the corpus has."""
    sentences, words, _, _ = corpus.within(vocabulary) if vocabulary else corpus
    stand_ins = None if vocabulary else np.bincount(sentences.values, minlength=len(words)) == 1
    return estimate(sentences, words, order, min_count=min_count, stand_ins=stand_ins)
