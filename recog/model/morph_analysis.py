"""From words to a model's morphs, and back."""

import math
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cache, cached_property

import numpy as np

from recog._util.files import PathLike
from recog._util.progress import progress
from recog.errors import log
from recog.lexicon.morphs import ROOT, Morph, grouped, spelling_of, tokens_of
from recog.lexicon.tree import ParseTree
from recog.lm.text import spoken_lines
from recog.lm.unknown_words import is_word
from recog.model.parts import Parts

_MOST_GROUPS = 6  # In one word.


class MorphAnalyser:
    """Cuts words into a model's morphs, and remembers their trees to cut them again."""

    def __init__(self, parts: Parts) -> None:
        self._parts, self._lexicon = parts, parts.lexicon
        self._trees: dict[str, ParseTree | None] = {}
        self._joined_score = cache(self._joined_score_of)

    def cut(
        self, words: Iterable[str], tokens: Container[str] | None = None
    ) -> dict[str, tuple[Morph, ...]]:
        """Each word's morphs, of these `tokens` alone if they are given. One that cannot be made
        of them has none.
        """
        units, cuts = self._lexicon.morph_units, {}
        for word, tree in self._trees_of(words).items():
            cuts[word] = tree.morphs if tree else ()
            if tree and not (word in self._lexicon and units.has(cuts[word], tokens)):
                cuts[word] = units.cut(tree, tokens)
        return cuts

    def tagged(self, words: Iterable[str]) -> dict[str, tuple[Morph, ...]]:
        """As `cut`, but a word that the model's morphs cannot spell is one root, with a warning."""
        cuts = self.cut(words)
        uncut = [word for word, morphs in cuts.items() if not morphs]
        if named := list(filter(is_word, uncut)):
            log.warning(
                f"the model's morphs cannot spell {len(named)} words, which are each one root, "
                f"such as {' '.join(named[:8])}"
            )
        return cuts | {w: (Morph(w, ROOT) if is_word(w) else Morph.parse(w),) for w in uncut}

    def lines(self, path: PathLike, *, boundaries: bool) -> Iterator[str]:
        """A text's lines as tagged morphs, with their ids."""
        known, language = self._lexicon.treebank.index, self._parts.about["language"]
        rows = list(spoken_lines(path, language, known))
        texts = {
            word: " ".join(tokens_of(morphs) if boundaries else map(str, morphs))
            for word, morphs in self.tagged(word for _, words, _ in rows for word in words).items()
        }
        for before, words, after in rows:
            yield " ".join([before, *(texts[word] for word in words), after]).strip()

    def _trees_of(self, words: Iterable[str]) -> dict[str, ParseTree | None]:
        """The tree of each word's likeliest pronunciation; None if it has none."""
        bank, words = self._lexicon.treebank, list(dict.fromkeys(words))
        new = [word for word in words if word not in self._trees]
        for word in new:
            if not is_word(word):
                self._trees[word] = None
            elif entries := bank.entries(word):
                self._trees[word] = bank.tree(max(entries, key=bank.weights.item))
        unlisted = [word for word in new if word not in self._trees]
        guesses = zip(unlisted, self._parts.answerer.guess(unlisted, 1), strict=True)
        for word, ways in progress(list(guesses), "analysing"):
            self._trees[word] = self._lexicon.parse(word, ways[0]) if ways else None
        return {word: self._trees[word] for word in words}

    def words_of(self, tokens: Sequence[str], *, is_marked: bool) -> list[tuple[Morph, ...]]:
        """The morphs of each word of a sentence.

        Tags cannot tell `black+ bird+` from `blackbird`. Unless the text `is_marked` as an n-gram's
        tokens are, such morphs are one word if the lexicon lists it so, and it is likelier.
        """
        groups = grouped(tokens)
        if is_marked:
            return groups
        best: list[tuple[float, int]] = [(0.0, 0)]  # For each end, its score and its word's start.
        for stop in range(1, len(groups) + 1):
            choices = [(best[-1][0] + self._word_score(spelling_of(groups[stop - 1])), stop - 1)]
            for start in range(max(stop - _MOST_GROUPS, 0), stop - 1):
                score = self._joined_score(sum(groups[start:stop], ()))
                choices.append((best[start][0] + score, start))
            best.append(max(choices))
        words, stop = [], len(groups)
        while stop:
            words.append(sum(groups[best[stop][1] : stop], ()))
            stop = best[stop][1]
        return words[::-1]

    def _joined_score_of(self, morphs: tuple[Morph, ...]) -> float:
        bank, word = self._lexicon.treebank, spelling_of(morphs)
        is_listed = any(bank.tree(entry).morphs == morphs for entry in bank.entries(word))
        return self._word_score(word) if is_listed else -math.inf

    def _word_score(self, word: str) -> float:
        entries = self._lexicon.treebank.entries(word)
        return self._parts.entry_frequencies.item(entries[0]) if entries else self._rarest

    @cached_property
    def _rarest(self) -> float:
        return float(np.min(self._parts.entry_frequencies)) - 1
