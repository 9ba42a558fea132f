"""Finding the words of a lexicon that are a listed stem with an affix, or two listed stems.

The affixes and their spelling changes come from the lexicon itself, so no language needs a table.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from rapidfuzz.distance import Prefix

from lattices.kernels import Ints
from recog.lexicon.treebank import Treebank

SHORTEST_STEM = 3  # In letters.
LONGEST_AFFIX = 6  # In phonemes.
_MOST_LETTERS_LOST = 1
# An ending may also replace the stem's own, of so many phonemes and letters, if enough is left.
_LONGEST_REPLACED, _MOST_LETTERS_REPLACED, _SHORTEST_BASE = 3, 4, 3


class Affix(NamedTuple):
    """A prefix, or an ending of one or more suffixes, with what it does to its stem's spelling."""

    letters: str
    sounds: str  # Its phonemes, as `Treebank.sounds` writes them.
    is_prefix: bool
    lost: str  # The stem's last letters, if they are dropped: `hope`, `hoping`.
    doubles: bool  # Whether its last letter is written twice: `stop`, `stopping`.
    lost_sounds: str = ""  # The phonemes that it replaces: `weary`, `wearily`.

    def fits(self, stem: str) -> bool:
        return stem.endswith(self.lost)

    def joined(self, stem: str) -> str:
        """The spelling of a stem that it fits, with it."""
        if self.is_prefix:
            return self.letters + stem
        return stem.removesuffix(self.lost) + stem[-1] * self.doubles + self.letters


class Derivation(NamedTuple):
    """An entry, as a stem's entry with an affix."""

    entry: int
    stem: int
    affix: Affix


def splits(bank: Treebank, sounds: str) -> Iterator[tuple[int, str, bool]]:
    """Each listed stem at one end of some phonemes, the rest, and whether the rest comes first."""
    for size in range(1, min(LONGEST_AFFIX, len(sounds) - 2) + 1):
        for stem in bank.by_sound.get(sounds[:-size], ()):
            yield stem, sounds[-size:], False
        for stem in bank.by_sound.get(sounds[size:], ()):
            yield stem, sounds[:size], True


def affix_of(word: str, stem: str, sounds: str, is_prefix: bool) -> Affix | None:
    """The affix with these sounds that makes the word from the stem, if the spellings allow one."""
    if len(stem) < SHORTEST_STEM or word == stem:
        return None
    if is_prefix:
        return Affix(word[: -len(stem)], sounds, True, "", False) if word.endswith(stem) else None
    if not word.startswith(stem[:-_MOST_LETTERS_LOST]):
        return None
    shared = Prefix.similarity(word, stem)
    lost, letters = stem[shared:], word[shared:]
    doubles = not lost and len(letters) > 1 and letters[0] == stem[-1]
    return Affix(letters[doubles:], sounds, False, lost, doubles) if letters else None


def find_derivations(bank: Treebank) -> dict[Affix, list[Derivation]]:
    """Every entry that is another entry with an affix, by affix."""
    derivations: dict[Affix, list[Derivation]] = defaultdict(list)
    spellings = bank.spellings
    for entry, sounds in enumerate(bank.sounds):
        for stem, rest, is_prefix in splits(bank, sounds):
            if affix := affix_of(spellings[entry], spellings[stem], rest, is_prefix):
                derivations[affix].append(Derivation(entry, stem, affix))
    return derivations


def find_replacements(bank: Treebank, stems: Ints, entries: Ints) -> dict[Affix, list[Derivation]]:
    """Each of some entries that is one of the `stems` with another ending, or with none."""
    spellings, sounds = bank.spellings, bank.sounds
    by_base = defaultdict(list)
    for stem in stems.tolist():
        size = len(sounds[stem])
        for cut in range(max(size - _LONGEST_REPLACED, _SHORTEST_BASE), size):
            by_base[sounds[stem][:cut], spellings[stem][:SHORTEST_STEM]].append(stem)
    derivations: dict[Affix, list[Derivation]] = defaultdict(list)
    for entry in entries.tolist():
        word, size = spellings[entry], len(sounds[entry])
        for cut in range(max(size - LONGEST_AFFIX, _SHORTEST_BASE), size + 1):
            added = sounds[entry][cut:]
            for stem in by_base.get((sounds[entry][:cut], word[:SHORTEST_STEM]), ()):
                shared, replaced = Prefix.similarity(word, spellings[stem]), sounds[stem][cut:]
                lost, letters = spellings[stem][shared:], word[shared:]
                if (
                    replaced[0] != added[:1]
                    and (letters if added else lost)
                    and len(lost) <= _MOST_LETTERS_REPLACED
                    and (len(replaced) == 1 or cut > _SHORTEST_BASE)
                ):
                    affix = Affix(letters, added, False, lost, False, replaced)
                    derivations[affix].append(Derivation(entry, stem, affix))
    return derivations


def compound_parts(bank: Treebank, sounds: str) -> Iterator[tuple[int, int]]:
    """Each two listed stems whose phonemes make up these."""
    for cut in range(2, len(sounds) - 1):
        for first in bank.by_sound.get(sounds[:cut], ()):
            for second in bank.by_sound.get(sounds[cut:], ()):
                if min(len(bank.spellings[first]), len(bank.spellings[second])) >= SHORTEST_STEM:
                    yield first, second
