"""Word lattices whose paths can be scored under other weights, without another search.

Near the weights that they were found with, a link's score is close to linear in each weight.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, kernel
from recog._util.ragged import Ragged, numbered
from recog.adaptation.tasks import Example, Setting
from recog.decoding.engine import Engine
from recog.decoding.readout import Readout
from recog.networks.graph import PROPOSED
from recog.search.network import NO_WORD
from recog.search.word_lattice import Steps
from recog.terminals import scores as layer_scores
from recog.terminals.phone_layer import PhoneLayer
from recog.terminals.scores import TerminalScores

# Weights that change only the terminal layer's tables.
_TABLE_WEIGHTS = (
    "gap_scale", "detail_scale", "context_scale", "prediction_scale", "substitution_bonus",
    "deletion_bonus", "skip_bonus", "respelling_bonus", "misspelling_bonus", "boundary_bonus",
)  # fmt: skip
_NUDGE = 0.25
_BEAM, _MOST_ARCS_PER_WORD = 9.0, 25


class Candidates(NamedTuple):
    """One utterance's likely paths, with arcs sorted by source."""

    sources: Ints
    targets: Ints
    words: list[str | None]
    scores: Floats
    slopes: Floats  # arc × weight
    evidence: dict[float, Floats]  # For the best path's words, by posterior scale.
    best: list[str]


def candidates(
    setting: Setting, examples: Sequence[Example], layer: PhoneLayer, mode: str | None,
    names: Sequence[str], passes: str = "first", posterior_scales: Sequence[float] = (),
) -> list[Candidates]:  # fmt: skip
    """Decode, and find the slopes of the weights with these `names`.

    `passes` is `first`; `plain`, the same without slopes; `joint`, with a front end's letters too;
    or `rescored`, with all.
    """
    pipeline, results = setting.pipeline(layer, mode, rescores=passes == "rescored"), []
    nudged: dict[Engine, dict[str, TerminalScores]] = {}
    for example in examples:
        piece = (
            example.piece._replace(letters=None) if passes in ("first", "plain") else example.piece
        )
        (readout,) = pipeline.readouts([piece])
        engine, found = readout.engine, readout.found
        table = found.table(_BEAM, _MOST_ARCS_PER_WORD * (len(example.words) + 3))
        is_link, slopes = table.labels >= 0, np.zeros((len(table.labels), len(names)))
        numbers = table.labels[is_link]
        if passes == "first":
            if engine not in nudged:
                nudged[engine] = _nudged_tables(engine, names)
            by_name = _slopes(readout, numbers, nudged[engine])
            if "language_scale" in names:
                slopes[:, names.index("language_scale")] = table.language / found.LANGUAGE_WEIGHT
        else:
            by_name = {name: own[numbers] for name, own in readout.features.items()}
        for column, name in enumerate(names):
            slopes[is_link, column] += by_name.get(name, 0)
        texts = iter(
            link.label != NO_WORD and readout.words.name(link) for link in found.described(numbers)
        )
        words = [(next(texts) or None) if own else None for own in is_link]
        evidence = {
            scale: readout.reweighted(replace(readout.weights, posterior_scale=scale)).evidence(
                readout.best.words
            )
            for scale in posterior_scales
        }
        best = [*map(readout.words.word, readout.best.words)] if posterior_scales else []
        results.append(
            Candidates(table.sources, table.targets, words, table.acoustic, slopes, evidence, best)
        )
    return results


def _nudged_tables(engine: Engine, names: Sequence[str]) -> dict[str, TerminalScores]:
    weights, tables = engine.weights, engine.inventory.tables
    return {
        name: tables.scores(replace(weights, **{name: getattr(weights, name) + _NUDGE}))
        for name in _TABLE_WEIGHTS
        if name in names
    }


def _terminal_scores(
    scores: TerminalScores, steps: Steps, arcs: np.ndarray, between: Ints
) -> Floats:
    """What the search added for each step, before its trust."""
    terminals, units = np.where(steps.arcs < 0, 0, arcs["terminal"]), steps.units
    lefts = layer_scores.left_of.py_func(steps.contexts)  # type: ignore[attr-defined]
    said = scores.emission[terminals, units] + scores.context[lefts, terminals, scores.rows[units]]
    own = np.where(
        units < 0, scores.skip[lefts, between, terminals], said + scores.prediction[lefts, units]
    )
    if len(scores.gaps) > 1:
        gap_cell = layer_scores.gap_cell.py_func  # type: ignore[attr-defined]
        cells = gap_cell(steps.contexts, arcs["first_phone"], arcs["first_tick"])
        own = own + scores.gaps[cells] * (steps.arcs >= 0)
    return own


