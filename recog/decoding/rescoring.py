"""A second pass with another language model, over the detours from a word lattice's best path.

A detour leaves the best path at one junction and joins it again at another. Each is scored in the
best path's context, so a long utterance has as many alternatives for each word as a short one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lattices.kernels import Records
from recog._util.files import PathLike
from recog.decoding.links import Link, rows_of
from recog.decoding.word_lattice import WordLattice, weighted_sum
from recog.lm.rescorers import Rescorer, open_rescorer
from recog.search.trellis import scores_through

_BEAM = 11.0
_DETOURS_PER_WORD, _FEWEST_DETOURS = 2, 24
# A detour is scored with so many words after it. Its context starts at a multiple of the second
# number, at least that many words back, so that detours share it.
_WORDS_AFTER, _WORDS_BEFORE = 2, 40


class _Detour(NamedTuple):
    first: int  # It replaces the links of the best path from this place up to `stop`.
    stop: int
    links: list[int]


@dataclass(frozen=True)
class Rescoring:
    """Keeps the best path and its likeliest detours, and gives the rescorer the layer's
    `rescoring_weight` of each detour's gain in language score.
    """

    rescorer: Rescorer

    @classmethod
    def open(cls, name: PathLike, device: str) -> "Rescoring":
        return cls(open_rescorer(name, device))

    def __call__(self, lattice: WordLattice) -> WordLattice:
        columns = lattice.pruned(min(lattice.beam, _BEAM)).links
        links = rows_of(columns)
        best, detours = _detours(links, columns)
        language = columns["language"] + columns["prior"] + columns["root"] + columns["spelling"]

        def words(path: list[int]) -> list[str]:
            return [links[number].word for number in path if links[number].word]

        sentence, queries = [*lattice.history.words, *words(best)], []
        before = np.cumsum(
            [len(lattice.history.words), *(bool(links[n].word) for n in best)]
        ).tolist()
        for first, stop, path in detours:
            start = max(before[first] // _WORDS_BEFORE - 1, 0) * _WORDS_BEFORE
            head, end = sentence[start : before[first]], before[stop] + _WORDS_AFTER
            ends_sentence = end > len(sentence) and lattice.trellis.ends_sentence
            for middle in words(path), sentence[before[first] : before[stop]]:
                queries.append(([*head, *middle, *sentence[before[stop] : end]], ends_sentence))
        scores = np.reshape(self.rescorer.score(queries), (-1, 2)).tolist()

        # A detour's first link carries all that it gains.
        gains, more_words = [0.0] * len(best), [0] * len(best)
        for (first, stop, path), (new, old) in zip(detours, scores, strict=True):
            rest = [0] * (len(path) - 1)
            gains += [new - old - language[path].sum() + language[best[first:stop]].sum(), *rest]
            more_words += [len(words(path)) - before[stop] + before[first], *rest]
        joined, scale = _joined(columns, best, detours), lattice.weights.language_scale
        order = np.lexsort((joined["target"], joined["source"]))
        features = {
            "rescoring_weight": scale * np.array(gains)[order],
            "rescoring_bonus": scale * np.array(more_words)[order],
        }
        joined = joined[order]
        joined["score"] += weighted_sum(features, lattice.weights)
        return lattice.with_links(joined, features)


def _joined(columns: Records, best: list[int], detours: Sequence[_Detour]) -> Records:
    """The links of the best path and then of each detour, between new junctions.

    The best path's junctions keep their order, and each detour's own follow the one that it leaves.
    """
    joined = columns[[*best, *(number for detour in detours for number in detour.links)]]
    stride = len(joined)
    ends = [(stride * place, stride * (place + 1)) for place in range(len(best))]
    for first, stop, path in detours:
        inner = range(stride * first + len(ends), stride * first + len(ends) + len(path) - 1)
        ends += zip([stride * first, *inner], [*inner, stride * stop], strict=True)
    joined["source"], joined["target"] = np.unique(ends, return_inverse=True)[1].reshape(-1, 2).T
    return joined


def _detours(links: Sequence[Link], columns: Records) -> tuple[list[int], list[_Detour]]:
    """The numbers of the best path's links, and the best detours of distinct words."""
    through = scores_through(columns["source"], columns["target"], columns["score"])
    order = np.argsort(-through, kind="stable").tolist()
    best_into = {links[number].target: number for number in reversed(order)}
    best_from = {links[number].source: number for number in reversed(order)}
    best, places, junction = list[int](), {0: 0}, 0
    while junction in best_from:
        best.append(best_from[junction])
        places[junction := links[best[-1]].target] = len(best)
    sentence = [links[number].word for number in best if links[number].word]
    counts = np.cumsum([0, *(bool(links[number].word) for number in best)]).tolist()

    def to_best_path(junction: int, ways: dict[int, int], end: str) -> Iterator[int]:
        while junction not in places:
            yield ways[junction]
            junction = getattr(links[ways[junction]], end)

    detours: dict[tuple[object, ...], _Detour] = {}
    for number in (number for number in order if links[number].word):
        path = [*to_best_path(links[number].source, best_into, "source")][::-1]
        path += [number, *to_best_path(links[number].target, best_from, "target")]
        first, stop = places[links[path[0]].source], places[links[path[-1]].target]
        start = counts[first]
        end = counts[stop]
        words = [links[n].word for n in path if links[n].word]
        while words and start < end and words[0] == sentence[start]:
            words, start = words[1:], start + 1
        while words and start < end and words[-1] == sentence[end - 1]:
            words, end = words[:-1], end - 1
        if words or start < end:
            detours.setdefault((start, end, *words), _Detour(first, stop, path))
        if len(detours) == max(_DETOURS_PER_WORD * len(sentence), _FEWEST_DETOURS):
            break
    return best, list(detours.values())
