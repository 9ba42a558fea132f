"""Phones and letters of the same speech, each scored by its own terminal layer.

Each is decoded alone, and the likely words of both make one graph. The letters are searched under
that graph. The phones are then searched under the resulting word lattice, with its scores.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from recog.decoding.readout import Readout
from recog.lm.ngram import UNKNOWN
from recog.networks.graph import PROPOSED, Edges, Graph, word_graph
from recog.networks.word_table import WordTable
from recog.search.network import NO_WORD
from recog.search.search import search_whole
from recog.search.word_lattice import Link

_CANDIDATE_BEAM, _WIDE_BEAM, _MAX_TOKENS = 10.0, 30.0, 600
_LINKS_PER_WORD = 100
_SAME_START_SECONDS = 0.07
_MOST_TRUST = 2.5
_END = -1


class _Step(NamedTuple):
    """A word of a word lattice, with the pause after it."""

    link: Link
    source: int  # Nodes of the lattice's table. The first is 0 and the last _END.
    target: int
    score: float
    language: float


def combined(letters: Readout, phones: Readout) -> Readout:
    """The result has the phones' times. If the two share no path, it is that of the letters."""
    letters_engine, engine = letters.engine, phones.engine
    graph = _candidates(letters, phones)
    found = graph and search_whole(
        letters.found.lattice,
        graph.network,
        letters_engine.terminal_scores,
        _WIDE_BEAM,
        _MAX_TOKENS,
        letters_engine.vocabulary.language,
        letters.weights.language_scale,
    )
    if not (graph and found):
        return letters
    rescored = Readout(found, letters_engine, [graph])
    steps = list(_steps(rescored, _WIDE_BEAM))
    weights, rows = engine.weights, [graph.rows[step.link.label] for step in steps]
    language = np.array([step.language for step in steps]) + graph.words.priors[rows]
    heard = np.array([step.score for step in steps]) - letters.weights.language_scale * language
    is_rare = graph.words.is_rare[rows]
    # The surer the letters are, the more they count, and with them their share of the n-gram.
    doubt = letters.found.lattice.nodes["uncertainty"].mean()
    trust = min((letters.weights.usual_uncertainty / doubt) ** weights.letters_caution, _MOST_TRUST)
    base = weights.language_scale * (1 - trust)
    features = {
        "letters_scale": trust * heard, "joint_language_scale": trust * language,
        "joint_word_bonus": np.ones(len(steps)), "joint_rare_bonus": 1.0 * is_rare,
    }  # fmt: skip
    bonuses = base * language + sum(getattr(weights, name) * own for name, own in features.items())
    spellings = [graph.words.spellings[row] for row in rows]
    table, owners = _rows_for(phones, spellings)
    # To a Readout the language score is `priors` alone. It is scaled as it is for phones.
    bonuses = (bonuses - weights.language_scale * language)[owners] + table.bonuses
    table = table.scored(priors=language[owners], bonuses=bonuses, is_rare=is_rare[owners])
    final = max(step.source for step in steps) + 1
    sources, targets = np.array([step[1:3] for step in steps]).T
    edges = Edges(sources[owners], np.where(targets == _END, final, targets)[owners])
    joint = word_graph(engine.inventory, table, edges, final=final)
    found = search_whole(
        phones.found.lattice, joint.network, engine.terminal_scores, _WIDE_BEAM, _MAX_TOKENS
    )
    if not found:
        return letters
    labels = found.links["label"]
    by_link = {
        name: np.where(labels == NO_WORD, 0, own[owners[joint.rows[labels]]])
        for name, own in features.items()
    }
    weights = replace(weights, language_scale=base + trust * weights.joint_language_scale)
    return Readout(replace(found, beam=engine.beam), engine, [joint], None, weights, by_link)


