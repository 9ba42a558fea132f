"""What the workbench has learned from the known words: rules, trees and an index of morphs."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from recog.bootstrap.letter_rules import LetterRules
from recog.lexicon.entries import Entry, distinct
from recog.lexicon.lexicon import Lexicon
from recog.lexicon.morphemes import ENGLISH_AFFIXES, read_affixes
from recog.lexicon.morphs import ROOT
from recog.lexicon.tree import OPENS_MORPH, ParseTree
from recog.phones.features import Alphabet, split_stress, without_stress
from recog.phones.ipa import as_written

if TYPE_CHECKING:
    from recog.model import Model

Words = Mapping[str, Sequence[Entry]]


class Knowledge:
    """Trained on some words at once, and then kept up word by word."""

    def __init__(self, words: Words, model: "Model | None" = None) -> None:
        entries = [entry for variants in words.values() for entry in variants]
        self._words, self._model = words, model
        self.rules = LetterRules.train(entry[:2] for entry in entries)
        self.analyses: dict[str, dict[tuple[str, ...], tuple[str, ...]]] = defaultdict(dict)
        self.words_by_morph: dict[str, dict[str, None]] = defaultdict(dict)
        self._counts = Counter(phoneme for entry in entries for phoneme in entry.phonemes)
        self._lexicon = model.parts.lexicon if model else _derive(entries) if entries else None
        columns = self._lexicon.treebank.columns if model and self._lexicon else ()
        self._counts.update(as_written([column.phoneme for column in columns]))
        trees = self._lexicon.treebank.trees() if self._lexicon and not model else None
        for entry in distinct(entries):
            self._index(entry, next(trees) if trees else self.tree(entry))

    @property
    def phonemes(self) -> Collection[str]:
        """Those that some word has now."""
        return +self._counts

    def unfamiliar(self, phonemes: Iterable[str], others: Collection[str] = ()) -> list[str]:
        """Those that neither a word nor the `others` have, or have only with or only without a
        stress digit. A vowel may take any digit.
        """
        stressed: dict[str, set[bool]] = defaultdict(set)
        for base, stress in map(split_stress, [*self.phonemes, *others]):
            stressed[base].add(bool(stress))
        pairs = [
            pair for pair in map(split_stress, phonemes) if bool(pair[1]) not in stressed[pair[0]]
        ]
        return sorted({base + stress if stressed[base] else base for base, stress in pairs})

    def guesses(self, word: str, count: int) -> list[tuple[tuple[str, ...], float]]:
        """Pronunciations with confidences. A phoneme that was taken back may linger in a rule."""
        if self._model:
            return [(a.phonemes, a.confidence) for a in self._model.pronounce(word, nbest=count)]
        bases = set(without_stress(self.phonemes))
        return [
            (phonemes, confidence)
            for phonemes, confidence, _ in self.rules.candidates(word, count)
            if bases.issuperset(self.unfamiliar(phonemes))  # A vowel may lack its stress.
        ]

    def _index(self, entry: Entry, tree: ParseTree) -> None:
        morphs = self.analyses[entry.word][entry.phonemes] = tuple(map(str, tree.morphs))
        for morph in morphs:
            self.words_by_morph[morph][entry.word] = None

    def catch_up(self, words: Words) -> bool:
        """Learn where these differ from its own. Returns whether rules are left of what is gone."""
        before, self._words, has_lost = self._words, words, False
        for word in [word for word in {**before, **words} if before.get(word) != words.get(word)]:
            old, new = before.get(word, ()), words.get(word, ())
            for morphs in self.analyses.pop(word, {}).values():
                for morph in morphs:
                    self.words_by_morph[morph].pop(word, None)
            self._counts.subtract(phoneme for entry in old for phoneme in entry.phonemes)
            for entry in new:
                self._counts.update(entry.phonemes)
                self._index(entry, self.tree(entry))
            if new:
                self.rules.learn(word, new[0].phonemes)
            has_lost |= bool(old) and (not new or old[0].phonemes != new[0].phonemes)
        return has_lost

    def tree(self, entry: Entry) -> ParseTree:
        lexicon = self._lexicon or _derive([entry])
        if entry.analysis:
            (aligned,) = lexicon.align([entry[:2]])
            return ParseTree(tuple(lexicon.maker.given_columns(aligned, entry.analysis)))
        return lexicon.parse(entry.word, entry.phonemes, quickly=True)

    def problems(self, entry: Entry) -> list[str]:
        """Why the morphs that a user wrote cannot stand."""
        if entry.analysis is None:
            return []
        if entry.analysis.word != entry.word:
            return [f"The morphs spell “{entry.analysis.word}”, not “{entry.word}”."]
        tree = self.tree(entry)
        if tree.morphs != entry.analysis.morphs:
            return ["Every morph needs a phoneme of its own. Join the silent one to its neighbour."]
        has_stress = any(split_stress(phoneme)[1] for phoneme in (*self.phonemes, *entry.phonemes))
        return [
            f"The stressed root {morph} needs a stressed vowel, marked 1 or 2."
            for morph, (first, stop) in zip(tree.morphs, tree.spans(OPENS_MORPH), strict=True)
            if has_stress and morph.kind == ROOT
            if not any(
                split_stress(phoneme)[1] in ("1", "2") for phoneme in tree.phonemes[first:stop]
            )
        ]


def _derive(entries: Sequence[Entry]) -> Lexicon:
    is_english = Alphabet({phoneme for entry in entries for phoneme in entry.phonemes}).is_arpabet
    return Lexicon.derive(distinct(entries), read_affixes(ENGLISH_AFFIXES) if is_english else [])
