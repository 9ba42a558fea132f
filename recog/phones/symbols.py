"""A recognizer's symbols, with what they were taken for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from recog.phones import letters, pieces, sets
from recog.phones.features import PAUSE
from recog.phones.ipa import Alternatives
from recog.phones.script import HYPHEN, NO_LETTERS, SEPARATORS, Script, plain_texts

LETTERS, SUBWORDS = "letters", "subwords"


@dataclass(frozen=True)
class Symbols:
    """`kind` is LETTERS, SUBWORDS, or a phone set as `sets.recognize` names it."""

    names: tuple[str, ...]
    kind: str
    phone_map: Mapping[str, Alternatives]

    @classmethod
    def of(
        cls,
        counts: Mapping[str, int],
        phone_map: Mapping[str, Alternatives],
        *,
        is_table: bool = False,
        phonemes: Collection[str] = (),
        expects_phones: bool = False,
    ) -> "Symbols":
        """Tell what the symbols of a lattice are, from how often each occurs.

        `is_table` says that they are all the columns of a matrix. The few symbols of a transcript
        could be anything, and are letters only if they mark words and are all of one case. Those
        in lower case may be IPA too, and are taken for that if the caller `expects_phones`, or if
        all are the model's own `phonemes`. So is a table of those without a word boundary.
        """
        names = tuple(counts)
        rest = [name for name in names if name not in phone_map]
        plain = [name for name in rest if not pieces.MARKER.fullmatch(name)]
        has_subwords = pieces.word_mark(rest) is not None
        marks_words = has_subwords or any(map(pieces.is_boundary, rest))
        foreign = set(plain) - set(phonemes) - {"sil", "sp", PAUSE}
        text = "".join(plain)
        may_be_ipa = (
            expects_phones or letters.has_ipa(text) or all(map(pieces.is_boundary, foreign))
        )
        is_spelling = has_subwords or text.isupper() or (text == text.lower() and not may_be_ipa)
        if (
            (is_table or (marks_words and is_spelling))
            and foreign
            and 2 * len(rest) > len(names)
            and letters.are_letters(rest)
        ):
            return cls(names, SUBWORDS if has_subwords else LETTERS, phone_map)
        return cls(names, sets.recognize(counts, phone_map), phone_map)

    @classmethod
    def of_table(
        cls,
        names: tuple[str, ...],
        phone_map: Mapping[str, Alternatives],
        phonemes: Collection[str],
    ) -> "Symbols":
        """`of`, for the columns of a matrix."""
        return _of_table(names, tuple(phone_map.items()), tuple(phonemes))

    @property
    def are_letters(self) -> bool:
        return self.kind in (LETTERS, SUBWORDS)

    @cached_property
    def texts(self) -> list[str]:
        """What each symbol writes, if they are letters."""
        return [
            "".join(" " if letter == PAUSE else letter for letter in self.phone_map[name][0])
            if name in self.phone_map
            else text
            for name, text in zip(self.names, pieces.written_texts(self.names), strict=True)
        ]

    @cached_property
    def plain_texts(self) -> list[str]:
        return plain_texts(self.texts)

    @cached_property
    def script(self) -> Script:
        """The letters that the symbols can write; none for phones."""
        return Script.of(self.plain_texts) if self.are_letters else NO_LETTERS

    def translations(self, phones: Collection[str], is_english: bool) -> list[Alternatives | None]:
        """For each symbol, the ways to write it in a layer's phones or letters, or None."""
        if self.are_letters:
            parting = {" ", *(mark for mark in HYPHEN + SEPARATORS if mark not in phones)}
            spellings = (tuple(PAUSE if c in parting else c for c in t) for t in self.plain_texts)
            return [(way,) if all(c in phones for c in way) else None for way in spellings]
        return [
            sets.translate(name, self.kind, phones, self.phone_map, is_english)
            for name in self.names
        ]

    def halves(self, phones: Collection[str], is_english: bool) -> list[tuple[str, str, str]]:
        """(first, second, whole) for the layer's phones that these symbols may write as two."""
        if self.kind not in sets.IPA_SETS:
            return []
        by_characters = [
            (phone[0], phone[-1], phone) for phone in phones if len(phone) > 1 and phone != PAUSE
        ]
        return [
            row
            for row in (sets.halves() if is_english else by_characters)
            if set(row) <= set(phones)
        ]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """A table may have thousands of names, and is looked up for every utterance."""
        return hash(self.names)

    def __str__(self) -> str:
        return self._description

    @cached_property
    def _description(self) -> str:
        return self.kind if self.are_letters else sets.describe(self.kind, self.names)


@lru_cache(16)
def _of_table(
    names: tuple[str, ...],
    phone_map: tuple[tuple[str, Alternatives], ...],
    phonemes: tuple[str, ...],
) -> Symbols:
    guess = Symbols.of(dict.fromkeys(names, 1), dict(phone_map), is_table=True, phonemes=phonemes)
    return Symbols(names, guess.kind, guess.phone_map)
