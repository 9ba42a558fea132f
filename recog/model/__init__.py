"""A trained model: the lexicon's parse trees, the hierarchy, the letter layer and the n-gram."""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from recog._util.files import PathLike, shipped
from recog._util.memory import collector_paused
from recog._util.outputs import write_lines, writing
from recog.lexicon.entries import Entry
from recog.lexicon.tree import ParseTree
from recog.lm.arpa import arpa_blocks
from recog.lm.unknown_words import without_classes
from recog.model.folder import open_parts, save_parts
from recog.model.parts import REQUIRED_PARTS, Parts
from recog.phones.ipa import as_written
from recog.phones.words import normal_spelling

if TYPE_CHECKING:
    from recog.letters.answers import Answer


class Model:
    """Get one from `Model.load` or `Model.train`. Each part is read when it is first needed,
    from the file as it was when the model was loaded.

    >>> Model.load().pronounce("recognize")[0].text
    'R EH1 K AH0 G N AY2 Z'
    """

    def __init__(self, parts: Parts) -> None:
        self.parts = parts  # For the package's own use.

    @classmethod
    def load(cls, path: PathLike | None = None) -> "Model":
        """Open a model.

        Args:
            path: its folder; by default the shipped model, whose name is `english`.

        Returns:
            The model.

        Raises:
            RecogError: if there is no model, or it is corrupt or from a later release.
        """
        if path is None or (path == "english" and not Path(path).exists()):
            return _english()
        return cls(Parts({}, *open_parts(path, REQUIRED_PARTS)))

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
        order: int = 3,
        rare_words: PathLike | None = None,
        language: str | None = None,
        word_list: PathLike | None = None,
        column_order: int = 5,
    ) -> "Model":
        """Train on a pronouncing lexicon in any language.

        Args:
            lexicon: the lexicon's file.
            lm: a word n-gram, as ARPA or a Sphinx trie.
            text: a file or folder to estimate an n-gram from. With neither, words are equally
                likely.
            vocabulary: a word list. No part of the model sees any other word.
            merge: further lexicons, in any phoneme set, whose new words are added.
            affixes: an affix table. English has one by default.
            order: of the n-gram that is estimated from `text`.
            rare_words: a file or folder of text, whose words outside the n-gram open mode learns.
            language: a code such as `nl`. By default `en` for a lexicon in ARPAbet, or else `und`.
            word_list: a file with rows of `word [frequency] [phonemes]`, whose words outside the
                n-gram open mode learns.
            column_order: of the n-gram of columns that makes new words. At 2 it is the layered
                bigram of Meng (1995), smoothed.

        Returns:
            The model, which is not saved yet.

        Raises:
            RecogError: if a file cannot be read, or the files do not belong together.
        """
        from recog.model.training import train_parts

        with collector_paused():
            parts = train_parts(
                lexicon,
                lm=lm,
                text=text,
                vocabulary=vocabulary,
                others=merge,
                affixes=affixes,
                order=order,
                rare_words=rare_words,
                language=language,
                word_list=word_list,
                column_order=column_order,
            )
        return cls(parts)

    def save(self, path: PathLike) -> None:
        """Write a folder. A model that is already there stays whole until this one is.

        Args:
            path: the folder.

        Raises:
            RecogError: if it holds something other than a model, or cannot be written.
        """
        save_parts(path, self.parts.packed(), self.parts.about)

    @property
    def language(self) -> str:
        """A code such as `en`; `und` if it is not known."""
        return self.parts.about["language"]

    @property
    def phone_set(self) -> str:
        """What the lexicon's phonemes are written in: `arpabet`, `ipa` or `other`."""
        return self.parts.about["phone_set"]

    @property
    def vocabulary(self) -> list[str]:
        """The words that `words` mode can recognize."""
        listed = self.parts.lexicon.treebank.index
        return [word for word in self.parts.word_ngram.vocabulary if word in listed]

    @property
    def morph_stages(self) -> dict[str, int]:
        """How many of the lexicon's entries each stage of the morph analysis accounted for."""
        return dict(self.parts.lexicon.stages)

    def __contains__(self, word: object) -> bool:
        """Whether the lexicon lists the word."""
        return normal_spelling(str(word)) in self.parts.lexicon.treebank.index

    def pronounce(
        self,
        word: str,
        *,
        nbest: int | None = None,
        generate: bool = False,
        method: str = "smoothed",
    ) -> list["Answer"]:
        """Pronounce any word.

        Args:
            word: its spelling. Punctuation around it is passed over, and digits in it are spoken.
            nbest: how many answers at most. By default, all that are listed, or one generated.
            generate: skip the lexicon.
            method: `thesis` is the unsmoothed bigram of Meng (1995), with robust parsing.

        Returns:
            The answers, best first: those that the lexicon lists, then generated ones. There are
            none if the word has nothing to pronounce.

        Raises:
            RecogError: if the word is too long, or an option is out of range.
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
        """Pronounce many words, which is faster than one by one.

        Args:
            words: their spellings.
            nbest, generate, method: as for `pronounce`.

        Returns:
            Each word's answers.

        Raises:
            RecogError: as `pronounce` does.
        """
        return self.parts.answerer.pronounce(words, nbest, generate, method)

    def spell(
        self,
        phonemes: str,
        *,
        nbest: int | None = None,
        generate: bool = False,
        method: str = "smoothed",
    ) -> list["Answer"]:
        """Spell any pronunciation.

        Args:
            phonemes: such as `"N AY T"`, with or without stress, or the same in IPA.
            nbest, generate, method: as for `pronounce`.

        Returns:
            The answers, best first: the lexicon's homophones by frequency, then generated ones.

        Raises:
            RecogError: if a phoneme is unknown, or an option is out of range.
        """
        return self.spell_all([phonemes], nbest=nbest, generate=generate, method=method)[0]

    def spell_all(
        self,
        pronunciations: Sequence[str],
        *,
        nbest: int | None = None,
        generate: bool = False,
        method: str = "smoothed",
    ) -> list[list["Answer"]]:
        """Spell many pronunciations, which is faster than one by one.

        Args:
            pronunciations: each as `spell` takes it.
            nbest, generate, method: as for `pronounce`.

        Returns:
            Each one's answers.

        Raises:
            RecogError: as `spell` does.
        """
        return self.parts.answerer.spell(pronunciations, nbest, generate, method)

    def parse(self, word: str, phonemes: str | None = None) -> ParseTree:
        """Parse any word.

        Args:
            word: its spelling.
            phonemes: its pronunciation; by default the lexicon's first, or a generated one.

        Returns:
            Its tree, with its morphs.

        Raises:
            RecogError: if it has nothing to pronounce, or a phoneme is unknown.
        """
        return self.parts.answerer.parse(word, phonemes)

    def morph_text(self, text: PathLike, *, boundaries: bool = False) -> Iterator[str]:
        """Write a text in this model's morphs. An unlisted word is made of those that it has.

        Args:
            text: a file of sentences, of Kaldi's `id word word`, or of trn.
            boundaries: mark a morph that goes on with a word where no tag says so, as the tokens
                of a morph n-gram do: `black+ +bird+`.

        Returns:
            A line of tagged morphs for each of the file's, with its id.

        Raises:
            RecogError: if the file cannot be read, or has morphs already.
        """
        from recog.model.morph_analysis import MorphAnalyser

        return MorphAnalyser(self.parts).lines(text, boundaries=boundaries)

    def export_ngram(self, path: PathLike) -> None:
        """Write the word n-gram as ARPA.

        Args:
            path: the file.

        Raises:
            RecogError: if it cannot be written.
        """
        with writing(path) as stream:
            stream.writelines(arpa_blocks(without_classes(self.parts.word_ngram)))

    def export_lexicon(self, path: PathLike) -> None:
        """Write the lexicon as rows of `word<TAB>phonemes`, with a weight between if it is not 1.

        Args:
            path: the file.

        Raises:
            RecogError: if it cannot be written.
        """
        bank = self.parts.lexicon.treebank
        rows = zip(
            bank.spellings,
            map(as_written, map(bank.phonemes, range(len(bank)))),
            bank.weights.tolist(),
            strict=True,
        )
        write_lines(path, (Entry(*row).line() for row in rows))

    def export_morphs(self, words: PathLike, morphs: PathLike) -> None:
        """Write the two lexicons of Parmar (1997) as text.

        Args:
            words: the file for each word's morphs.
            morphs: the file for each morph's phonemes.

        Raises:
            RecogError: if one cannot be written.
        """
        write_lines(words, self.parts.lexicon.morphs.word_lines())
        write_lines(morphs, self.parts.lexicon.morphs.morph_lines())


def as_model(model: Model | PathLike | None) -> Model:
    """What an argument `model` stands for."""
    return model if isinstance(model, Model) else Model.load(model)


@cache
def _english() -> Model:
    return Model.load(shipped("english"))
