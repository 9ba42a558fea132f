"""Scoring spellings against the lattices of many occurrences, and telling which are one word."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog.decoding.graph_cache import GraphCache, InventoryName
from recog.decoding.speller import Sounds
from recog.networks.inventory import Inventory
from recog.networks.word_network import Edges, word_network
from recog.networks.word_table import WordTable
from recog.phones.features import without_stress
from recog.search.network import NO_WORD
from recog.search.search import Search, plain_task
from recog.search.trellis import scores_through
from recog.unknown.evidence import LOCAL
from recog.unknown.lattice_fit import log_share
from recog.unknown.occurrences import Candidate, Occurrence

JOINT = (
    "posterior", "log_posterior", "log_odds", "log_share", "log_behind", "same_sounds", "log_count",
    "log_total", "mean_posterior", "mean_mass", "mean_log_share", "least_log_share",
)  # fmt: skip
EVIDENCE = (*LOCAL, *JOINT)

_BEAM, _MAX_TOKENS = 35.0, 200
_MOST_SCORED, _MOST_KEPT = 48, 10  # Candidates.
_MOST_WORDS = 48  # Of one neighbourhood, that an occurrence may join.
_FLOOR = 1e-3


class Row(NamedTuple):
    """Occurrences of one word, and its candidate spellings with a row of EVIDENCE for each."""

    occurrences: list[Occurrence]
    candidates: list[Candidate]
    evidence: Floats

    def with_all_heard(self, chances: Floats) -> Floats:
        """A ranker's chances, moved towards the sounds that all the occurrences agree on.

        Most words that it learned from were heard once, so it counts as one occurrence alone.
        """
        others = 1 - 1 / len(self.occurrences)
        moved = chances * np.exp(others * self.evidence[:, EVIDENCE.index("same_sounds")])
        return moved * chances.sum() / moved.sum()


class _Scores(NamedTuple):
    """Natural logs, on the scale of the word lattices' posteriors."""

    candidates: list[Candidate]
    priors: Floats  # For each candidate.
    # occurrence × candidate: how much better its lattice fits that word than a word by the priors.
    heard: Floats


def rows_of(graphs: GraphCache, neighbours: Sequence[Occurrence], least_odds: float) -> list[Row]:
    """Split a neighbourhood into words.

    An occurrence joins a word if one spelling for all of them explains their lattices better than
    two do, by log odds of at least `least_odds`. So long, unusual words may differ more than short
    or likely ones.
    """
    scores = _scored(graphs, neighbours)
    groups: list[list[int]] = []
    totals = np.zeros((0, len(scores.candidates)))  # Of each group's occurrences, with the priors.
    for number, heard in enumerate(scores.heard):
        odds = np.logaddexp.reduce(totals + heard, 1) - np.logaddexp.reduce(totals, 1)
        if odds.max(initial=-np.inf) >= least_odds:
            groups[odds.argmax()].append(number)
            totals[odds.argmax()] += heard
        else:
            groups.append([number])
            totals = np.vstack([totals, scores.priors + heard])[:_MOST_WORDS]
    if len(groups) == 1:
        return [_row(neighbours, scores)]
    parts = ([neighbours[number] for number in group] for group in groups)
    return [_row(part, _scored(graphs, part)) for part in parts]


def _scored(graphs: GraphCache, occurrences: Sequence[Occurrence]) -> _Scores:
    """The occurrences' likeliest candidates, each as its likeliest occurrence has it."""
    if len(occurrences) == 1:
        candidates = occurrences[0].candidates
        shares = np.log([candidate.posterior for candidate in candidates])
        return _Scores(candidates, shares - np.logaddexp.reduce(shares), np.zeros((1, len(shares))))
    totals, best = defaultdict[tuple[str, tuple[str, ...]], float](float), {}
    every = (candidate for occurrence in occurrences for candidate in occurrence.candidates)
    for candidate in sorted(every, key=lambda candidate: candidate.posterior):
        totals[key := (candidate.word, candidate.phonemes)] += candidate.posterior
        best[key] = candidate
    candidates = [best[key] for key in sorted(totals, key=lambda key: -totals[key])[:_MOST_SCORED]]
    by_layer: dict[InventoryName, list[int]] = defaultdict(list)
    for number, occurrence in enumerate(occurrences):
        by_layer[occurrence.inventory].append(number)
    heard = np.empty((len(occurrences), len(candidates)))
    for name, numbers in by_layer.items():
        inventory = graphs.inventory_named(name)
        heard[numbers] = _heard(inventory, [occurrences[number] for number in numbers], candidates)
    scale = graphs.inventory_named(occurrences[0].inventory).weights.flattening
    priors = scale * np.array([candidate.prior for candidate in candidates])
    gains = heard - np.logaddexp.reduce(priors + heard, 1)[:, None]
    return _Scores(candidates, priors, gains * (heard.max(axis=1) == 0)[:, None])  # If any fits.


