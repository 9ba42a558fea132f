"""A back-off n-gram as a trie in flat arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, inlined, kernel
from recog._util.archive import Contents, require, within
from recog._util.ragged import Ragged, offsets_of
from recog.errors import RecogError

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
NO_HISTORY = -1
MOST_ENTRIES = 2_000_000_000

# Stored scores are 16-bit multiples of this many natural logs.
_STEP = 1 / 512


class Grams(NamedTuple):
    """The n-grams of one order: word ids with a row each, and natural logs."""

    ids: Ints
    scores: Floats
    backoffs: Floats


class Trie(NamedTuple):
    """Nodes are sorted by order, parent and word; node w is the unigram of word w.

    A history is a node below the highest order, or NO_HISTORY. Only those have the last three.
    """

    words: Ints
    scores: Floats
    backoffs: Floats
    children: Ints  # Offsets.
    shorter: Ints  # The history without its oldest word.


def distinct_keys(keys: Ints) -> tuple[Ints, Ints]:
    """The sorted distinct keys, and each key's index in them, in less memory than `np.unique`."""
    order = np.argsort(keys)
    keys = keys[order]
    is_new = np.append(True, keys[1:] != keys[:-1])[: len(keys)]
    inverse = np.empty(len(keys), np.int32)
    inverse[order] = np.cumsum(is_new, dtype=np.int32) - 1
    return keys[is_new], inverse


@inlined
def child(words: Ints, children: Ints, history: int, word: int) -> int:
    """The node of `word` after `history`, or -1."""
    low, size = children[history], children[history + 1] - children[history]
    if size == 0:
        return -1
    while size > 1:
        half = size >> 1
        low = low + half if words[low + half] <= word else low
        size -= half
    return low if words[low] == word else -1


@inlined
def _is_history(trie: Trie, node: int) -> bool:
    """Whether an n-gram changes the score of any word after it."""
    return node < len(trie.shorter) and (
        trie.children[node] < trie.children[node + 1] or trie.backoffs[node] != 0
    )


@inlined
def advance(trie: Trie, history: int, word: int) -> tuple[float, int]:
    """Return log P(word | history) and the next history.

    A word past the vocabulary gets the back-off weights alone, to which the caller adds its prior.
    """
    words, scores, backoffs, children, shorter = trie
    total, is_found, following = 0.0, False, NO_HISTORY
    while True:
        if history >= 0:
            node = child(words, children, history, word)
        else:
            node = word if word < children[0] else -1
        if node >= 0:
            if not is_found:
                total += scores[node]
                is_found = True
            if _is_history(trie, node):
                following = node
                break
        if history < 0:
            break
        if not is_found:
            total += backoffs[history]
        history = shorter[history]
    return total, following


@inlined
def history_after(trie: Trie, history: int, node: int) -> int:
    """The history that `advance` would give, if the word's `node` under `history` is known."""
    if _is_history(trie, node):
        return node
    if history == NO_HISTORY:
        return NO_HISTORY
    return advance(trie, trie.shorter[history], trie.words[node])[1]


