"""Letter-to-sound and sound-to-letter generation as in chapters 3 and 6 of Meng (1995)."""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from recog._util.progress import progress
from recog.hierarchy.layered_bigrams import END, START, UPPER_LAYERS, Labels, Spine, spine_of
from recog.letters.letter_layer import PRONOUNCE, Generated
from recog.lexicon.tree import ParseTree
from recog.lexicon.treebank import Treebank
from recog.phones.features import without_stress
from recog.thesis.bigrams import LayeredBigrams, word_pairs
from recog.thesis.stack_search import Theory, stack_search

_COMPLETE_THEORIES, POPS, _ROBUST_POPS = 30, 330, 3000
# Chapter 6's weights on the ways to advance.
_REGULAR, _COMPOUND, _GEMINATE, _PARTIAL = map(math.log, (0.94, 0.025, 0.025, 0.01))

# How much of the input is explained, by which last column, and whether that was a skipped letter.
_State = tuple[int, Spine, bool]


class ThesisLetters:
    """`omit` names upper layers to leave out. Robust parsing is tried where plain parsing fails."""

    def __init__(
        self, bank: Treebank, omit: Collection[str] = (), robust: bool = True, pops: int = POPS
    ) -> None:
        self._pops = pops
        self._omit, self._robust, self._vowels = omit, robust, bank.alphabet.vowels
        layers = [name for name in UPPER_LAYERS if name not in omit]
        self._stress_layer = layers.index("stress") if "stress" in layers else None
        pairs = self._count(bank)
        self.bigrams = LayeredBigrams(pairs)
        self._partial = LayeredBigrams(pairs, depth=len(set(layers) - {"class"}))

    def _count(self, bank: Treebank) -> Counter[tuple[Labels, Spine]]:
        edge, (values, offsets) = len(bank.columns), bank.rows
        lefts = np.roll(values, 1).astype(np.int64)
        lefts[offsets[:-1]] = edge
        keys = np.append(
            lefts * (edge + 1) + values,
            values[offsets[1:] - 1].astype(np.int64) * (edge + 1) + edge,
        )
        columns = [*bank.columns, None]
        pairs: Counter[tuple[Labels, Spine]] = Counter()
        for key, count in zip(
            *(part.tolist() for part in np.unique(keys, return_counts=True)), strict=True
        ):
            left, column = columns[key // (edge + 1)], columns[key % (edge + 1)]
            history = spine_of(left, None, left.letters, self._omit).labels if left else START
            pairs[
                history, spine_of(column, left, column.letters, self._omit) if column else END
            ] += count
        return pairs

    def log_probability(self, tree: ParseTree) -> float:
        """Of a whole tree, with its end; minus infinity if it has an unseen step."""
        lefts = [None, *tree.columns]
        spines = [
            spine_of(c, left, c.letters, self._omit)
            for c, left in zip(tree.columns, lefts, strict=False)
        ]
        return sum(self.bigrams.log_probability(*pair) for pair in word_pairs(spines))

    def parse(self, way: str, source: Sequence[str]) -> list[Theory[_State]]:
        """Return complete theories, rescored: best first by their true probability."""

        def fitting(
            bigrams: LayeredBigrams, left: Labels, position: int, penalty: float
        ) -> Iterator[tuple[_State, float]]:
            for spine, score in bigrams.successors(left).items():
                if spine == END:
                    if position == len(source):
                        yield (position, END, False), score + penalty
                elif way == PRONOUNCE:
                    if source[position : position + len(spine.labels[-1])] == spine.labels[-1]:
                        yield (position + len(spine.labels[-1]), spine, False), score + penalty
                elif position < len(source) and source[position] == spine.labels[-2]:
                    yield (position + 1, spine, False), score + penalty

        def plainly(state: _State) -> Iterator[tuple[_State, float]]:
            return fitting(self.bigrams, state[1].labels, state[0], 0.0)

        def robustly(state: _State) -> list[tuple[_State, float]]:
            position, (left, _), _ = state
            steps = list(fitting(self.bigrams, left, position, _REGULAR))
            steps = steps or list(fitting(self._partial, left, position, _PARTIAL))
            if (ending := self.bigrams.successors(left).get(END)) is not None:
                steps += fitting(self.bigrams, START, position, _COMPOUND + ending)
            if (
                way == PRONOUNCE
                and 0 < position < len(source)
                and source[position] == source[position - 1]
            ):
                steps.append(((position + 1, state[1], True), _GEMINATE))
            return steps

        start: _State = (0, Spine(START, 0), False)
        for extend, pops in [(plainly, self._pops), (robustly, max(self._pops, _ROBUST_POPS))][
            : 1 + self._robust
        ]:
            parses = stack_search(start, extend, lambda state: state[1] == END, pops)
            if theories := list(itertools.islice(parses, _COMPLETE_THEORIES)):
                return sorted(theories, key=lambda theory: -theory.score)
        return []

    def _written(self, theory: Theory[_State]) -> tuple[str, tuple[str, ...]]:
        spines = [spine.labels for _, spine, skipped in theory.states[:-1] if not skipped]
        layer = self._stress_layer
        phonemes = (
            labels[-2] + (labels[layer] if layer is not None and labels[-2] in self._vowels else "")
            for labels in spines
        )
        return "".join(labels[-1] for labels in spines), tuple(phonemes)

    def generate(
        self, way: str, inputs: Sequence[Sequence[str]], nbest: int
    ) -> list[list[Generated]]:
        """As `LetterLayer.generate`, but a word may have no parse and so no answer."""
        results = []
        for source in progress(inputs, "parsing"):
            theories = self.parse(way, source)
            shares = np.exp([theory.score - theories[0].score for theory in theories])
            answers: dict[object, Generated] = {}
            for theory, share in zip(
                theories, (shares / (shares.sum() or 1)).tolist(), strict=True
            ):
                letters, phonemes = self._written(theory)
                if way == PRONOUNCE:  # A robust parse may have skipped a doubled letter.
                    answer = Generated("".join(source), phonemes, share)
                    answers.setdefault(without_stress(phonemes), answer)
                else:
                    answers.setdefault(letters, Generated(letters, phonemes, share))
            results.append(list(answers.values())[:nbest])
        return results
