"""Gathering occurrences that sound alike, with a bounded effort for each."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence

from rapidfuzz.distance import Levenshtein

from recog.decoding.speller import Sounds
from recog.phones.features import without_stress
from recog.unknown.occurrences import Occurrence

_LEAST_LIKENESS = 0.65
_WAYS = 3  # Of each occurrence, the likeliest so many pronunciations are compared.
# Each run of three phonemes leads to so many neighbourhoods at most, and so many are compared.
_MOST_FOR_A_RUN, _MOST_COMPARED = 40, 8


def neighbourhoods(occurrences: Sequence[Occurrence]) -> list[list[Occurrence]]:
    """Groups that may each be one word or a few. Their lattices then decide.

    Each is led by its clearest occurrence, which alone the others are compared with, so that no
    chain of small steps joins unlike words.
    """
    groups: list[list[Occurrence]] = []
    leaders: list[list[Sounds]] = []
    by_sounds: dict[Sounds, int] = {}
    by_run: dict[Sounds, list[int]] = defaultdict(list)
    for occurrence in sorted(occurrences, key=lambda other: -other.candidates[0].posterior):
        ways = _pronunciations(occurrence)
        runs = dict.fromkeys(run for sounds in ways for run in _runs(sounds))
        votes = Counter(itertools.chain.from_iterable(by_run.get(run, ()) for run in runs))
        near = [by_sounds[sounds] for sounds in ways if sounds in by_sounds]
        near += [number for number, _ in votes.most_common(_MOST_COMPARED)]
        likeness = {number: _likeness(ways, leaders[number]) for number in near}
        number = max(likeness, key=likeness.__getitem__, default=-1)
        if likeness.get(number, 0) < _LEAST_LIKENESS:
            number = len(groups)
            groups.append([])
            leaders.append(ways)
            for run in runs:
                by_run[run] += [number] * (len(by_run[run]) < _MOST_FOR_A_RUN)
        groups[number].append(occurrence)
        by_sounds.setdefault(ways[0], number)
    return groups


def _pronunciations(occurrence: Occurrence) -> list[Sounds]:
    """A word that cannot be pronounced goes by its letters."""
    ways = (without_stress(c.phonemes) or tuple(c.word) for c in occurrence.candidates)
    return list(dict.fromkeys(ways))[:_WAYS]


def _runs(sounds: Sounds) -> list[Sounds]:
    framed = "", *sounds, ""
    return [framed[start : start + 3] for start in range(len(sounds))]


def _likeness(ways: Sequence[Sounds], others: Sequence[Sounds]) -> float:
    return max(
        itertools.starmap(Levenshtein.normalized_similarity, itertools.product(ways, others))
    )
