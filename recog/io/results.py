"""What decoding returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

from lattices.table import ArcTable
from recog.io.sentence_tree import SentenceTree, WordBranch
from recog.lexicon.tree import ParseTree
from recog.phones.ipa import as_written


class _Pair(NamedTuple):
    spelling: str
    confidence: float


class Spelling(_Pair):
    """A pair of `spelling` and `confidence`, which also has the `phonemes` that it was heard as."""

    phonemes: tuple[str, ...] = ()

    def __new__(cls, spelling: str, confidence: float, phonemes: Sequence[str] = ()) -> Self:
        pair = super().__new__(cls, spelling, confidence)
        pair.phonemes = tuple(phonemes)
        return pair


class TimedPhone(NamedTuple):
    """A phone of the input. `column` is its place in the word's tree; None for a skipped phone."""

    label: str
    start: float | None
    end: float | None
    column: int | None
    arc: int  # In the table of arcs that was searched.

    @classmethod
    def of(cls, table: ArcTable, arc: int, column: int | None) -> "TimedPhone":
        start, end = table.time(table.sources[arc]), table.time(table.targets[arc])
        return cls(table.label(arc) or "", start, end, column, arc)


@dataclass(frozen=True)
class Word:
    """A recognized word.

    Args:
        word: its spelling.
        start, end: in seconds; None where the input has no times.
        confidence: the chance that it is right.
        tree: its parse, with what was heard.
        timed_phones: the input's phones or letters, with their times.
        oov: whether the lexicon lacks it.
        spellings: best first, for such a word or one that might be such.
        alternatives: the other words that the search had in its place, best first, each with the
            chance that it is the right one.
    """

    word: str
    start: float | None
    end: float | None
    confidence: float
    tree: ParseTree
    timed_phones: tuple[TimedPhone, ...]
    oov: bool = False
    spellings: tuple[Spelling, ...] = ()
    alternatives: tuple[Spelling, ...] = ()

    @classmethod
    def of(cls, tree: ParseTree, phones: tuple[TimedPhone, ...], confidence: float) -> "Word":
        """Make the word of a tree.

        Args:
            tree: its parse.
            phones: these become the tree's terminals.
            confidence: the chance that it is right.

        Returns:
            The word.
        """
        columns: list[tuple[str, ...]] = [()] * len(tree.columns)
        for phone in phones:
            if phone.column is not None:
                columns[phone.column] += (phone.label,)
        start, end = (phones[0].start, phones[-1].end) if phones else (None, None)
        return cls(
            tree.word, start, end, confidence, ParseTree(tree.columns, tuple(columns)), phones
        )

    @property
    def phonemes(self) -> tuple[str, ...]:
        return as_written(self.tree.phonemes)

    @property
    def phones(self) -> tuple[str, ...]:
        """What the input has for this word, in its own symbols."""
        return tuple(phone.label for phone in self.timed_phones)

    @property
    def morphs(self) -> tuple[str, ...]:
        return tuple(str(morph) for morph in self.tree.morphs if morph.spelling)


# What a path consists of: its words, and the phones that it skipped between them.
Segment = Word | TimedPhone


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """`text` is words, or tagged morphs in that mode. `score` is a natural log."""

    text: str
    score: float
    _describe: Callable[[], Sequence[Segment]] = field(repr=False)

    @cached_property
    def _segments(self) -> list[Segment]:
        return list(self._describe())

    @cached_property
    def words(self) -> list[Word]:
        """Worked out when first asked for, since most callers want only the text."""
        return [segment for segment in self._segments if isinstance(segment, Word)]

    @property
    def tree(self) -> SentenceTree:
        """The sentence's parse tree, down to the phones."""
        return SentenceTree(
            tuple(_branch(s) if isinstance(s, Word) else s.label for s in self._segments)
        )


class Unwritten(NamedTuple):
    """Speech that a text lacks, in seconds."""

    start: float
    end: float


class AlignedText(NamedTuple):
    words: list[Word]
    fields: list[int]  # For each word, which of the text's fields has it.
    unwritten: list[Unwritten]


def joined_words(first: Word, second: Word) -> Word:
    """One word with the first one's spelling, and the sounds and times of both."""
    shift = len(first.tree.columns)
    later = (
        phone if phone.column is None else phone._replace(column=phone.column + shift)
        for phone in second.timed_phones
    )
    tree = ParseTree(first.tree.columns + second.tree.columns)
    word = Word.of(tree, (*first.timed_phones, *later), min(first.confidence, second.confidence))
    return replace(word, word=first.word, start=first.start, end=second.end, oov=True)


def segments_of(hypothesis: Hypothesis) -> list[Segment]:
    return hypothesis._segments


def _branch(word: Word) -> WordBranch:
    skipped, following = [], 0
    for phone in word.timed_phones:
        if phone.column is None:
            skipped.append((following, phone.label))
        else:
            following = phone.column + 1
    return WordBranch(word.word, word.tree, tuple(skipped))
