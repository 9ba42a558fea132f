"""The units that a morph n-gram may have, and the cutting of any word into those that it has."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from recog.lexicon.morph_inventory import MorphInventory
from recog.lexicon.morph_lexicon import sound_key
from recog.lexicon.morphs import FUNCTION, PREFIX, ROOT, UNSTRESSED_ROOT, Morph
from recog.lexicon.tree import OPENS_MORPH, OPENS_PHONEME, OPENS_SYLLABLE, Column, ParseTree
from recog.lexicon.treebank import Treebank
from recog.phones.features import without_stress

# A cut costs about its number of units. These order the choices; the commoner unit breaks a tie.
_OWN_MORPH, _OTHER_UNIT, _OTHER_STRESS, _OTHER_SOUND = 0.5, 1.0, 0.25, 2.5
_TIE_BREAK = 0.001
_PIECE_KINDS = PREFIX, UNSTRESSED_ROOT
_LEAST_SHARE = 0.02  # Of a unit's entries. A rarer way to say it is mostly a fault of alignment.

_Sounds = tuple[str, ...]


class Way(NamedTuple):
    """One pronunciation of a unit."""

    phonemes: _Sounds
    columns: tuple[int, ...]  # In the treebank: the commonest with those phonemes.
    weight: float  # Beside that of the commonest way, which is 1.


class MorphUnits:
    """A lexicon's morphs, and as the smallest units the letters of each of its columns.

    Those are tagged as a prefix at a word's start, and bare after it: `sh- i p`.
    """

    def __init__(self, bank: Treebank, inventory: MorphInventory) -> None:
        self._columns = bank.columns
        # For each unit, how many entries say it with each run of the treebank's columns.
        runs = defaultdict[Morph, Counter[tuple[int, ...]]](Counter)
        for piece, count in enumerate(np.bincount(inventory.rows.values).tolist()):
            runs[inventory.spoken[piece][0]][tuple(inventory.pieces.row(piece))] += count
        for column, count in enumerate(np.bincount(bank.rows.values).tolist()):
            for kind in _PIECE_KINDS:
                runs[Morph(bank.columns[column].letters, kind)][column,] += count
        # A unit must be known again by its name, which a hyphen in its spelling can prevent.
        self._runs = {
            unit: counts
            for unit, counts in runs.items()
            if unit.spelling and Morph.of_token(str(unit)) == unit
        }

    def __contains__(self, unit: Morph) -> bool:
        return unit in self._runs

    def ways(self, unit: Morph) -> list[Way]:
        """The commonest first."""
        counts, commonest = Counter[_Sounds](), dict[_Sounds, tuple[int, ...]]()
        for run, count in self._runs[unit].most_common():
            counts[phonemes := self._phonemes(run)] += count
            commonest.setdefault(phonemes, run)
        most = max(counts.values())
        return [
            Way(phonemes, commonest[phonemes], count / most)
            for phonemes, count in counts.most_common()
            if count >= min(_LEAST_SHARE * counts.total(), most)
        ]

    def _phonemes(self, run: Sequence[int]) -> _Sounds:
        return tuple([self._columns[column].phoneme for column in run])

    @cached_property
    def pieces(self) -> list[str]:
        """The tokens of the columns' letters."""
        spellings = dict.fromkeys(column.letters for column in self._columns)
        units = (Morph(spelling, kind) for spelling in spellings for kind in _PIECE_KINDS)
        return [str(unit) for unit in units if unit in self]

    @cached_property
    def smallest(self) -> list[str]:
        """The tokens of which any listed word can be made: single letters, and the pieces that have
        a letter which is never said alone.
        """
        alone = {unit.spelling for unit in map(Morph.of_token, self.pieces)}
        kinds = *_PIECE_KINDS, ROOT, FUNCTION  # A letter may be a word too.
        letters = [str(u) for u in self._runs if len(u.spelling) == 1 and u.kind in kinds]
        needed = (
            token for token in self.pieces if not set(Morph.of_token(token).spelling) <= alone
        )
        return [*letters, *needed]

    @cached_property
    def _by_spelling(self) -> dict[str, list[tuple[Morph, set[_Sounds], set[_Sounds], float]]]:
        """Each unit with its sounds, those without their stress, and what breaks a tie."""
        table = defaultdict(list)
        for unit, runs in self._runs.items():
            sounds = {sound_key(self._phonemes(run)) for run in runs}
            rarity = -_TIE_BREAK * math.log(runs.total())
            table[unit.spelling].append((unit, sounds, set(map(without_stress, sounds)), rarity))
        return dict(table)

    def has(self, morphs: Sequence[Morph], tokens: Container[str] | None) -> bool:
        """Whether these are units that make a word, and among the `tokens` if those are given."""
        return (
            not morphs[0].leans_left
            and morphs[-1].kind != PREFIX
            and all(
                morph in self and (tokens is None or morph.token(after=left) in tokens)
                for left, morph in zip((None, *morphs), morphs, strict=False)
            )
        )

    def cut(self, tree: ParseTree, tokens: Container[str] | None = None) -> tuple[Morph, ...]:
        """A word's own morphs where they are units, and elsewhere the fewest that sound right.

        Only the `tokens` are used, if they are given. It is empty if they cannot spell the word.
        """
        size = len(tree.word)
        # For each place in the word, and by whether a prefix ends there: the cheapest cut so far.
        best: list[dict[bool, tuple[float, tuple[Morph, ...]]]] = [{} for _ in range(size + 1)]
        best[0][False] = 0.0, ()
        for start, stop, unit, cost in self._choices(tree):
            for total, units in best[start].values():
                token = unit.token(after=units[-1] if units else None)
                if (units or not unit.leans_left) and (tokens is None or token in tokens):
                    longer, key = (total + cost, (*units, unit)), unit.kind == PREFIX
                    best[stop][key] = min(best[stop].get(key, longer), longer)
        return best[size].get(False, (0.0, ()))[1]

    def _choices(self, tree: ParseTree) -> Iterator[tuple[int, int, Morph, float]]:
        """Each unit that spells a span of a word, with its cost, in the order of their starts."""
        word, morphs = tree.word, tree.morphs
        ends = [0, *itertools.accumulate(len(column.letters) for column in tree.columns)]
        # A column with no letters belongs to the one before it.
        column_at = {letter: column for column, letter in enumerate(ends)} | {0: 0}
        phonemes = sound_key([column.phoneme for column in tree.columns])
        starts = itertools.accumulate((len(morph.spelling) for morph in morphs), initial=0)
        own_cuts = set(zip(starts, morphs, strict=False))
        for start, stop in itertools.combinations(range(len(word) + 1), 2):
            if not (units := self._by_spelling.get(word[start:stop])):
                continue
            is_whole = start in column_at and stop in column_at
            said = phonemes[column_at[start] : column_at[stop]] if is_whole else ()
            unstressed = without_stress(said)
            for unit, sounds, loose_sounds, rarity in units:
                cost = _OWN_MORPH if (start, unit) in own_cuts else _OTHER_UNIT
                if said not in sounds:
                    cost += _OTHER_STRESS if unstressed in loose_sounds else _OTHER_SOUND
                yield start, stop, unit, cost + rarity


def with_morphs(tree: ParseTree, morphs: Sequence[Morph]) -> ParseTree:
    """The tree under other morphs of the same spelling.

    Where one starts inside a column, the rest of its letters get a column with no phoneme.
    """
    if tree.morphs == tuple(morphs):
        return tree
    starts = itertools.accumulate((len(morph.spelling) for morph in morphs), initial=0)
    kinds = {start: morph.kind for start, morph in zip(starts, morphs, strict=False)}
    columns: list[Column] = []
    place, kind = 0, ROOT
    for column in tree.columns:
        inner = [i for i in range(1, len(column.letters)) if place + i in kinds]
        for first, stop in itertools.pairwise([0, *inner, len(column.letters)]):
            part = column._replace(letters=column.letters[first:stop])
            if first:
                part = part._replace(phoneme="", broad_class="", opens=OPENS_PHONEME)
            if place + first in kinds and (part.letters or not columns):
                kind, opens = kinds.pop(place + first), max(part.opens, OPENS_MORPH)
            else:
                opens = min(part.opens, OPENS_SYLLABLE)
            columns.append(part._replace(morph=kind, opens=opens))
        place += len(column.letters)
    return ParseTree(tuple(columns))
