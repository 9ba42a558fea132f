"""A lexicon with a parse tree for every entry, and the means to parse a new one."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from recog.archive import Contents
from recog.lexicon.affixes import Aligned, Cuts, MorphemeCutter, audible, part_of
from recog.lexicon.alignment import Aligner
from recog.lexicon.entries import Entry
from recog.lexicon.markup import Analysis
from recog.lexicon.morph_lexicon import (
    DERIVED,
    GIVEN,
    SEED,
    MorphLexicon,
    Spoken,
    spoken_morphs,
)
from recog.lexicon.syllables import Syllabifier, find_onsets
from recog.lexicon.tree import (
    MOVED_ONSET,
    OPENS_MORPH,
    OPENS_MORPHEME,
    OPENS_SYLLABLE,
    Column,
    ParseTree,
)
from recog.lexicon.treebank import Treebank
from recog.phones.features import Alphabet, split_stress, without_stress
from recog.progress import progress
from recog.ragged import Ragged


class TreeMaker:
    """Turns aligned words into columns. `variants` looks a stem up in the lexicon."""

    def __init__(
        self, alphabet: Alphabet, affixes: list[list[str]], onsets: list[list[str]],
        variants: Callable[[str], list[Aligned]],
    ) -> None:  # fmt: skip
        self.cutter = MorphemeCutter(affixes, alphabet, variants)
        lists = self.cutter.lists
        self.syllabifier = Syllabifier(alphabet, onsets, lists["suffix"] | lists["shifting"])

    def derive(self, word: Aligned) -> Cuts:
        """Morphs from the affix table and the syllables alone."""
        return self.syllabifier.morph_cuts(word, self.cutter.cut(word))

    def analyse(self, word: Aligned, known: MorphLexicon) -> tuple[Cuts, str]:
        """Morphs under a morph lexicon, and the stage that found them."""
        derived = self.derive(word)
        if all(known.knows(*spoken) for spoken in spoken_morphs(word, derived)):
            return derived, SEED
        fixed = [start for start, _ in self.cutter.cut(word)]
        return known.analyse(word, fixed) or (derived, DERIVED)

    def columns(self, word: Aligned, cuts: Cuts, morphemes: Cuts | None = None) -> list[Column]:
        firsts = [start for start, _ in morphemes or self.cutter.cut(word)]
        columns: list[Column] = []
        stops = [*(start for start, _ in cuts[1:]), len(word.word)]
        for (start, kind), stop in zip(cuts, stops, strict=True):
            opens = OPENS_MORPHEME if start in firsts else OPENS_MORPH
            left_stress = columns[-1].stress if columns else ""
            columns += self.syllabifier.columns(part_of(word, start, stop), kind, opens, left_stress)
        return columns

    def given_columns(self, word: Aligned, analysis: Analysis) -> list[Column]:
        """The tree that a user's own analysis asks for."""
        starts = itertools.accumulate((len(morph.spelling) for morph in analysis.morphs), initial=0)
        cuts = audible(tuple(zip(starts, (m.kind for m in analysis.morphs), strict=False)), word)
        columns = self.columns(word, cuts, cuts)
        ends = list(itertools.accumulate(len(column.letters) for column in columns))

        def column_of(letter: int) -> int:
            return next((i for i, end in enumerate(ends) if letter < end), len(ends) - 1)

        for letter in analysis.moved_onsets:
            columns[column_of(letter)] = columns[column_of(letter)]._replace(part=MOVED_ONSET)
        if analysis.stresses:
            marked = {column_of(letter): stress for letter, stress in analysis.stresses}
            stress = "0"
            for first, stop in ParseTree(tuple(columns)).spans(OPENS_SYLLABLE):
                if any(column.broad_class == "vowel" for column in columns[first:stop]):
                    stress = next((marked[i] for i in range(first, stop) if i in marked), "0")
                for i in range(first, stop):
                    base, had_stress = split_stress(columns[i].phoneme)
                    phoneme = base + stress if had_stress else base
                    columns[i] = columns[i]._replace(stress=stress, phoneme=phoneme)
        return columns


