"""What the workbench has learned from the known words: rules, trees and an index of morphs."""

from collections import defaultdict
from collections.abc import Sequence

from recog.bootstrap.letter_rules import LetterRules
from recog.lexicon.entries import Entry, distinct
from recog.lexicon.lexicon import Lexicon
from recog.lexicon.morphemes import ENGLISH_AFFIXES, read_affixes
from recog.lexicon.morphs import ROOT
from recog.lexicon.tree import OPENS_MORPH, ParseTree
from recog.phones.features import Alphabet, split_stress


class Knowledge:
    """Trained on some entries at once, and then kept up word by word."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.rules = LetterRules.train(entry[:2] for entry in entries)
        self.analyses: dict[str, dict[tuple[str, ...], tuple[str, ...]]] = defaultdict(dict)
        self.words_by_morph: dict[str, dict[str, None]] = defaultdict(dict)
        self.phonemes = {phoneme for entry in entries for phoneme in entry.phonemes}
        self._lexicon = _derive(entries) if entries else None
        if self._lexicon:
            bank = self._lexicon.treebank
            for entry, tree in enumerate(bank.trees()):
                self._index(bank.word(entry), tree)

    def _index(self, word: str, tree: ParseTree) -> None:
        morphs = self.analyses[word][tree.phonemes] = tuple(map(str, tree.morphs))
        for morph in morphs:
            self.words_by_morph[morph][word] = None

    def forget(self, word: str) -> None:
        """Take a word out of the index. Its rules stay until it is learned anew, or retraining."""
        for morphs in self.analyses.pop(word, {}).values():
            for morph in morphs:
                self.words_by_morph[morph].pop(word, None)

    def learn(self, entry: Entry) -> None:
        self.rules.learn(entry.word, entry.phonemes)
        self.phonemes.update(entry.phonemes)
        self.forget(entry.word)
        self._index(entry.word, self.tree(entry))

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
