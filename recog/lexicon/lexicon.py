"""A lexicon with a parse tree for every entry, and the means to parse a new one."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from lattices.kernels import Ints
from recog._util.archive import Contents, require, within
from recog._util.progress import progress
from recog.lexicon.alignment import Aligner
from recog.lexicon.entries import Entry, distinct
from recog.lexicon.morph_inventory import MorphInventory
from recog.lexicon.morph_lexicon import (
    GIVEN,
    SEED,
    MorphLexicon,
    spoken_morphs,
)
from recog.lexicon.morph_units import MorphUnits
from recog.lexicon.morphemes import Aligned
from recog.lexicon.morphs import FUNCTION
from recog.lexicon.syllables import find_onsets
from recog.lexicon.tree import (
    ParseTree,
)
from recog.lexicon.tree_maker import TreeMaker
from recog.lexicon.treebank import Treebank
from recog.phones.features import Alphabet, without_stress


@dataclass(frozen=True, eq=False)
class Lexicon:
    treebank: Treebank
    aligner: Aligner
    affixes: list[list[str]]
    onsets: list[list[str]]
    stages: dict[str, int]  # How many entries each stage of the morph analysis accounted for.
    added: tuple[int, ...] = ()  # The entries that came after the model was trained.

    @classmethod
    def derive(cls, entries: Sequence[Entry], affixes: list[list[str]]) -> "Lexicon":
        """Parse distinct entries that are grouped by word.

        Entries whose morphs all occur in another entry too are the seed of the morph lexicon.
        The others are parsed under it, and their new morphs join it.
        """
        alphabet = Alphabet({phoneme for entry in entries for phoneme in entry.phonemes})
        aligner = Aligner.train([(e.word, without_stress(e.phonemes)) for e in entries])
        words = _aligned(aligner, alphabet, [(entry.word, entry.phonemes) for entry in entries])
        variants: dict[str, list[Aligned]] = {}
        for word in words:
            variants.setdefault(word.word, []).append(word)
        onsets = find_onsets((entry.phonemes for entry in entries), alphabet)
        maker = TreeMaker(
            alphabet, affixes, onsets, [*variants], lambda word: variants.get(word, [])
        )

        derived = [maker.derive(word) for word in progress(words, "cutting words")]
        spoken = [spoken_morphs(word, cuts) for word, cuts in zip(words, derived, strict=True)]
        uses = Counter(morph for analysis in spoken for morph, _ in analysis)
        is_seed = [
            all(uses[m] > 1 or m.kind == FUNCTION for m, _ in analysis) for analysis in spoken
        ]
        seeds = MorphLexicon(itertools.compress(spoken, is_seed))

        stages: Counter[str] = Counter()
        trees = []
        for i, entry in enumerate(progress(entries, "parsing words")):
            if entry.analysis:
                columns, stage = maker.given_columns(words[i], entry.analysis), GIVEN
            else:
                cuts, stage = (derived[i], SEED) if is_seed[i] else maker.analyse(words[i], seeds)
                columns = maker.columns(words[i], cuts)
            stages[stage] += 1
            trees.append((entry.word, columns, entry.weight))
        return cls(Treebank.of(trees), aligner, affixes, onsets, dict(stages))

    def with_entries(self, entries: Sequence[Entry]) -> tuple["Lexicon", Ints]:
        """With those of some entries that it lacks, and the order that `Treebank.joined` gives."""
        bank, maker = self.treebank, self.maker
        new = [
            entry
            for entry in distinct(entries)
            if entry.phonemes not in map(bank.phonemes, bank.entries(entry.word))
        ]
        if not new:
            return self, np.arange(len(bank))
        trees = []
        for entry, word in zip(new, self.align([entry[:2] for entry in new]), strict=True):
            if entry.analysis:
                columns = maker.given_columns(word, entry.analysis)
            else:
                columns = maker.columns(word, maker.derive(word))
            trees.append((entry.word, columns, entry.weight))
        joined, order = bank.joined(Treebank.of(trees))
        added = np.flatnonzero((order >= len(bank)) | np.isin(order, self.added)).tolist()
        return replace(self, treebank=joined, added=tuple(added)), order

    @cached_property
    def trained_treebank(self) -> Treebank:
        """The entries that the letter layer has learned from."""
        return self.treebank.without(np.array(self.added)) if self.added else self.treebank

    @cached_property
    def maker(self) -> TreeMaker:
        @cache
        def variants(word: str) -> list[Aligned]:
            entries = self.treebank.entries(word)
            return (
                self.align([(word, self.treebank.tree(e).phonemes) for e in entries])
                if entries
                else []
            )

        bank = self.treebank
        return TreeMaker(bank.alphabet, self.affixes, self.onsets, bank.words, variants)

    @cached_property
    def morphs(self) -> MorphInventory:
        return MorphInventory(self.treebank)

    @cached_property
    def morph_units(self) -> MorphUnits:
        return MorphUnits(self.treebank, self.morphs)

    def __contains__(self, word: str) -> bool:
        return word in self.treebank.index

    def align(self, pairs: Sequence[tuple[str, Sequence[str]]]) -> list[Aligned]:
        return _aligned(self.aligner, self.treebank.alphabet, pairs)

    def parse(self, word: str, phonemes: Sequence[str], *, quickly: bool = False) -> ParseTree:
        """The tree of any word. `quickly` leaves the morph lexicon out of it."""
        for entry in self.treebank.entries(word):
            if (tree := self.treebank.tree(entry)).phonemes == tuple(phonemes):
                return tree
        (aligned,) = self.align([(word, phonemes)])
        maker = self.maker
        cuts = (
            maker.derive(aligned)
            if quickly
            else maker.analyse(aligned, self.morphs.morph_lexicon)[0]
        )
        return ParseTree(tuple(maker.columns(aligned, cuts)))

    def contents(self) -> Contents:
        parts: Contents = {"treebank": self.treebank.contents(), "aligner": self.aligner.contents()}
        parts |= {"affixes": self.affixes, "onsets": self.onsets, "stages": self.stages}
        return parts | ({"added": self.added} if self.added else {})

    @classmethod
    def from_contents(cls, stored: Contents) -> "Lexicon":
        treebank = Treebank.from_contents(stored["treebank"])
        aligner = Aligner.from_contents(stored["aligner"])
        added = tuple(stored.get("added", ()))
        is_sound = within(np.array(added, int), len(treebank)) and len(added) < len(treebank)
        require(is_sound, "the lexicon and its added entries")
        return cls(treebank, aligner, stored["affixes"], stored["onsets"], stored["stages"], added)


def _aligned(
    aligner: Aligner, alphabet: Alphabet, pairs: Sequence[tuple[str, Sequence[str]]]
) -> list[Aligned]:
    bare = [(word, without_stress(phonemes)) for word, phonemes in pairs]
    taken = aligner.align(bare, alphabet.vowels)
    return [Aligned.of(*pair, counts) for pair, counts in zip(pairs, taken, strict=True)]
