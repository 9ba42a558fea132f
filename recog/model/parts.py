"""The trained parts of a model, as the rest of the package uses them."""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util.archive import Contents, pack, unpacking
from recog._util.cache import cached
from recog._util.memory import collector_paused
from recog._util.snapshots import Snapshot
from recog.hierarchy.units import Units
from recog.lexicon.lexicon import Lexicon
from recog.lm.ngram import NGram
from recog.lm.unknown_words import class_token

if TYPE_CHECKING:
    from recog.hierarchy.hierarchy import Hierarchy
    from recog.hierarchy.word_list import WordList
    from recog.letters.answers import Answerer
    from recog.letters.letter_layer import LetterLayer
    from recog.thesis.letters import ThesisLetters

REQUIRED_PARTS = ("lexicon", "letters", "word-ngram")


class Parts:
    """A model's lexicon, n-gram, letter layer, hierarchy and word list. They never change.

    Each is given `trained`, or is read from a snapshot of its file when it is first needed.
    `about` has the model's language and phone set; a model of format 1 has neither.
    """

    def __init__(
        self, trained: dict[str, Any], files: dict[str, Snapshot], about: dict[str, str]
    ) -> None:
        self._loaded, self._files, self._about = trained, files, about
        self._lock = threading.RLock()
        self._needs_hierarchy, self._is_stored = False, bool(files)

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's workers get the bytes of the files."""
        files = {name: Snapshot.of_bytes(name, data) for name, data in self.packed().items()}
        return Parts, ({}, files, self.about)

    def _part(self, name: str, restore: Callable[[Contents], Any]) -> Any:
        with self._lock:
            if name not in self._loaded:
                with collector_paused(), unpacking(self._files[name], name) as stored:
                    self._loaded[name] = restore(stored)
            return self._loaded[name]

    @property
    def lexicon(self) -> Lexicon:
        return self._part("lexicon", Lexicon.from_contents)

    @property
    def word_ngram(self) -> NGram:
        return self._part("word-ngram", NGram.from_contents)

    @property
    def letters(self) -> "LetterLayer":
        from recog.letters.letter_layer import LetterLayer

        bank = self.lexicon.trained_treebank
        return self._part("letters", lambda stored: LetterLayer.from_contents(stored, bank))

    @property
    def hierarchy(self) -> "Hierarchy":
        from recog.hierarchy.hierarchy import Hierarchy

        def restore(stored: Contents) -> Hierarchy:
            if "shares" not in stored:
                stored = self._migrated_hierarchy(stored)
            return Hierarchy.from_contents(stored, self.lexicon.treebank)

        with self._lock, collector_paused():
            if "hierarchy" not in self._files and "hierarchy" not in self._loaded:
                self._loaded["hierarchy"] = restore({})
        return self._part("hierarchy", restore)

    def _migrated_hierarchy(self, stored: Contents) -> Contents:
        """Migration trains, so its result is kept in the cache on disk."""

        def migrate() -> Ints:
            from recog.hierarchy.migration import migrated

            contents = migrated(stored, self.lexicon, self.word_ngram).contents()
            return np.frombuffer(pack("hierarchy", contents), np.uint8)

        data = cached(self.key and [*self.key, "hierarchy"], migrate).tobytes()
        with unpacking(Snapshot.of_bytes("hierarchy", data), "hierarchy") as contents:
            return contents

    def with_parts(self, changed: dict[str, Any]) -> "Parts":
        """A copy in which some parts are replaced, by name."""
        files = {name: file for name, file in self._files.items() if name not in changed}
        parts = Parts(self._loaded | changed, files, self.about)
        parts._is_stored = False
        return parts

    def expect_hierarchy(self) -> None:
        """Say that a mode needs the hierarchy, so that a model of format 1 is saved with one."""
        self._needs_hierarchy = True

    @property
    def word_list(self) -> "WordList | None":
        from recog.hierarchy.word_list import WordList

        if "word-list" not in self._files and "word-list" not in self._loaded:
            return None
        bank = self.lexicon.treebank
        return self._part("word-list", lambda stored: WordList.from_contents(stored, bank))

    @cached_property
    def thesis_letters(self) -> "ThesisLetters":
        from recog.thesis.letters import ThesisLetters

        return ThesisLetters(self.lexicon.treebank)

    @cached_property
    def answerer(self) -> "Answerer":
        from recog.letters.answers import Answerer

        return Answerer(self.lexicon, self)

    @cached_property
    def units(self) -> Units:
        return Units(self.lexicon.treebank.alphabet)

    def commonest_homophone(self, phonemes: Sequence[str]) -> int | None:
        """The entry of the most frequent word with these phonemes."""
        entries = self.lexicon.treebank.homophones(phonemes)
        return max(entries, key=self.entry_frequencies.item, default=None)

    @cached_property
    def entry_frequencies(self) -> Floats:
        """The unigram score of each entry's word."""
        bank = self.lexicon.treebank
        return self.word_ngram.word_scores(bank.words)[bank.entry_words]

    @cached_property
    def class_shares(self) -> dict[str, float]:
        """The endings by which the n-gram classes unknown words, longest first, with log shares."""
        ngram, mark = self.word_ngram, class_token("")
        scores = {
            token.removeprefix(mark): float(ngram.unigrams[number])
            for number, token in enumerate(ngram.vocabulary)
            if token.startswith(mark)
        }
        total = float(np.logaddexp.reduce(list(scores.values())))
        return {ending: scores[ending] - total for ending in sorted(scores, key=len, reverse=True)}

    @cached_property
    def about(self) -> dict[str, str]:
        if self._about:
            return self._about
        alphabet = self.lexicon.treebank.alphabet
        return {"language": "en" if alphabet.is_arpabet else "und", "phone_set": alphabet.phone_set}

    @property
    def key(self) -> list[object] | None:
        """What names these parts in a cache: nothing, unless they are stored."""
        return [file.stamp for _, file in sorted(self._files.items())] if self._is_stored else None

    def packed(self) -> dict[str, bytes]:
        """Each part as the bytes of its file, even one of format 1 that nothing reads now."""
        with self._lock:
            packed = {name: file.read() for name, file in self._files.items()}
            parts = dict(self._loaded)
            if self._needs_hierarchy and "hierarchy" not in packed:
                parts["hierarchy"] = self.hierarchy
        for name in parts.keys() - packed.keys():
            # Building a network starts by loading the word n-gram, so it is not compressed.
            packed[name] = pack(name, parts[name].contents(), compress=name != "word-ngram")
        return dict(sorted(packed.items()))
