"""Joining the columns of a stem with those of an affix or of a second stem."""

import itertools
from collections.abc import Sequence

from recog.lexicon.affixes import (
    Affix,
)
from recog.lexicon.morphs import PREFIX, SUFFIX
from recog.lexicon.tree import NUCLEUS, OPENS_MORPHEME, Column
from recog.phones.features import split_stress


def with_letters(columns: Sequence[Column], spelling: str) -> list[Column]:
    """The columns of a word whose end is written otherwise. Its last column takes the change."""
    ends = [*itertools.accumulate(len(column.letters) for column in columns[:-1]), len(spelling)]
    pairs = zip(columns, itertools.pairwise([0, *ends]), strict=True)
    return [column._replace(letters=spelling[start:stop]) for column, (start, stop) in pairs]


def as_affix(columns: list[Column], affix: Affix, stem_end: Column) -> list[Column]:
    """An affix's columns as a morpheme, even if the word that they come from was not cut there."""
    columns = with_letters(columns, affix.letters)
    if affix.is_prefix or columns[0].opens < OPENS_MORPHEME:
        columns = [c._replace(morph=PREFIX if affix.is_prefix else SUFFIX) for c in columns]
    if affix.is_prefix:  # It leaves the primary stress to its stem.
        columns = [*map(_demoted, columns)]
    elif all(column.part != NUCLEUS for column in columns):
        columns = [column._replace(stress=stem_end.stress) for column in columns]
    return [columns[0]._replace(opens=OPENS_MORPHEME), *columns[1:]]


def _demoted(column: Column) -> Column:
    phoneme, stress = split_stress(column.phoneme)
    demoted = column._replace(stress="2", phoneme=phoneme + "2" * bool(stress))
    return demoted if column.stress == "1" else column


def with_one_primary(columns: list[Column]) -> tuple[Column, ...]:
    """The first syllable with primary stress keeps it."""
    stresses = (split_stress(column.phoneme)[1] for column in columns)
    first = next((place for place, stress in enumerate(stresses) if stress == "1"), len(columns))
    later = (
        p
        for p in range(first + 1, len(columns))
        if columns[p].opens and any(c.part == NUCLEUS for c in columns[p:])
    )
    stop = next(later, len(columns))
    return (*columns[:stop], *map(_demoted, columns[stop:]))
