"""What a user says of a word, and the lexicon that all such verdicts add up to."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from recog.errors import RecogError
from recog.letters.answers import check_length
from recog.lexicon.entries import Entry
from recog.lexicon.markup import Analysis
from recog.lexicon.morphs import Morph
from recog.phones.words import normal_spelling

# What a lexicon file would read as a comment, a weight or a delimiter.
_UNWRITABLE_PHONEME = re.compile(r"[#/].*|.*/|[-+]?(\d*\.\d*|\d\d+|[018])(e[-+]?\d+)?")


class Verdict(NamedTuple):
    """A word without phonemes was skipped, unless it `is_rejected`."""

    word: str
    phonemes: str
    morphs: str  # Only if the user wrote them.
    others: tuple[str, ...] = ()  # The word's further pronunciations.
    row: str = ""  # The word of the row in the table of `recog unknown` that this answers.
    is_rejected: bool = False

    @property
    def item(self) -> str:
        """What was offered."""
        return self.row or self.word

    @property
    def is_skip(self) -> bool:
        return not (self.phonemes or self.is_rejected)

    @property
    def entry(self) -> Entry:
        analysis = Analysis(tuple(map(Morph.parse, self.morphs.split()))) if self.morphs else None
        return Entry(self.word, tuple(self.phonemes.split()), 1.0, analysis)

    def checked(self) -> "Verdict":
        """In normal form. Raises a RecogError for what no lexicon file could hold."""
        word = check_length(normal_spelling(self.word))
        if not word:
            raise RecogError("Type the word’s spelling.")
        if not (word + self.morphs).isprintable():
            raise RecogError("The word or its morphs hold a control character. Take it out.")
        if not self.phonemes.split() or self.is_rejected:
            return Verdict(word, "", "", (), self.row, self.is_rejected)
        first, *others = dict.fromkeys(filter(None, map(_checked, (self.phonemes, *self.others))))
        morphs = " ".join(map(normal_spelling, self.morphs.split()))
        return Verdict(word, first, morphs, tuple(others), self.row)


def _checked(phonemes: str) -> str:
    for phoneme in check_length(phonemes.split()):
        if _UNWRITABLE_PHONEME.fullmatch(phoneme) or not phoneme.isprintable():
            raise RecogError(f"“{phoneme}” cannot be a phoneme in a lexicon file. Use letters.")
    return " ".join(phonemes.split())


def standing(verdicts: Iterable[Verdict]) -> dict[str, Verdict]:
    """The last verdict on each item, oldest first. A skip never takes the place of another."""
    latest: dict[str, Verdict] = {}
    for verdict in verdicts:
        if not (verdict.is_skip and verdict.item in latest):
            latest.pop(verdict.item, None)
            latest[verdict.item] = verdict
    return latest


def merged_entries(lexicon: Sequence[Entry], verdicts: Sequence[Verdict]) -> dict[str, list[Entry]]:
    """Each word's entries. A verdict on a word gives all that it has; one on a row adds to them.

    A pronunciation that stays keeps its weight and its place.
    """
    words: dict[str, list[Entry]] = {}
    for entry in lexicon:
        words.setdefault(entry.word, []).append(entry)
    rows = standing(verdict for verdict in verdicts if verdict.row)
    for verdict in verdicts:
        if verdict.phonemes and (not verdict.row or rows[verdict.row] is verdict):
            words[verdict.word] = _after(words.get(verdict.word, []), verdict)
    return words


def _after(entries: list[Entry], verdict: Verdict) -> list[Entry]:
    main, old = verdict.entry, {entry.phonemes: entry for entry in entries}
    ways = [main.phonemes, *(tuple(other.split()) for other in verdict.others)]
    kept = [way for way in old if verdict.row or way in ways]
    new = [way for way in ways if way not in old]
    order = kept + new if verdict.row or main.phonemes in old else new + kept
    after = {way: old.get(way, Entry(verdict.word, way)) for way in order}
    # The lexicon's own mark-up may say more than its morphs do, so it stays if they are the same.
    if morphs_of(after[main.phonemes]) != morphs_of(main):
        after[main.phonemes] = after[main.phonemes]._replace(analysis=main.analysis)
    return list(after.values())


def morphs_of(entry: Entry) -> str:
    """Those that its author gave, if any."""
    return " ".join(map(str, entry.analysis.morphs)) if entry.analysis else ""
