"""The affixes of a lexicon, with their spelling changes. No language needs a table for these."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lattices.kernels import Ints, Records
from recog.lexicon.stems import SHORTEST_STEM, Stems, Words
from recog.lexicon.treebank import Treebank

LONGEST_AFFIX, FEWEST_STEM_SOUNDS = 6, 2  # In phonemes.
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


def find_derivations(bank: Treebank) -> tuple[dict[Affix, list[Derivation]], Ints]:
    """Every entry that is another entry with an affix, by affix; and every one that is two others,
    as rows of (entry, head, tail).
    """
    words, derivations = Words.of_text(bank.spellings, bank.sounds), defaultdict(list)
    splits = Stems.of(words).splits(words, FEWEST_STEM_SOUNDS)
    for derivation in _derivations(bank, splits):
        if derivation.affix.letters and derivation.affix.sounds:
            derivations[derivation.affix].append(derivation)
    compounds = splits[splits["head"] >= 0]
    return derivations, np.column_stack([compounds[name] for name in ("word", "head", "stem")])


def find_replacements(bank: Treebank, stems: Ints, entries: Ints) -> dict[Affix, list[Derivation]]:
    """Each of some entries that is one of the `stems` with another ending, or with none."""
    bases, words = (
        Words.of_text(*([side[e] for e in some.tolist()] for side in (bank.spellings, bank.sounds)))
        for some in (stems, entries)
    )
    splits = Stems.of(bases, _MOST_LETTERS_REPLACED).splits(
        words, _SHORTEST_BASE, _LONGEST_REPLACED
    )
    splits["word"], splits["stem"] = entries[splits["word"]], stems[splits["stem"]]
    replaced = bank.rows.lengths[splits["stem"]] - splits["sounds"]
    is_enough = (replaced == 1) | (splits["sounds"] > _SHORTEST_BASE)
    derivations = defaultdict(list)
    for derivation in _derivations(
        bank, splits[(replaced > 0) & is_enough & (splits["letters"] >= SHORTEST_STEM)]
    ):
        if derivation.affix.letters if derivation.affix.sounds else derivation.affix.lost:
            derivations[derivation.affix].append(derivation)
    return derivations


def _derivations(bank: Treebank, splits: Records) -> Iterator[Derivation]:
    spellings, sounds = bank.spellings, bank.sounds
    for entry, stem, is_prefix, kept, heard, *_ in splits.tolist():
        word, base = spellings[entry], spellings[stem]
        if len(base) < SHORTEST_STEM or len(sounds[entry]) - heard > LONGEST_AFFIX:
            continue
        if is_prefix:
            affix = Affix(word[:-kept], sounds[entry][:-heard], True, "", False)
        else:
            letters, lost, replaced = word[kept:], base[kept:], sounds[stem][heard:]
            doubles = not (lost or replaced) and len(letters) > 1 and letters[0] == base[-1]
            affix = Affix(letters[doubles:], sounds[entry][heard:], False, lost, doubles, replaced)
        yield Derivation(entry, stem, affix)
