"""Syllables by maximal onset, and the columns of a word whose morphs are known."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

from recog.lexicon.morphemes import Aligned, Cuts
from recog.lexicon.morphs import FUNCTION, PREFIX, ROOT, SUFFIX, UNSTRESSED_ROOT
from recog.lexicon.tree import (
    CODA,
    NUCLEUS,
    ONSET,
    OPENS_MORPH,
    OPENS_PHONEME,
    OPENS_SYLLABLE,
    Column,
)
from recog.phones.features import Alphabet, split_stress

# Loans and names start with almost anything, so an onset must start this share of the words.
_LEGAL_ONSET_SHARE = 0.0003


def find_onsets(pronunciations: Iterable[Sequence[str]], alphabet: Alphabet) -> list[list[str]]:
    """The consonant clusters that the lexicon's words start with."""
    broad_class = cache(alphabet.broad_class)
    counts: Counter[tuple[str, ...]] = Counter()
    for phonemes in pronunciations:
        size = next((i for i, p in enumerate(phonemes) if broad_class(p) == "vowel"), 0)
        counts[tuple(phonemes[:size])] += 1
    least = _LEGAL_ONSET_SHARE * counts.total()
    return sorted(list(onset) for onset, count in counts.items() if onset and count >= least)


class Syllabifier:
    def __init__(self, alphabet: Alphabet, onsets: list[list[str]], suffixes: set[str]) -> None:
        self.broad_class = cache(alphabet.broad_class)
        self._onsets = {tuple(onset) for onset in onsets}
        self._suffixes = suffixes
        self.starts = cache(self._starts)
        self.columns = cache(self._columns)

    def _starts(self, phonemes: tuple[str, ...]) -> list[int]:
        """Where each syllable starts."""
        nuclei = [i for i, phoneme in enumerate(phonemes) if self.broad_class(phoneme) == "vowel"]
        starts = [0]
        for previous, nucleus in itertools.pairwise(nuclei):
            legal = (i for i in range(previous + 1, nucleus) if phonemes[i:nucleus] in self._onsets)
            starts.append(next(legal, nucleus))
        return starts

    def can_start(self, phonemes: tuple[str, ...]) -> bool:
        """Whether a syllable may start here. Consonants up to the word's end are an inflection."""
        size = next((i for i, p in enumerate(phonemes) if self.broad_class(p) == "vowel"), 0)
        return size == 0 or phonemes[:size] in self._onsets

    def stress(self, phonemes: Sequence[str]) -> str:
        """The stress of the first vowel."""
        return next((s for phoneme in phonemes if (s := split_stress(phoneme)[1])), "")

    def morph_cuts(self, word: Aligned, morphemes: Cuts) -> Cuts:
        """Cut morphemes into syllables, and tag those of a stem by their stress and place.

        A function word stays whole.
        """
        cuts: list[tuple[int, str]] = []
        stops = [*(start for start, _ in morphemes[1:]), len(word.word)]
        for (start, kind), stop in zip(morphemes, stops, strict=True):
            letters = [start]
            for phoneme in self.starts(word.sounds(start, stop))[1:] if kind != FUNCTION else ():
                letter = letter_cut(word, word.before[start] + phoneme)
                if word.before[letters[-1]] < word.before[letter] < word.before[stop]:
                    letters.append(letter)
            has_root = False
            for first, last in zip(letters, [*letters[1:], stop], strict=True):
                tag = kind
                if (
                    kind == ROOT
                    and len(letters) > 1
                    and self.stress(word.sounds(first, last)) == "0"
                ):
                    is_suffix = word.word[first:last] in self._suffixes
                    tag = PREFIX if not has_root else SUFFIX if is_suffix else UNSTRESSED_ROOT
                has_root |= tag == ROOT
                cuts.append((first, tag))
        return tuple(cuts)

    def columns_of_sounds(self, phonemes: Sequence[str]) -> list[Column]:
        """For a word whose letters and morphs are not known."""
        letters = Aligned(" " * len(phonemes), tuple(phonemes), tuple(range(len(phonemes) + 1)))
        return [column._replace(letters="") for column in self._columns(letters, ROOT)]

    def _columns(
        self, morph: Aligned, kind: str, opens: int = OPENS_MORPH, left_stress: str = ""
    ) -> tuple[Column, ...]:
        """Silent letters join the column on their left, or the first one. A morph without a vowel
        is a coda of the syllable before it, whose stress is `left_stress`.
        """
        letters = [""] * len(morph.phonemes)
        for position, letter in enumerate(morph.word):
            said = morph.before[position]
            is_silent = said == morph.before[position + 1]
            letters[max(said - 1, 0) if is_silent else said] += letter
        columns = []
        starts = self.starts(morph.phonemes)
        for start, stop in zip(starts, [*starts[1:], len(letters)], strict=True):
            classes = [self.broad_class(phoneme) for phoneme in morph.phonemes[start:stop]]
            nucleus = start + classes.index("vowel") if "vowel" in classes else -1
            stress = self.stress(morph.phonemes[start:stop]) if nucleus >= 0 else left_stress
            for i in range(start, stop):
                part = ONSET if i < nucleus else NUCLEUS if i == nucleus else CODA
                level = opens if i == 0 else OPENS_SYLLABLE if i == start else OPENS_PHONEME
                phoneme = morph.phonemes[i]
                columns.append(
                    Column(kind, stress, part, classes[i - start], phoneme, letters[i], level)
                )
        return tuple(columns)


def letter_cut(word: Aligned, phoneme: int) -> int:
    """The letter at which a syllable starts, given its first phoneme."""
    letter = next(i for i, count in enumerate(word.before) if count >= phoneme)
    while letter < len(word.word) and word.before[letter + 1] == word.before[letter]:
        letter += 1
    return letter
