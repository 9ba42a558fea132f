"""A trained model: the lexicon's parse trees, the letter layer, and the n-grams."""

import gc
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from recog import folder
from recog.archive import Contents, pack, unpacking
from recog.errors import RecogError
from recog.files import PathLike, shipped, write_lines
from recog.lexicon.lexicon import Lexicon
from recog.lexicon.tree import ParseTree
from recog.lm.arpa import arpa_lines
from recog.lm.ngram import NGram

if TYPE_CHECKING:
    from recog.answers import Answer, Answerer
    from recog.layers.letter_layer import LetterLayer

METHODS = ("smoothed", "thesis")
PARTS = ("lexicon", "letters", "word-ngram", "morph-ngram")


class Model:
    """Get one from `Model.load` or `Model.train`. Each part is read when it is first needed.

    >>> Model.load().pronounce("recognize")[0].text
    'R EH1 K AH0 G N AY2 Z'
    """

    def __init__(self, parts: dict[str, Any], files: dict[str, Path]) -> None:
        self._parts, self._files = parts, files
        self._lock = threading.RLock()

    @classmethod
    def load(cls, path: PathLike | None = None) -> "Model":
        """Open a model's folder; by default the shipped English model."""
        return _english() if path is None else cls({}, folder.find_parts(path, PARTS))

    @classmethod
    def train(
        cls,
        lexicon: PathLike,
        *,
        lm: PathLike | None = None,
        text: PathLike | None = None,
        vocabulary: PathLike | None = None,
        merge: Sequence[PathLike] = (),
        affixes: PathLike | None = None,
    ) -> "Model":
        """Train on a pronouncing lexicon in any language.

        Args:
            lm: a word n-gram, as ARPA or a Sphinx trie.
            text: sentences to estimate a trigram from. With neither, words are equally likely.
            vocabulary: a word list. No part of the model sees any other word.
            merge: further lexicons, in any phoneme set, whose new words are added.
            affixes: an affix table. A lexicon in ARPAbet gets the English one by default.
        """
        from recog.training import train_parts

        with collector_paused():
            return cls(train_parts(lexicon, lm, text, vocabulary, merge, affixes), {})

    def save(self, path: PathLike) -> None:
        """Write a folder. A model that is already there stays whole until this one is."""
        folder.save_parts(path, {part: self._packed(part) for part in PARTS})

    def _packed(self, part: str) -> bytes:
        if part in self._files:
            return self._files[part].read_bytes()
        # Every decoding starts by loading the word n-gram, so it is not compressed.
        return pack(part, self._parts[part].contents(), compress=part != "word-ngram")

    def _part(self, name: str, restore: Callable[[Contents], Any]) -> Any:
        with self._lock:
            if name not in self._parts:
                with collector_paused(), unpacking(self._files[name], name) as stored:
                    self._parts[name] = restore(stored)
            return self._parts[name]

    @property
    def _lexicon(self) -> Lexicon:
        return self._part("lexicon", Lexicon.from_contents)

    @property
    def _letters(self) -> "LetterLayer":
        from recog.layers.letter_layer import LetterLayer

        bank = self._lexicon.treebank
        return self._part("letters", lambda stored: LetterLayer.from_contents(stored, bank))

    @property
    def _word_ngram(self) -> NGram:
        return self._part("word-ngram", NGram.from_contents)

    @property
    def _morph_ngram(self) -> NGram:
        return self._part("morph-ngram", NGram.from_contents)

    @cached_property
    def _answerer(self) -> "Answerer":
        from recog.answers import Answerer

        return Answerer(self)

    @property
    def vocabulary(self) -> list[str]:
        """The words that `words` mode can recognize."""
        return [
            word for word in self._word_ngram.vocabulary if word in self._lexicon.treebank.index
        ]

    @property
    def morph_stages(self) -> dict[str, int]:
        """How many of the lexicon's entries each stage of the morph analysis accounted for."""
        return dict(self._lexicon.stages)

    def __contains__(self, word: object) -> bool:
        """Whether the lexicon lists the word."""
        return str(word).lower() in self._lexicon.treebank.index

    def pronounce(
        self,
        word: str,
        *,
        nbest: int | None = None,
        generate: bool = False,
        method: str = "smoothed",
    ) -> list["Answer"]:
        """Return pronunciations, best first: those that the lexicon lists, then generated ones.

        Args:
            nbest: how many at most. By default, all that are listed, or else one generated.
            generate: skip the lexicon.
            method: `thesis` is the unsmoothed bigram of Meng (1995), with robust parsing.
        """
        return self.pronounce_all([word], nbest=nbest, generate=generate, method=method)[0]

    def pronounce_all(
        self,
        words: Sequence[str],
        *,
        nbest: int | None = None,
        generate: bool = False,
        method: str = "smoothed",
    ) -> list[list["Answer"]]:
        """`pronounce` for many words, which is faster than one by one."""
        return self._answerer.pronounce(words, nbest, generate, method)

    def spell(
        self,
        phonemes: str,
        *,
        nbest: int | None = None,
        generate: bool = False,
        method: str = "smoothed",
    ) -> list["Answer"]:
        """Return spellings of phonemes such as `"N AY T"`, stressed or not; see `pronounce`."""
        return self.spell_all([phonemes], nbest=nbest, generate=generate, method=method)[0]

    def spell_all(
        self,
        pronunciations: Sequence[str],
        *,
        nbest: int | None = None,
        generate: bool = False,
        method: str = "smoothed",
    ) -> list[list["Answer"]]:
        """`spell` for many pronunciations."""
        return self._answerer.spell(pronunciations, nbest, generate, method)

    def parse(self, word: str, phonemes: str | None = None) -> ParseTree:
        """Return the parse tree of any word, with its morphs. Phonemes are generated if need be."""
        return self._answerer.parse(word, phonemes)

    def export_ngram(self, path: PathLike) -> None:
        """Write the word n-gram as an ARPA file."""
        write_lines(path, arpa_lines(self._word_ngram))

    def export_morphs(self, words: PathLike, morphs: PathLike) -> None:
        """Write the word-to-morph and the morph-to-phoneme lexicon as text."""
        write_lines(words, self._lexicon.morphs.word_lines())
        write_lines(morphs, self._lexicon.morphs.morph_lines())

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster sends a model to its workers as the bytes of its files."""
        return _from_bytes, ({part: self._packed(part) for part in PARTS},)


def check_method(method: str) -> None:
    if method not in METHODS:
        raise RecogError(f"there is no method {method!r}. Choose from {', '.join(METHODS)}.")


def _from_bytes(parts: dict[str, bytes]) -> Model:
    import tempfile

    scratch = tempfile.TemporaryDirectory()
    folder.save_parts(scratch.name, parts)
    model = Model.load(scratch.name)
    model._parts["scratch"] = scratch  # The files last as long as the model.
    return model


@cache
def _english() -> Model:
    return Model.load(shipped("english"))


@contextmanager
def collector_paused() -> Iterator[None]:
    """Millions of small tuples, none of them garbage, keep Python's collector busy for nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