@dataclass(frozen=True, eq=False)
class NGram:
    """Scores are natural logs. The vocabulary always has START and END."""

    vocabulary: list[str]
    sizes: list[int]  # How many n-grams each order has.
    trie: Trie

    @classmethod
    def assemble(
        cls, vocabulary: list[str], sizes: list[int], words: Ints, scores: Floats,
        backoffs: Floats, child_counts: Ints,
    ) -> "NGram":  # fmt: skip
        children = offsets_of(child_counts) + np.int32(len(vocabulary))
        if len(words) > MOST_ENTRIES:
            raise RecogError(f"the n-gram has over {MOST_ENTRIES:,} entries. Prune it.")
        words = words.astype(np.int32, copy=False)
        shorter = _shorter_histories(words, children)
        floats = scores.astype(np.float32, copy=False), backoffs.astype(np.float32, copy=False)
        return cls(vocabulary, sizes, Trie(words, *floats, children, shorter))

    @classmethod
    def from_grams(cls, vocabulary: list[str], orders: Sequence[Grams]) -> "NGram":
        """Build from n-grams in any order. A missing prefix gets its backed-off score."""
        size = len(vocabulary)
        nodes = [grams.ids[:, 0] for grams in orders]
        words, counts, scores, backoffs = [np.arange(size, dtype=np.int32)], [], [], []
        for depth, grams in enumerate(orders):
            if depth:
                keys = [
                    nodes[n].astype(np.int64) * size + orders[n].ids[:, depth]
                    for n in range(depth, len(orders))
                ]
                ends = np.cumsum([len(of_order) for of_order in keys])[:-1]
                level, inverse = distinct_keys(np.concatenate(keys))
                nodes[depth:], keys = np.split(inverse, ends), []
                counts.append(np.bincount(level // size, minlength=len(words[-1])))
                words.append((level % size).astype(np.int32))
            scores.append(np.full(len(words[-1]), np.nan if depth else -99.0, np.float32))
            backoffs.append(np.zeros(len(words[-1]), np.float32))
            scores[-1][nodes[depth]], backoffs[-1][nodes[depth]] = grams.scores, grams.backoffs
        ngram = cls.assemble(
            vocabulary, [len(level) for level in words], np.concatenate(words),
            np.concatenate(scores), np.concatenate([[], *backoffs[:-1]]),
            np.concatenate([[], *counts]),
        )  # fmt: skip
        _fill_missing(ngram.trie)
        return ngram

    @classmethod
    def uniform(cls, words: Sequence[str]) -> "NGram":
        vocabulary = list(dict.fromkeys([*words, START, END]))
        size, nothing = len(vocabulary), np.zeros(0)
        scores = np.where(np.array(vocabulary) == START, -99, -np.log(size - 1))
        return cls.assemble(vocabulary, [size], np.arange(size), scores, nothing, nothing)

    @property
    def size(self) -> int:
        return len(self.vocabulary)

    @cached_property
    def index(self) -> dict[str, int]:
        return dict(zip(self.vocabulary, range(len(self.vocabulary)), strict=True))

    @cached_property
    def end(self) -> int:
        return self.vocabulary.index(END)

    @cached_property
    def start(self) -> int:
        """The history at a sentence's start."""
        return self.vocabulary.index(START) if len(self.sizes) > 1 else NO_HISTORY

    @property
    def unigrams(self) -> Floats:
        return self.trie.scores[: len(self.vocabulary)]

    def word_scores(self, words: Sequence[str]) -> Floats:
        """Unigram scores; a word outside the vocabulary gets less than the rarest inside."""
        numbers = np.array([self.index.get(word, -1) for word in words], int)
        return np.where(numbers >= 0, self.unigrams[numbers], self._rarest - 1).astype(float)

    @cached_property
    def _rarest(self) -> float:
        return float(np.delete(self.unigrams, self.index[START]).min())

    def score(self, sentence: Sequence[str]) -> float:
        """Return the log-probability of known words, from sentence start to end."""
        return float(self.score_rows(Ragged.of([[self.index[word] for word in sentence]]))[0])

    def score_rows(self, sentences: Ragged) -> Floats:
        """The same for many sentences of word ids."""
        return _score_rows(self.trie, *sentences, self.start, self.end)

    def advance_all(self, histories: Ints, words: Ints) -> tuple[Floats, Ints]:
        """Each word's score after its history, and the next history."""
        return _advance_all(self.trie, histories.astype(np.int32), words.astype(np.int32))

    def normalized(self) -> "NGram":
        """Set the back-off weights so that each history's probabilities sum to one."""
        _normalize(self.trie)
        return self

    def grams(self) -> Iterator[Grams]:
        """Yield each order's n-grams."""
        ids, first = np.zeros((1, 0), np.int32), 0
        counts = np.array([self.sizes[0]])
        for size in self.sizes:
            level = slice(first, first + size)
            ids = np.column_stack([np.repeat(ids, counts, axis=0), self.trie.words[level]])
            backoffs = self.trie.backoffs[level]
            yield Grams(ids, self.trie.scores[level], backoffs if len(backoffs) else np.zeros(size))
            counts, first = np.diff(self.trie.children)[level], first + size

    def sample(self, words: int, seed: int) -> Ragged:
        """Draw sentences of word ids, with about this many words in all."""
        weights = np.exp(self.trie.scores.astype(np.float64))
        is_drawn = np.array(
            [w != START and not w.startswith(f"{UNKNOWN}-") for w in self.vocabulary]
        )
        weights[~is_drawn[self.trie.words]] = 0
        cumulative = np.concatenate([[0], np.cumsum(weights)])
        drawn = _sample(self.trie, cumulative, self.start, self.end, words, seed)
        ends = np.flatnonzero(drawn == self.end)
        return Ragged(drawn[drawn != self.end], offsets_of(np.diff(ends, prepend=-1) - 1))

    def contents(self) -> Contents:
        def steps(scores: Floats) -> Ints:
            return np.clip(np.round(scores / _STEP), -32767, 32767).astype(np.int16)

        return {
            "vocabulary": self.vocabulary,
            "sizes": self.sizes,
            "words": self.trie.words,
            "scores": steps(self.trie.scores),
            "backoffs": steps(self.trie.backoffs),
            "child_counts": np.diff(self.trie.children),
        }

    @classmethod
    def from_contents(cls, stored: Contents) -> "NGram":
        vocabulary, sizes, words = stored["vocabulary"], stored["sizes"], stored["words"]
        counts, size = stored["child_counts"], len(vocabulary)
        require(
            within(words, size) and within(counts, size + 1) and sizes[0] == size
            and len(words) == len(stored["scores"]) == sum(sizes) == size + counts.sum()
            and len(counts) == len(stored["backoffs"]) == sum(sizes[:-1])
            and [part.sum() for part in np.split(counts, np.cumsum(sizes)[:-1])[:-1]] == sizes[1:]
            and START in vocabulary and END in vocabulary,
            "the n-gram's arrays",
        )  # fmt: skip
        scores, backoffs = (
            np.multiply(stored[name], _STEP, dtype=np.float32) for name in ("scores", "backoffs")
        )
        return cls.assemble(vocabulary, sizes, words, scores, backoffs, counts)

    def rounded(self) -> "NGram":
        """With the scores that it will have after saving."""
        return NGram.from_contents(self.contents())


@kernel
def _shorter_histories(words: Ints, children: Ints) -> Ints:
    histories = len(children) - 1
    shorter = np.full(histories, NO_HISTORY, np.int32)
    for parent in range(histories):
        for node in range(children[parent], min(children[parent + 1], histories)):
            history, shorter_node = shorter[parent], -1
            while history >= 0 and shorter_node < 0:
                shorter_node = child(words, children, history, words[node])
                history = shorter[history]
            shorter[node] = shorter_node if shorter_node >= 0 else words[node]
    return shorter


@kernel
def _fill_missing(trie: Trie) -> None:
    words, scores, backoffs, children, shorter = trie
    for parent in range(len(shorter)):
        for node in range(children[parent], children[parent + 1]):
            if np.isnan(scores[node]):
                history, word = shorter[parent], words[node]
                lower = advance(trie, history, word)[0]
                scores[node] = backoffs[parent] + lower


@kernel
def _advance_all(trie: Trie, histories: Ints, words: Ints) -> tuple[Floats, Ints]:
    scores, following = np.empty(len(words)), np.empty(len(words), np.int32)
    for place in range(len(words)):
        scores[place], following[place] = advance(trie, histories[place], words[place])
    return scores, following


@kernel
def _normalize(trie: Trie) -> None:
    words, scores, backoffs, children, shorter = trie
    for history in range(len(shorter)):
        left_over = lower = 1.0
        for node in range(children[history], children[history + 1]):
            left_over -= np.exp(scores[node])
            lower -= np.exp(advance(trie, shorter[history], words[node])[0])
        backoffs[history] = np.log(max(left_over, 1e-9) / max(lower, 1e-9))


@kernel
def _score_rows(
    trie: Trie, values: Ints, offsets: Ints, start: int, end: int,
) -> Floats:  # fmt: skip
    totals = np.zeros(len(offsets) - 1)
    for row in range(len(totals)):
        history = start
        for position in range(offsets[row], offsets[row + 1] + 1):
            word = values[position] if position < offsets[row + 1] else end
            score, history = advance(trie, history, word)
            totals[row] += score
    return totals


@kernel
def _sample(
    trie: Trie, cumulative: Floats, start: int, end: int, count: int, seed: int,
) -> Ints:  # fmt: skip
    """A backed-off draw is taken as it falls, even if the longer history lists the word."""
    words, _, _, children, shorter = trie
    np.random.seed(seed)
    drawn = np.empty(count, np.int32)
    history = start
    for position in range(count):
        context = history
        while True:
            low, high = 0, children[0]
            if context >= 0:
                low, high = children[context], children[context + 1]
            mass = cumulative[high] - cumulative[low]
            point = np.random.random() * (1.0 if context >= 0 else mass)
            if point < mass or context < 0:
                node = low + np.searchsorted(cumulative[low + 1 : high], cumulative[low] + point)
                break
            context = shorter[context]
        drawn[position] = word = end if position == count - 1 else words[node]
        history = advance(trie, history, word)[1]
        if word == end:
            history = start
    return drawn
