"""Word lattices whose paths can be scored under other weights, without another search.

Near the weights that they were found with, a link's score is close to linear in each weight.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints, Records, kernel
from recog._util.ragged import Ragged, numbered
from recog.adaptation.tasks import Example, Setting, decoded
from recog.decoding.confidence import Posteriors, evidence
from recog.decoding.graph import DecodingGraph
from recog.decoding.links import word_score
from recog.decoding.word_lattice import WordLattice
from recog.search.network import NO_WORD
from recog.search.replay import Replay
from recog.search.trellis import Trellis
from recog.terminals.phone_layer import PhoneLayer
from recog.terminals.weights import Weights

# Which passes are run: the first, with spelling; the second passes over letters too; the
# joint pass too, where there are both; or all.
FIRST, OWN, JOINT, ALL = "first", "own", "joint", "all"

_NUDGE = 0.02
_BEAM, _MOST_LINKS_PER_WORD = 9.0, 25


class Candidates(NamedTuple):
    """One utterance's likely paths, with arcs sorted by source."""

    sources: Ints
    targets: Ints
    words: list[str]  # Empty for an arc without one.
    scores: Floats
    slopes: Floats  # arc × weight
    evidence: dict[float, Floats]  # For the best path's words, by posterior scale.
    best: list[str]


class Scorer:
    """Scores links and their spellings under each of some weights, as the search would.

    It has no formula of its own: the input's part is replayed through the search's functions, and
    a word's part comes from the function that networks are built with.
    """

    def __init__(self, graph: DecodingGraph, trials: Sequence[Weights]) -> None:
        inventory, scorer = graph.inventory, graph.inventory.scorer(graph.mode)
        self._trials = [(weights, scorer(weights)) for weights in map(inventory.suited, trials)]
        self._phones = np.array([len(terminal) for terminal in inventory.terminals])

    def scores(self, lattice: WordLattice) -> Floats:
        """link × trial"""
        links, mode = lattice.links, lattice.graph.mode
        is_word = links["word"] != ""
        heard = self._replayed(lattice, lattice.trellis, links, is_word)
        by_path: dict[int, Floats] = {}  # Many spellings share one.
        for place in np.flatnonzero(links["heard"]).tolist():
            if id(path := links["heard"][place]) not in by_path:
                spans = path.trellis.path_to(path.end)
                scores = self._replayed(lattice, path.trellis, spans, spans["label"] != NO_WORD)
                by_path[id(path)] = scores.sum(axis=0)
            heard[place] = by_path[id(path)]
        words, language = links.view(np.recarray), links["language"]
        return heard + np.column_stack(
            [
                np.where(
                    is_word, word_score(words, weights, mode), weights.language_scale * language
                )
                for weights, _ in self._trials
            ]
        )

    def _replayed(
        self, lattice: WordLattice, trellis: Trellis, links: Records, is_word: Flags
    ) -> Floats:
        of_input = partial(lattice.graph.inventory.input_weights, mode=lattice.graph.mode)
        replay = Replay(trellis, links, is_word, self._phones, of_input(lattice.weights))
        return np.column_stack(
            [replay.scores(of_input(weights), terminals) for weights, terminals in self._trials]
        )


def candidates(
    setting: Setting,
    examples: Sequence[Example],
    layer: PhoneLayer,
    mode: str | None,
    names: Sequence[str] = (),
    passes: str = FIRST,
    posterior_scales: Sequence[float] = (),
) -> list[Candidates]:
    """Decode, and find the slopes of the weights with these `names`, which are the last pass's."""
    graphs, weights, results = setting.graphs(layer, mode), layer.weights, []
    trials = [weights, *(replace(weights, **{n: getattr(weights, n) + _NUDGE}) for n in names)]
    scorer = cache(lambda graph: Scorer(graph, trials))
    for piece, words, _ in examples:
        piece = piece._replace(letters=None) if passes == FIRST else piece
        lattice = decoded(graphs, piece, setting.second_passes if passes == ALL else ())
        if names and passes == FIRST and lattice.graph.keeps_written:
            lattice = WordLattice.of(lattice.trellis, lattice.graph)
        near = lattice.pruned(_BEAM, _MOST_LINKS_PER_WORD * (len(words) + 3))
        table, slopes = near.table(), np.zeros((len(near.links), len(names)))
        if names and passes == FIRST:
            scores = scorer(lattice.graph).scores(near)
            slopes = (scores[:, 1:] - scores[:, :1]) / _NUDGE
        else:
            for column, name in enumerate(names):
                slopes[:, column] = near.features.get(name, 0)
        by_scale = {scale: _evidence(lattice, scale) for scale in posterior_scales}
        best = [link.word for link in lattice.best.words] if posterior_scales else []
        labels = near.links["word"].tolist()
        results.append(
            Candidates(table.sources, table.targets, labels, table.acoustic, slopes, by_scale, best)
        )
    return results


def _evidence(lattice: WordLattice, posterior_scale: float) -> Floats:
    lattice = replace(lattice, weights=replace(lattice.weights, posterior_scale=posterior_scale))
    return evidence(lattice.best.words, lattice, Posteriors(lattice))


class Pool:
    """Many utterances' candidates, end to end."""

    def __init__(self, parts: Sequence[Candidates]) -> None:
        ends = np.cumsum([part.targets.max() for part in parts])
        shifts = np.repeat(
            ends - [part.targets.max() for part in parts], [len(part.words) for part in parts]
        )
        self._sources = (np.concatenate([part.sources for part in parts]) + shifts).astype(np.int32)
        self._targets = (np.concatenate([part.targets for part in parts]) + shifts).astype(np.int32)
        self._scores = np.concatenate([part.scores for part in parts])
        self._slopes = np.concatenate([part.slopes for part in parts]).astype(np.float32)
        self._starts = np.append(0, ends)
        self.index = numbered(word for part in parts for word in part.words if word)
        self._words = np.array([self.index.get(w, -1) for part in parts for w in part.words])

    def best_words(self, changes: Floats) -> Ragged:
        """Each utterance's best path after these changes to the weights, as numbers in `index`."""
        scores = self._scores + self._slopes @ changes.astype(np.float32)
        return Ragged(*_best_words(self._sources, self._targets, scores, self._words, self._starts))


@kernel
def _best_words(
    sources: Ints, targets: Ints, scores: Floats, words: Ints, starts: Ints
) -> tuple[Ints, Ints]:
    """The words of the best path, and where each utterance's start among them."""
    totals, best_in = np.full(starts[-1] + 1, -np.inf), np.zeros(starts[-1] + 1, np.int64)
    totals[0] = 0.0
    for arc in range(len(scores)):
        if totals[sources[arc]] + scores[arc] > totals[targets[arc]]:
            totals[targets[arc]], best_in[targets[arc]] = totals[sources[arc]] + scores[arc], arc
    best, offsets = np.empty(len(totals), np.int64), np.zeros(len(starts), np.int64)
    node, place = starts[-1], len(best)
    for utterance in range(len(starts) - 1, 0, -1):
        offsets[utterance] = place
        while node > starts[utterance - 1]:
            if words[best_in[node]] >= 0:
                place -= 1
                best[place] = words[best_in[node]]
            node = sources[best_in[node]]
    offsets[0] = place
    return best, offsets
