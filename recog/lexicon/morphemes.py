"""Cutting a word into morphemes: choosing among its stems, by a table of the affixes' kinds."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from recog._util.files import PathLike, table_rows
from recog.errors import RecogError
from recog.lexicon.morphs import FUNCTION, INFLECTION, PREFIX, ROOT, SUFFIX
from recog.lexicon.stems import SHORTEST_STEM, Stems, Words
from recog.phones.features import Alphabet, split_stress

ENGLISH_AFFIXES = Path(__file__).with_name("data") / "english.tsv"

_LISTS = ("inflection", "suffix", "shifting", "prefix", "weak", "proof", "tail", "function")
_LONGEST_AFFIX = 8
_REMEMBERED_WORDS = 16


class Aligned(NamedTuple):
    """A word whose first i letters say its first `before[i]` phonemes."""

    word: str
    phonemes: tuple[str, ...]
    before: tuple[int, ...]

    @classmethod
    def of(cls, word: str, phonemes: Sequence[str], taken: Sequence[int]) -> "Aligned":
        return cls(word, tuple(phonemes), (0, *itertools.accumulate(taken)))

    def sounds(self, start: int, stop: int) -> tuple[str, ...]:
        return self.phonemes[self.before[start] : self.before[stop]]


# Where each piece of a word starts, in letters, and its kind.
Cuts = tuple[tuple[int, str], ...]


def read_affixes(path: PathLike) -> list[list[str]]:
    """Read and check a table laid out like `data/english.tsv`."""
    rows = list(table_rows(path, 2))
    for row in rows:
        try:
            if row[0] not in _LISTS:
                if row[0] != "change" or len(row) != 5:
                    raise re.error(f"a row starts with {', '.join(_LISTS)}, or is a change of five")
                re.compile(row[2]).sub(row[3], "")
                re.compile(row[4])
        except (re.error, IndexError) as error:
            raise RecogError(f"{path}: row {' '.join(row[:2])}: {error}. Correct it.") from None
    return rows


class _Split(NamedTuple):
    stem: str
    is_prefix: bool
    is_compound: bool


class MorphemeCutter:
    """`variants` gives the aligned pronunciations of each of the lexicon's `words`."""

    def __init__(
        self,
        table: list[list[str]],
        alphabet: Alphabet,
        words: Sequence[str],
        variants: Callable[[str], list[Aligned]],
    ) -> None:
        self.lists = {
            kind: {member for row in table if row[0] == kind for member in row[1:]}
            for kind in _LISTS
        }
        self._changes = [
            (re.compile(row[2]), row[3], re.compile(row[4])) for row in table if row[0] == "change"
        ]
        self.suffixes = self.lists["inflection"] | self.lists["suffix"] | self.lists["shifting"]
        self._words, self._variants = words, variants
        self._splits = lru_cache(_REMEMBERED_WORDS)(self._find_splits)
        self._vowels = alphabet.vowels
        self._known: dict[Aligned, Cuts] = {}

    def cut(self, word: Aligned) -> Cuts:
        cuts = self._known.get(word)
        if cuts is None:
            self._known[word] = cuts = ((0, ROOT),)  # A stem may lead back to its own word.
            if word.word not in self.lists["function"]:
                cuts = _with_stems_as_roots(next(self._candidates(word), cuts), word.word)
            elif _stressed_vowels(word.phonemes) < 2:  # Or it is spelled out, as `us` may be.
                cuts = ((0, FUNCTION),)
            self._known[word] = cuts = audible(cuts, word)
        return cuts

    @cached_property
    def _stems(self) -> Stems:
        return Stems.of(Words.of_text(self._words), most_lost_letters=0)

    def _find_splits(self, word: str) -> list[_Split]:
        return [
            _Split(self._words[stem], is_prefix, head >= 0)
            for _, stem, is_prefix, *_, head in self._stems.splits(Words.of_text([word])).tolist()
        ]

    def _stems_before(self, word: str, cut: int) -> list[str]:
        """A word's first letters if they are a stem, and what the table's changes make of them."""
        written, suffix = word[:cut], word[cut:]
        return [s.stem for s in self._splits(word) if s.stem == written and not s.is_prefix] + [
            pattern.sub(restored, written)
            for pattern, restored, cause in self._changes
            if cause.match(suffix) and pattern.search(written)
        ]

    def _candidates(self, word: Aligned) -> Iterator[Cuts]:
        """The surest kinds of cut come first."""
        if (joint := max(word.word.rfind("-"), word.word.rfind("_")) + 1) > 1 and word.word[joint:]:
            left, right = part_of(word, 0, joint - 1), part_of(word, joint, len(word.word))
            yield self.cut(left) + _shifted(self.cut(right), joint)
        if self.suffixes:
            yield from self._suffixed(word, "inflection")
            yield from self._suffixed(word, "suffix")
            yield from self._prefixed(word)
            yield from self._compounds(word)
            yield from self._suffixed(word, "shifting")
            yield from self._twice_derived(word)

    def _inflects(self, stem: str) -> bool:
        """A lexicon is full of short names, which look like stems but take no endings."""
        return any(self._variants(stem + ending) for ending in self.lists["proof"]) or any(
            self._variants(stem[:-1] + ending)
            for ending in self.lists["proof"]
            if stem[-1] in "ey" and ending[0] == "i"
        )

    def _twice_derived(self, word: Aligned) -> Iterator[Cuts]:
        """A suffix on a word that the lexicon lacks, but which has known parts."""
        size = len(word.word)
        for cut in range(max(size - _LONGEST_AFFIX, 2 * SHORTEST_STEM), size):
            suffix = word.word[cut:]
            kind = INFLECTION if suffix in self.lists["inflection"] else SUFFIX
            is_sure = suffix in self.suffixes and suffix not in self.lists["weak"]
            if is_sure and word.before[cut] and len(inner := self.cut(part_of(word, 0, cut))) > 1:
                yield (*inner, (cut, kind))

    def _shortest_stem(self, affix: str) -> int:
        return 1 if "'" in affix else SHORTEST_STEM + (affix in self.lists["weak"])

    def _suffixed(self, word: Aligned, kind: str) -> Iterator[Cuts]:
        spelling, size = word.word, len(word.word)
        for cut in range(size - 1, max(size - _LONGEST_AFFIX - 1, 0), -1):
            suffix = spelling[cut:]
            if suffix not in self.lists[kind] or cut < self._shortest_stem(suffix):
                continue
            # `boxes` has a vowel in its suffix; `horses` is `horse` with `s`.
            if word.before[cut] == len(word.phonemes) or spelling[cut - 1 :] == "ss":
                continue
            sounds = word.sounds(0, cut)
            for stem in self._stems_before(spelling, cut):
                if suffix in self.lists["weak"] and not (
                    self._variants(stem) and self._inflects(stem)
                ):
                    continue
                if heard_stem := self._heard(stem, sounds, loosely=kind == "shifting"):
                    inner = tuple(piece for piece in self.cut(heard_stem) if piece[0] < cut)
                    yield (*inner, (cut, INFLECTION if kind == "inflection" else SUFFIX))

    def _prefixed(self, word: Aligned) -> Iterator[Cuts]:
        for spelling, is_prefix, _ in self._splits(word.word):
            prefix = word.word[: (cut := len(word.word) - len(spelling))]
            is_listed = is_prefix and prefix in self.lists["prefix"]
            if is_listed and len(spelling) >= self._shortest_stem(prefix):
                sounds = word.sounds(cut, len(word.word))
                stem = self._heard(spelling, sounds, shared=word.sounds(0, cut)[-1:])
                if stem and _is_stressed(sounds):
                    yield ((0, PREFIX), *_shifted(self.cut(stem), cut))

    def _compounds(self, word: Aligned) -> Iterator[Cuts]:
        for tail, _, is_compound in self._splits(word.word):
            if not is_compound or tail in self.suffixes:
                continue
            cut, is_tail = len(word.word) - len(tail), tail in self.lists["tail"]
            first, second = word.sounds(0, cut), word.sounds(cut, len(word.word))
            is_heavy = _is_stressed(second) or len(tail) > SHORTEST_STEM
            if is_tail or (is_heavy and self._inflects(tail)):
                left = self._heard(word.word[:cut], first)
                right = left and self._heard(tail, second, loosely=is_tail, shared=first[-1:])
                if left and right and _is_stressed(first):
                    yield self.cut(left) + _shifted(self.cut(right), cut)

    def _heard(
        self, stem: str, sounds: tuple[str, ...], loosely: bool = False, shared: Sequence[str] = ()
    ) -> Aligned | None:
        """The pronunciation of `stem` that `sounds` keep. Its first phoneme may be `shared`."""
        for variant in self._variants(stem):
            stem_phonemes = variant.phonemes
            if self._agree(stem_phonemes, sounds) or (
                shared and self._agree(stem_phonemes, (*shared, *sounds))
            ):
                return variant
            if loosely:
                ours, theirs = self._consonants(sounds), self._consonants(stem_phonemes)
                if abs(len(ours) - len(theirs)) <= 1 and ours[: len(theirs) - 1] == theirs[:-1]:
                    return variant
        return None

    def _agree(self, stem: Sequence[str], sounds: Sequence[str]) -> bool:
        """Equal, but for stress, the quality of unstressed vowels, and a lost final vowel."""
        if len(stem) == len(sounds) + 1 and stem[-1].endswith("0"):
            stem = stem[:-1]
        if len(stem) != len(sounds):
            return False
        for one, other in zip(stem, sounds, strict=True):
            if one != other:
                (base, stress), (other_base, other_stress) = split_stress(one), split_stress(other)
                if base != other_base and not stress == other_stress == "0":
                    return False
        return True

    def _consonants(self, phonemes: Sequence[str]) -> list[str]:
        return [phoneme for phoneme in phonemes if split_stress(phoneme)[0] not in self._vowels]


