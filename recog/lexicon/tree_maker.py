"""Turning an aligned word into the columns of its parse tree."""

import itertools
from collections.abc import Callable, Sequence

from recog.lexicon.markup import Analysis
from recog.lexicon.morph_lexicon import (
    DERIVED,
    SEED,
    MorphLexicon,
    spoken_morphs,
)
from recog.lexicon.morphemes import Aligned, Cuts, MorphemeCutter, audible, part_of
from recog.lexicon.syllables import Syllabifier
from recog.lexicon.tree import (
    MOVED_ONSET,
    OPENS_MORPH,
    OPENS_MORPHEME,
    OPENS_SYLLABLE,
    Column,
    ParseTree,
)
from recog.phones.features import Alphabet, split_stress


class TreeMaker:
    """Turns aligned words into columns. `variants` looks up one of the lexicon's `words`."""

    def __init__(
        self,
        alphabet: Alphabet,
        affixes: list[list[str]],
        onsets: list[list[str]],
        words: Sequence[str],
        variants: Callable[[str], list[Aligned]],
    ) -> None:
        self.cutter = MorphemeCutter(affixes, alphabet, words, variants)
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

        def has_good_onsets(cuts: Cuts) -> bool:
            inner = (start for start, _ in cuts if start not in fixed)
            return all(self.syllabifier.can_start(word.sounds(i, len(word.word))) for i in inner)

        return known.analyse(word, fixed, has_good_onsets) or (derived, DERIVED)

    def columns(self, word: Aligned, cuts: Cuts, morphemes: Cuts | None = None) -> list[Column]:
        firsts = [start for start, _ in morphemes or self.cutter.cut(word)]
        columns: list[Column] = []
        stops = [*(start for start, _ in cuts[1:]), len(word.word)]
        for (start, kind), stop in zip(cuts, stops, strict=True):
            opens = OPENS_MORPHEME if start in firsts else OPENS_MORPH
            left_stress = columns[-1].stress if columns else ""
            columns += self.syllabifier.columns(
                part_of(word, start, stop), kind, opens, left_stress
            )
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