@dataclass(frozen=True, eq=False)
class Lexicon:
    treebank: Treebank
    aligner: Aligner
    affixes: list[list[str]]
    onsets: list[list[str]]
    stages: dict[str, int]  # How many entries each stage of the morph analysis accounted for.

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
        maker = TreeMaker(alphabet, affixes, onsets, lambda word: variants.get(word, []))

        derived = [maker.derive(word) for word in progress(words, "cutting words")]
        spoken = [spoken_morphs(word, cuts) for word, cuts in zip(words, derived, strict=True)]
        uses = Counter(morph for analysis in spoken for morph, _ in analysis)
        is_seed = [all(uses[morph] > 1 for morph, _ in analysis) for analysis in spoken]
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

    @cached_property
    def maker(self) -> TreeMaker:
        @cache
        def variants(word: str) -> list[Aligned]:
            entries = self.treebank.entries(word)
            return self.align([(word, self.treebank.tree(e).phonemes) for e in entries]) if entries else []

        return TreeMaker(self.treebank.alphabet, self.affixes, self.onsets, variants)

    @cached_property
    def morph_table(self) -> tuple[list[ParseTree], Ragged]:
        """Every distinct morph as a small tree, and for each entry its morphs' indices."""
        bank = self.treebank
        values, ends = bank.rows.values.tolist(), bank.rows.offsets
        opening = np.array([column.opens >= OPENS_MORPH for column in bank.columns])
        starts = np.flatnonzero(opening[bank.rows.values])
        edges = [*starts.tolist(), len(values)]
        index: dict[tuple[int, ...], int] = {}
        morphs = [
            index.setdefault(tuple(values[a:b]), len(index)) for a, b in itertools.pairwise(edges)
        ]
        trees = [ParseTree(tuple(bank.columns[column] for column in row)) for row in index]
        offsets = np.searchsorted(starts, ends).astype(np.int32)
        return trees, Ragged(np.array(morphs, np.int32), offsets)

    @cached_property
    def morph_lexicon(self) -> MorphLexicon:
        trees, rows = self.morph_table
        spoken: list[Spoken] = [(tree.morphs[0], tree.phonemes) for tree in trees]
        return MorphLexicon([spoken[m] for m in rows.row(entry)] for entry in range(rows.rows))

    def align(self, pairs: Sequence[tuple[str, Sequence[str]]]) -> list[Aligned]:
        return _aligned(self.aligner, self.treebank.alphabet, pairs)

    def parse(self, word: str, phonemes: Sequence[str], *, quickly: bool = False) -> ParseTree:
        """The tree of any word. `quickly` leaves the morph lexicon out of it."""
        for entry in self.treebank.entries(word):
            if (tree := self.treebank.tree(entry)).phonemes == tuple(phonemes):
                return tree
        (aligned,) = self.align([(word, phonemes)])
        maker = self.maker
        cuts = maker.derive(aligned) if quickly else maker.analyse(aligned, self.morph_lexicon)[0]
        return ParseTree(tuple(maker.columns(aligned, cuts)))

    def contents(self) -> Contents:
        parts = {"treebank": self.treebank.contents(), "aligner": self.aligner.contents()}
        return {**parts, "affixes": self.affixes, "onsets": self.onsets, "stages": self.stages}

    @classmethod
    def from_contents(cls, stored: Contents) -> "Lexicon":
        treebank = Treebank.from_contents(stored["treebank"])
        aligner = Aligner.from_contents(stored["aligner"])
        return cls(treebank, aligner, stored["affixes"], stored["onsets"], stored["stages"])


def _aligned(aligner: Aligner, alphabet: Alphabet, pairs: Sequence[tuple[str, Sequence[str]]]) -> list[Aligned]:
    bare = [(word, without_stress(phonemes)) for word, phonemes in pairs]
    taken = aligner.align(bare, alphabet.vowels)
    return [Aligned.of(*pair, counts) for pair, counts in zip(pairs, taken, strict=True)]