def _steps(readout: Readout, beam: float) -> Iterator[_Step]:
    """The likely words, with the links that have no word folded into them."""
    found = readout.found
    table = found.table(beam, _LINKS_PER_WORD * (len(readout.best.words) + 1))
    is_word = (table.labels >= 0) & (found.links["label"][table.labels] != NO_WORD)
    language = (table.language / found.LANGUAGE_WEIGHT).tolist()
    rows = list(
        zip(
            table.sources.tolist(),
            table.targets.tolist(),
            table.acoustic.tolist(),
            language,
            strict=True,
        )
    )
    # For each node, the best way over links without a word to each node where one starts.
    onward: dict[int, dict[int, tuple[float, float]]] = {table.end: {_END: (0.0, 0.0)}}
    for (source, target, score, own), has_word in zip(rows[::-1], is_word[::-1], strict=True):
        ways = onward.setdefault(source, {})
        for node, (rest, more) in (
            {source: (-score, -own)} if has_word else onward[target]
        ).items():
            ways[node] = max(ways.get(node, (-np.inf, 0.0)), (score + rest, own + more))
    arcs = np.flatnonzero(is_word)
    for arc, link in zip(arcs.tolist(), found.described(table.labels[arcs]), strict=True):
        source, target, score, own = rows[arc]
        starts = {source: (0.0, 0.0)}
        if source in onward[0]:
            starts = {0: onward[0][source]} | (starts if source else {})
        for first, (lead, _) in starts.items():
            for node, (rest, more) in onward[target].items():
                yield _Step(link, first, node, lead + score + rest, own + more)


def _timed_words(readout: Readout) -> Iterator[tuple[str, float, float, Link]]:
    """Each likely word with its start and the next word's; infinite at the ends."""
    lattice, steps = readout.found.lattice, list(_steps(readout, _CANDIDATE_BEAM))
    starts: dict[int, float] = {0: -np.inf, _END: np.inf}
    for step in steps:
        arcs = [arc for _, arc in readout.found.steps(step.link) if arc >= 0]
        starts.setdefault(
            step.source, lattice.nodes["time"].item(lattice.arcs["source"].item(arcs[0]))
        )
    for step in steps:
        if (name := readout.words.name(step.link)) != UNKNOWN:
            yield name, starts[step.source], starts[step.target], step.link


def _candidates(letters: Readout, phones: Readout) -> Graph | None:
    """The words of both, in a graph whose states are the times at which words start."""
    by_letters, by_phones = list(_timed_words(letters)), list(_timed_words(phones))
    if not by_letters:
        return None
    anchors = np.unique(
        [time for row in by_letters for time in row[1:3] if abs(time) < np.inf] or [-1.0]
    )

    def snapped(time: float) -> float:
        nearest = anchors[np.abs(anchors - time).argmin()]
        return float(nearest) if abs(nearest - time) <= _SAME_START_SECONDS else time

    priors: dict[str, tuple[float, float, bool]] = {}
    for readout, rows in (letters, by_letters), (phones, by_phones):
        for name, _, _, link in rows:
            if name not in priors or link.label != PROPOSED:
                own = _prior(readout, link, letters)
                priors[name] = max(priors.get(name, own), own)
    spans = {row[:3] for row in by_letters} | {
        (w, snapped(a), snapped(b)) for w, a, b, _ in by_phones
    }
    edges = sorted((start, end, word) for word, start, end in spans if start < end)
    times, states = np.unique([edge[:2] for edge in edges], return_inverse=True)
    table, owners = _rows_for(letters, [word for _, _, word in edges])
    own_priors, bonuses, is_rare = np.array([priors[word] for word in table.spellings]).T
    vocabulary = letters.engine.vocabulary
    table = table.scored(
        tokens=vocabulary.tokens(table.spellings), priors=own_priors,
        bonuses=bonuses + letters.weights.word_bonus,
    )  # fmt: skip
    lookahead = letters.weights.language_scale * vocabulary.language.unigrams[table.tokens]
    sources, targets = states.reshape(-1, 2)[owners].T
    graph = word_graph(
        letters.engine.inventory, table, Edges(sources, targets, lookahead), final=len(times) - 1
    )
    return graph._replace(words=table.scored(is_rare=is_rare))


def _prior(readout: Readout, link: Link, letters: Readout) -> tuple[float, float, bool]:
    """A word's prior and bonus as the letters' network has them, and whether it is rare."""
    prior, weights = readout.words.prior(link), letters.weights
    if link.label == PROPOSED:
        spelling = readout.words.root_score(link) / weights.language_scale
        return prior + spelling, weights.unknown_bonus + letters.engine.options.unknown_bias, True
    words, row = readout.words.row(link)
    return prior, weights.rare_word_bonus * words.is_rare[row], bool(words.is_rare[row])


def _rows_for(readout: Readout, spellings: list[str]) -> tuple[WordTable, np.ndarray]:
    """Each word's pronunciations, and for each of those its word's position."""
    table = WordTable.of_words(readout.engine.parts, list(dict.fromkeys(spellings)), guesses=3)
    rows = table.rows_by_word()
    owners = np.repeat(np.arange(len(spellings)), [len(rows[word]) for word in spellings])
    return table.take(np.array([row for word in spellings for row in rows[word]])), owners