def _is_stressed(phonemes: Sequence[str]) -> bool:
    """Also true where the lexicon marks no stress."""
    stresses = {split_stress(phoneme)[1] for phoneme in phonemes} - {""}
    return stresses != {"0"}


def _stressed_vowels(phonemes: Sequence[str]) -> int:
    return sum(split_stress(phoneme)[1] not in ("", "0") for phoneme in phonemes)


def _with_stems_as_roots(cuts: Cuts, word: str) -> Cuts:
    """A function word stays one in a contraction such as `he'll`, but not as another's stem."""
    if all("'" in word[start : start + 2] for start, _ in cuts[1:]):
        return cuts
    return tuple((start, ROOT if kind == FUNCTION else kind) for start, kind in cuts)


def part_of(word: Aligned, start: int, stop: int) -> Aligned:
    before = tuple(count - word.before[start] for count in word.before[start : stop + 1])
    return Aligned(word.word[start:stop], word.sounds(start, stop), before)


def _shifted(cuts: Cuts, letters: int) -> Cuts:
    return tuple((start + letters, kind) for start, kind in cuts)


def audible(cuts: Cuts, word: Aligned) -> Cuts:
    """Join a piece that has no phoneme of its own to the piece before it."""
    if len(cuts) == 1:
        return cuts
    kept = [cuts[0]]
    for start, kind in cuts[1:]:
        if word.before[kept[-1][0]] < word.before[start] < len(word.phonemes):
            kept.append((start, kind))
    return tuple(kept)