def _slopes(
    readout: Readout, numbers: Ints, nudged: dict[str, TerminalScores]
) -> dict[str, Floats]:
    """For each weight, what each link gains when it rises by one; but for the n-gram's part."""
    engine, found, weights, graph = (
        readout.engine,
        readout.found,
        readout.weights,
        readout.engine.graph,
    )
    links, steps, nodes = found.links.take(numbers), found.all_steps(numbers), found.lattice.nodes
    arcs, labels = found.lattice.arcs.take(steps.arcs), links["label"]
    first, last = (nodes.take(found.junctions["node"][links[end]]) for end in ("source", "target"))
    trust = np.where(steps.arcs < 0, last["trust"][steps.owners], nodes["trust"][arcs["target"]])

    def summed(values: Floats) -> Floats:
        return np.bincount(steps.owners, trust * values, len(links))

    between = (labels == NO_WORD)[steps.owners].astype(int)
    terminal = summed(_terminal_scores(engine.terminal_scores, steps, arcs, between))
    slopes = {
        name: (summed(_terminal_scores(tables, steps, arcs, between)) - terminal) / _NUDGE
        for name, tables in nudged.items()
    }
    is_root, is_listed = labels == PROPOSED, (labels != PROPOSED) & (labels != NO_WORD)
    paths = np.where(is_listed, labels, 0)
    rows, roots = graph.rows[paths], np.zeros(len(links))
    roots[is_root] = [readout.words.root_score(link) for link in found.described(numbers[is_root])]
    priors = is_listed * graph.words.priors[rows] + is_root * graph.proposed_prior
    bonuses = is_listed * (graph.words.bonuses[rows] + graph.shares[paths])
    bonuses = bonuses + is_root * (weights.word_bonus + weights.unknown_bonus) + roots
    phones = summed(
        (steps.arcs >= 0) * np.array([len(own) for own in engine.terminals])[arcs["terminal"]]
    )
    heard = links["score"] - weights.language_scale * (links["language"] + priors) - bonuses
    # Against the lattice's best path, which all word strings share, so that only differences count.
    heard += last["backward_score"] - first["backward_score"]
    acoustic = heard - terminal - weights.phone_bonus * phones
    doubt = np.log(np.sqrt(first["uncertainty"] * last["uncertainty"]) / weights.usual_uncertainty)

    def root_slope(name: str) -> Floats:
        other = replace(weights, **{name: getattr(weights, name) + _NUDGE})
        return roots * (other.root_scale / weights.root_scale - 1) / _NUDGE

    return slopes | {
        "acoustic_scale": acoustic / weights.acoustic_scale,
        "open_sharpness": acoustic / weights.open_sharpness,
        "sharpening": acoustic * doubt,
        "caution": -heard * doubt,
        "phone_bonus": phones,
        "language_scale": priors + root_slope("language_scale"),
        "word_bonus": (labels != NO_WORD) + root_slope("word_bonus"),
        "unknown_bonus": 1.0 * is_root,
        "unknown_scale": root_slope("unknown_scale"),
        "rare_word_bonus": 1.0 * (is_listed & graph.words.is_rare[rows]),
    }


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
        self._words = np.array([self.index.get(w or "", -1) for part in parts for w in part.words])

    def best_words(self, changes: Floats) -> Ragged:
        """Each utterance's best path after these changes to the weights, as numbers in `index`."""
        scores = self._scores + self._slopes @ changes.astype(np.float32)
        return Ragged(*_best_words(self._sources, self._targets, scores, self._words, self._starts))


@kernel
def _best_words(
    sources: Ints, targets: Ints, scores: Floats, words: Ints, starts: Ints
) -> tuple[Ints, Ints]:
    totals, best_in = np.full(starts[-1] + 1, -np.inf), np.zeros(starts[-1] + 1, np.int64)
    totals[0] = 0.0
    for arc in range(len(scores)):
        if totals[sources[arc]] + scores[arc] > totals[targets[arc]]:
            totals[targets[arc]], best_in[targets[arc]] = totals[sources[arc]] + scores[arc], arc
    found, offsets = np.empty(len(totals), np.int64), np.zeros(len(starts), np.int64)
    node, place = starts[-1], len(found)
    for utterance in range(len(starts) - 1, 0, -1):
        offsets[utterance] = place
        while node > starts[utterance - 1]:
            if words[best_in[node]] >= 0:
                place -= 1
                found[place] = words[best_in[node]]
            node = sources[best_in[node]]
    offsets[0] = place
    return found, offsets
