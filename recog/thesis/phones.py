"""Parsing a sentence's phones into words without a vocabulary, as in chapter 7 of Meng (1995)."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from recog._util.archive import Contents
from recog.hierarchy.layered_bigrams import END, START, Labels, Spine, spine_of
from recog.lexicon.lexicon import Lexicon
from recog.phones.features import PAUSE
from recog.terminals.phone_layer import AlignedWord
from recog.thesis.bigrams import LayeredBigrams, word_pairs
from recog.thesis.stack_search import stack_search

_ROBUST_END_PENALTY = math.log(1e-5)
# What a theory may do next.
_IN_WORD, _AFTER_WORD, _AFTER_SKIP = range(3)

# Phones explained, the last column, and one of the above.
_State = tuple[int, Spine, int]


class ParsedWord(NamedTuple):
    """The columns over the phones from `first` up to `stop`."""

    spines: list[Spine]
    first: int
    stop: int


def thesis_corpus(alignments: Iterable[Sequence[AlignedWord]], lexicon: Lexicon) -> Contents:
    """Sentences of words of columns. An inserted phone joins the terminal after it."""
    bank, sentences = lexicon.treebank, []
    symbols = {bank.alphabet.name(symbol): symbol for symbol in bank.alphabet.symbols}
    for words in alignments:
        sentence, inserted = [], list[str]()
        for spelling, steps, *_ in words:
            terminals = []
            for unit, terminal in steps:
                inserted += [phone for phone in terminal if phone != PAUSE]
                if unit:
                    terminals.append(" ".join(inserted))
                    inserted = []
            if phonemes := [symbols[unit.phoneme] for unit, _ in steps if unit]:
                listed = set(bank.homophones(phonemes)) & set(bank.entries(spelling))
                tree = (
                    bank.tree(min(listed))
                    if listed
                    else lexicon.parse(spelling, phonemes, quickly=True)
                )
                columns = zip(tree.columns, [None, *tree.columns], terminals, strict=False)
                sentence.append([spine_of(*parts) for parts in columns])
        sentences.append(sentence)
    return {"sentences": sentences}


class SentenceParser:
    def __init__(self, corpus: Contents) -> None:
        pairs: Counter[tuple[Labels, Spine]] = Counter()
        self._across: dict[Labels, Counter[Labels]] = defaultdict(Counter)
        for sentence in corpus["sentences"]:
            left = START
            for word in sentence:
                spines = [Spine(tuple(labels), shared) for labels, shared in word]
                pairs.update(word_pairs(spines))
                self._across[left][spines[0].labels[-2:]] += 1
                left = spines[-1].labels[-2:]
        self.bigrams = LayeredBigrams(pairs)

    def word_starts(self, left: Labels) -> Iterator[tuple[Spine, float]]:
        """Equation 7.2 gives the phoneme and its phones; the layers above grow as after START."""
        counts = self._across.get(left[-2:], Counter())
        for pair, count in counts.items():
            for spine, score in self.bigrams.above(START, pair):
                yield spine, math.log(count / counts.total()) + score

    def robust_starts(self) -> Iterator[tuple[Spine, float]]:
        """Equation 7.3: bottom-up from any terminal that starts a word, without context."""
        terminals = dict.fromkeys(spine.labels[-1] for spine in self.bigrams.successors(START))
        return (grown for terminal in terminals for grown in self.bigrams.above(START, (terminal,)))

    def _steps(self, state: _State, phones: Sequence[str]) -> Iterator[tuple[_State, float]]:
        position, last, stage = state
        if stage == _IN_WORD:
            options: Iterable[tuple[Spine, float]] = self.bigrams.successors(last.labels).items()
        else:
            options = (
                self.word_starts(last.labels) if stage == _AFTER_WORD else self.robust_starts()
            )
        for spine, score in options:
            if spine == END:  # Equation 7.1.
                yield (position, last, _AFTER_WORD), score
            elif (heard := spine.labels[-1].split()) == phones[position : position + len(heard)]:
                yield (position + len(heard), spine, _IN_WORD), score

    def parse(self, phones: list[str]) -> tuple[list[ParsedWord], float]:
        """The first complete parse off the stack, after the second pass; and its score."""

        def extend(state: _State) -> list[tuple[_State, float]]:
            steps = list(self._steps(state, phones))
            # A step that hears nothing may lead nowhere, so it does not count as an advance.
            if not any(following[0] > state[0] for following, _ in steps):
                steps.append(
                    ((min(state[0] + 1, len(phones)), END, _AFTER_SKIP), _ROBUST_END_PENALTY)
                )
            return steps

        def is_complete(state: _State) -> bool:
            return state[0] == len(phones) and state[2] != _IN_WORD

        theory = next(stack_search((0, Spine(START, 0), _AFTER_WORD), extend, is_complete, None))
        words: list[ParsedWord] = []
        before, was_in_word = 0, False
        for position, spine, stage in theory.states:
            if stage == _IN_WORD:
                word = words.pop() if was_in_word else ParsedWord([], before, before)
                words.append(ParsedWord([*word.spines, spine], word.first, position))
            before, was_in_word = position, stage == _IN_WORD
        return list(self._second_pass(words, phones)), theory.score

    def _second_pass(self, words: list[ParsedWord], phones: list[str]) -> Iterator[ParsedWord]:
        """Let a word take in the skipped phones before it, if they parse as one word together."""
        for word, previous in zip(words, [0, *(word.stop for word in words)], strict=False):
            wider = (
                self._one_word(phones, first, word.stop) for first in range(previous, word.first)
            )
            yield next(filter(None, wider), word)

    def _one_word(self, phones: list[str], first: int, stop: int) -> ParsedWord | None:
        def extend(state: _State) -> Iterable[tuple[_State, float]]:
            return () if state[2] == _AFTER_WORD else self._steps(state, phones[:stop])

        start: _State = (first, Spine(START, 0), _IN_WORD)
        parses = stack_search(start, extend, lambda s: s[0] == stop and s[2] == _AFTER_WORD, None)
        theory = next(parses, None)
        return theory and ParsedWord([spine for _, spine, _ in theory.states[:-1]], first, stop)
