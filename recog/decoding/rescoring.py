"""A second pass with another language model, over the detours from a word lattice's best path.

A detour leaves the best path at one junction and joins it again at another. Each is scored in the
best path's context, so a long utterance has as many alternatives for each word as a short one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lattices.algorithms import backward, forward
from lattices.table import ArcTable
from recog.decoding.readout import Readout
from recog.lm.rescorers import Rescorer
from recog.networks.graph import PROPOSED
from recog.search.network import NO_WORD
from recog.search.word_lattice import Link

_BEAM = 11.0
_DETOURS_PER_WORD, _FEWEST_DETOURS = 2, 24
# A detour is scored with so many words after it. Its context starts at a multiple of the second
# number, at least that many words back, so that detours share it.
_WORDS_AFTER, _WORDS_BEFORE = 2, 40


class _Detour(NamedTuple):
    first: int  # Places on the best path, in arcs.
    stop: int
    arcs: list[int]


def rescored(readout: Readout, rescorer: Rescorer) -> Readout:
    """A Readout of the best path and its likeliest detours, in which the rescorer has the layer's
    `rescoring_weight` of each detour's gain in language score.
    """
    found, words, weights = readout.found, readout.words, readout.weights
    table = found.table(min(found.beam, _BEAM))
    links = dict(
        zip(
            np.flatnonzero(table.labels >= 0).tolist(),
            found.described(table.labels[table.labels >= 0]),
            strict=True,
        )
    )
    said = {arc: link for arc, link in links.items() if link.label != NO_WORD}
    best, detours = _detours(table, {arc: words.name(link) for arc, link in said.items()})

    def text(arcs: list[int]) -> list[str]:
        return [words.word(said[arc]) for arc in arcs if arc in said]

    def language(arcs: list[int]) -> float:
        own: list[Link] = [said[arc] for arc in arcs if arc in said]
        roots = sum(words.root_score(link) for link in own if link.label == PROPOSED)
        priors = sum(map(words.prior, own)) + roots / weights.root_scale
        return float(table.language[arcs].sum()) / found.LANGUAGE_WEIGHT + priors

    sentence, before = text(best), np.cumsum([0, *(arc in said for arc in best)]).tolist()
    queries = []
    for first, stop, arcs in detours:
        start = max(before[first] // _WORDS_BEFORE - 1, 0) * _WORDS_BEFORE
        head, end = sentence[start : before[first]], before[stop] + _WORDS_AFTER
        for middle in text(arcs), sentence[before[first] : before[stop]]:
            queries.append(([*head, *middle, *sentence[before[stop] : end]], end > len(sentence)))
    scores = np.reshape(rescorer.score(queries), (-1, 2))

    # The best path's nodes keep their order, and each detour's own nodes follow its first.
    rows = [(place, 0, place + 1, 0, arc, 0.0, 0) for place, arc in enumerate(best)]
    inner = 0
    for (first, stop, arcs), (new, old) in zip(detours, scores.tolist(), strict=True):
        gain = new - old - language(arcs) + language(best[first:stop])
        longer = len(text(arcs)) - before[stop] + before[first]
        nodes = [(first, 0), *((first, inner + i) for i in range(1, len(arcs))), (stop, 0)]
        for step, arc in enumerate(arcs):
            rows.append(
                (*nodes[step], *nodes[step + 1], arc, gain * (step == 0), longer * (step == 0))
            )
        inner += len(arcs)
    rows.sort()
    numbers = {
        node: n for n, node in enumerate(sorted({row[:2] for row in rows} | {(len(best), 0)}))
    }
    ends = np.array([(numbers[row[:2]], numbers[row[2:4]]) for row in rows]).T
    taken, gains, lengths = (np.array([row[column] for row in rows]) for column in (4, 5, 6))
    features = {
        "rescoring_weight": weights.language_scale * gains,
        "rescoring_bonus": weights.language_scale * lengths,
    }
    total = table.acoustic[taken] + sum(
        getattr(weights, name) * own for name, own in features.items()
    )
    rebuilt = found.rebuilt(
        ends[0], ends[1], table.labels[taken], total, table.language[taken] / found.LANGUAGE_WEIGHT
    )
    return Readout(rebuilt, readout.engine, words.graphs, readout.memory, weights, features)


def _detours(table: ArcTable, names: dict[int, str]) -> tuple[list[int], list[_Detour]]:
    """The best path's arcs, and the best detours of distinct words."""
    scores = table.acoustic
    before, after = forward(table, scores), backward(table, scores)
    through = before[table.sources] + scores + after[table.targets]
    order = np.argsort(-through, kind="stable").tolist()
    sources, targets = table.sources.tolist(), table.targets.tolist()
    best_in: dict[int, int] = {}
    best_out: dict[int, int] = {}
    for arc in order:
        best_in.setdefault(targets[arc], arc)
        best_out.setdefault(sources[arc], arc)
    best, places = [], {table.start: 0}
    node = table.start
    while node != table.end:
        best.append(best_out[node])
        places[node := targets[best[-1]]] = len(best)
    sentence = [names[arc] for arc in best if arc in names]
    counts = np.cumsum([0, *(arc in names for arc in best)]).tolist()

    def walk(node: int, steps: dict[int, int], ends: list[int]) -> Iterator[int]:
        while node not in places:
            yield steps[node]
            node = ends[steps[node]]

    detours: dict[tuple[object, ...], _Detour] = {}
    for arc in (arc for arc in order if arc in names):
        arcs = [
            *reversed([*walk(sources[arc], best_in, sources)]),
            arc,
            *walk(targets[arc], best_out, targets),
        ]
        first, stop = places[sources[arcs[0]]], places[targets[arcs[-1]]]
        start, end, new = counts[first], counts[stop], [names[own] for own in arcs if own in names]
        while new and start < end and new[0] == sentence[start]:
            new, start = new[1:], start + 1
        while new and start < end and new[-1] == sentence[end - 1]:
            new, end = new[:-1], end - 1
        if new or start < end:
            detours.setdefault((start, end, *new), _Detour(first, stop, arcs))
        if len(detours) == max(_DETOURS_PER_WORD * len(sentence), _FEWEST_DETOURS):
            break
    return best, list(detours.values())