def _heard(
    inventory: Inventory, occurrences: Sequence[Occurrence], candidates: Sequence[Candidate]
) -> Floats:
    """occurrence × candidate: how far its best path through the span is behind the best one's."""
    parts = inventory.parts
    pairs = [(c.word, parts.answerer.with_tones(c.phonemes)) for c in candidates]
    words = WordTable.of_phonemes(parts.lexicon, parts.units, pairs)
    network = word_network(inventory, words, Edges(0, 1), final=1, variants=False)
    task = plain_task(network.network, inventory.scores, _BEAM, _MAX_TOKENS)
    scores = np.full((len(occurrences), len(candidates)), -np.inf)
    for row, (piece, context) in zip(scores, (o.span for o in occurrences), strict=True):
        if trellis := Search(task._replace(first_context=context)).finish(piece):
            spans = trellis.spans(_BEAM)
            through = scores_through(spans["source"], spans["target"], spans["score"])
            is_word = spans["label"] != NO_WORD
            np.maximum.at(row, network.rows[spans["label"][is_word]], through[is_word])
            row -= row.max()
    return inventory.weights.flattening * np.maximum(scores, -_BEAM)


def _row(occurrences: Sequence[Occurrence], scores: _Scores) -> Row:
    """Of a spelling's pronunciations, the one that fits all the occurrences best stands for it."""
    # An occurrence may be another word after all, so it rules no spelling out for the others.
    joint = scores.priors + np.logaddexp(scores.heard, 0).sum(axis=0)
    alone = np.logaddexp(scores.priors + scores.heard, math.log(_FLOOR))
    joint = np.exp(joint - np.logaddexp.reduce(joint))
    shares, totals, best = defaultdict[str, float](float), defaultdict[str, float](float), {}
    for number in np.argsort(joint, kind="stable").tolist():
        shares[word := scores.candidates[number].word] += joint[number]
        best[word] = number
    for candidate in (c for occurrence in occurrences for c in occurrence.candidates):
        totals[candidate.word] += candidate.posterior
    by_sounds = defaultdict[Sounds, float](float)
    for candidate, share in zip(scores.candidates, joint.tolist(), strict=True):
        by_sounds[without_stress(candidate.phonemes)] += share
    masses = [occurrence.posterior for occurrence in occurrences]
    kept = sorted(shares, key=lambda word: -shares[word] - totals[word] / len(masses))[:_MOST_KEPT]
    candidates, mass, rows = [scores.candidates[best[word]] for word in kept], max(masses), []
    for word, phonemes, _, _, local in candidates:
        posterior = mass * shares[word]
        row = {
            "posterior": posterior,
            "log_posterior": log_share(posterior),
            "log_odds": log_share(posterior) - log_share(1 - posterior),
            "log_share": log_share(shares[word]),
            "log_behind": log_share(shares[word] / max(shares.values())),
            "same_sounds": log_share(mass * by_sounds[without_stress(phonemes)]),
            "log_count": math.log(len(masses)),
            "log_total": math.log(totals[word]),
            "mean_posterior": totals[word] / len(masses),
            "mean_mass": sum(masses) / len(masses),
            "mean_log_share": alone[:, best[word]].mean(),
            "least_log_share": alone[:, best[word]].min(),
        }
        rows.append([*local, *(row[name] for name in JOINT)])
    return Row(list(occurrences), candidates, np.array(rows, np.float32))
