"""Beam search for the likeliest strings of graphones that have a given source side.

It is the letter layer's own search, beside the lattice search: its input is one certain string, so
it needs no terminal contexts, deletions or word lattice, and is many times quicker without them.
"""

from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, Records, inlined, unmanaged_kernel
from recog._util.hashing import extended_hash
from recog._util.instructions import prefetch
from recog._util.ragged import Ragged
from recog.letters.graphones import Matcher, matches
from recog.lm.ngram import NO_HISTORY, NGram, Trie, advance, history_after

# A hypothesis ends in the n-gram `node`, after the hypothesis `parent`. Until it is expanded, its
# `history` is that n-gram's own.
_HYPOTHESIS = np.dtype([("score", "f4"), ("history", "i4"), ("node", "i4"), ("parent", "i4")])


class _Chart(NamedTuple):
    """The hypotheses at each position. Those of position p start at `p * width`, best first."""

    hypotheses: Records
    counts: Ints
    floors: Floats  # What a new hypothesis at each position must beat.
    width: int
    beam: float


class _Options(NamedTuple):
    """The graphones that fit the input at one position."""

    tokens: Ints
    lengths: Ints  # Of each graphone's source side.
    stamps: Ints  # For each token: the hypothesis that tried it last, or -1 if it does not fit.


class _Fitting(NamedTuple):
    """How many options there are, the least and the greatest of them, and their best score."""

    size: int
    low: int
    high: int
    best_unigram: float


class _Answers(NamedTuple):
    """The candidates of all inputs, each a row of graphones."""

    tokens: Ints
    offsets: Ints
    scores: Floats
    keys: Ints  # Hashes of their target sides.
    firsts: Ints  # For each input.


def transduce(
    inputs: Ragged,
    matcher: Matcher,
    source_lengths: Ints,
    targets: Ragged,
    ngram: NGram,
    width: int,
    answers: int,
    beam: float,
) -> tuple[Ragged, Floats, Ints]:
    """Return up to `answers` candidates for each input, whose targets differ.

    Returns their graphones; their scores, summed over alignments; and each input's offset.
    """
    positions, most = inputs.lengths.max(initial=0) + 1, inputs.rows * answers
    hypotheses = np.empty(positions * width, _HYPOTHESIS)
    chart = _Chart(hypotheses, np.empty(positions, int), np.empty(positions), width, float(beam))
    options = _Options(np.empty(ngram.size, np.int32), source_lengths, np.full(ngram.size, -1))
    results = _Answers(
        np.empty(len(inputs.values) * answers, np.int32),
        np.zeros(most + 1, np.int32),
        np.empty(most),
        np.empty(most, np.int64),
        np.zeros(inputs.rows + 1, np.int32),
    )
    _search(
        inputs,
        matcher,
        targets,
        ngram.trie,
        ngram.start,
        ngram.end,
        chart,
        options,
        results,
        answers,
    )
    offsets = results.offsets[: results.firsts[-1] + 1]
    return (
        Ragged(results.tokens[: offsets[-1]], offsets),
        results.scores[: results.firsts[-1]],
        results.firsts,
    )


@inlined
def _insert(
    chart: _Chart, position: int, score: float, history: int, node: int, parent: int
) -> None:
    first, hypotheses = position * chart.width, chart.hypotheses
    place = first + min(chart.counts[position], chart.width - 1)
    chart.counts[position] = place - first + 1
    while place > first and hypotheses[place - 1].score < score:
        hypotheses[place] = hypotheses[place - 1]
        place -= 1
    new = hypotheses[place]
    new.score, new.history, new.node, new.parent = score, history, node, parent
    chart.floors[position] = max(chart.floors[position], score - chart.beam)
    if chart.counts[position] == chart.width:
        chart.floors[position] = max(
            chart.floors[position], hypotheses[first + chart.width - 1].score
        )


@inlined
def _find_options(
    matcher: Matcher, trie: Trie, source: Ints, position: int, options: _Options
) -> _Fitting:
    count = matches(matcher, source, position, options.tokens)
    low, high, best = len(options.stamps), -1, -np.inf
    for token in options.tokens[:count]:
        options.stamps[token] = 0
        low, high, best = min(low, token), max(high, token), max(best, trie.scores[token])
    return _Fitting(count, low, high, best)


@inlined
def _resolve_histories(chart: _Chart, trie: Trie, position: int, is_last: bool) -> int:
    """Give the hypotheses that survive at a position their next histories, and count them.

    Doing all before any is expanded lets their parts of the n-gram load side by side.
    """
    for number in range(chart.counts[position]):
        hypothesis = chart.hypotheses[position * chart.width + number]
        if hypothesis.score < chart.floors[position] and not is_last:
            return number
        if position:
            hypothesis.history = history_after(trie, hypothesis.history, hypothesis.node)
        if hypothesis.history != NO_HISTORY:
            prefetch(trie.words, trie.children[hypothesis.history])
            prefetch(trie.scores, trie.children[hypothesis.history])
            prefetch(trie.shorter, hypothesis.history)
            prefetch(trie.backoffs, hypothesis.history)
    return chart.counts[position]


@inlined
def _expand(
    chart: _Chart, trie: Trie, options: _Options, fitting: _Fitting, position: int, live: int
) -> None:
    """Extend a hypothesis by each graphone that fits, in one walk down the back-off chain."""
    count, low, high, best_unigram = fitting
    score, whole_history = np.float64(chart.hypotheses[live].score), chart.hypotheses[live].history
    history = whole_history
    while score > chart.floors[position + 1] or history == whole_history:
        begin, stop = 0, count if score + best_unigram > chart.floors[position + 1] else 0
        if history != NO_HISTORY:
            begin, stop = trie.children[history], trie.children[history + 1]
            size = stop - begin
            while size > 2:
                half = size >> 1
                begin, size = begin + half if trie.words[begin + half] < low else begin, size - half
        for index in range(begin, stop):
            node = options.tokens[index] if history == NO_HISTORY else index
            token = trie.words[node]
            if token > high:
                break
            if 0 <= options.stamps[token] != live + 1:
                options.stamps[token], target = live + 1, position + options.lengths[token]
                if score + trie.scores[node] > chart.floors[target]:
                    _insert(chart, target, score + trie.scores[node], history, node, live)
        if history == NO_HISTORY:
            break
        score, history = score + trie.backoffs[history], trie.shorter[history]


@inlined
def _collect(
    chart: _Chart,
    trie: Trie,
    targets: Ragged,
    position: int,
    results: _Answers,
    item: int,
    most: int,
) -> None:
    """Write the complete hypotheses, best first. Those of one target are one answer."""
    hypotheses, done, first = chart.hypotheses, results.firsts[item], position * chart.width
    for _ in range(chart.counts[position]):
        live = first
        for other in range(first, first + chart.counts[position]):
            live = other if hypotheses[other].score > hypotheses[live].score else live
        score, key, size, step = hypotheses[live].score, 0, 0, live
        hypotheses[live].score = -np.inf
        while hypotheses[step].parent >= 0:
            token = trie.words[hypotheses[step].node]
            for index in range(targets.offsets[token + 1] - 1, targets.offsets[token] - 1, -1):
                key = extended_hash(key, targets.values[index])
            size, step = size + 1, hypotheses[step].parent
        twin = results.firsts[item]
        while twin < done and results.keys[twin] != key:
            twin += 1
        if twin < done:
            results.scores[twin] += np.log1p(np.exp(score - results.scores[twin]))
        elif done - results.firsts[item] < most and key != 0:
            results.keys[done], results.scores[done], step = key, score, live
            results.offsets[done + 1] = results.offsets[done] + size
            for index in range(results.offsets[done + 1] - 1, results.offsets[done] - 1, -1):
                results.tokens[index] = trie.words[hypotheses[step].node]
                step = hypotheses[step].parent
            done += 1
    results.firsts[item + 1] = done


@unmanaged_kernel
def _search(
    inputs: Ragged,
    matcher: Matcher,
    targets: Ragged,
    trie: Trie,
    start: int,
    end: int,
    chart: _Chart,
    options: _Options,
    results: _Answers,
    most: int,
) -> None:
    for item in range(len(inputs.offsets) - 1):
        source = inputs.values[inputs.offsets[item] : inputs.offsets[item + 1]]
        for position in range(len(source) + 1):
            chart.counts[position], chart.floors[position] = 0, -np.inf
        first = chart.hypotheses[0]
        first.score, first.history, first.parent, chart.counts[0] = 0.0, start, -1, 1
        for position in range(len(source) + 1):
            fitting = _find_options(matcher, trie, source, position, options)
            count = _resolve_histories(chart, trie, position, position == len(source))
            for live in range(position * chart.width, position * chart.width + count):
                hypothesis = chart.hypotheses[live]
                if position == len(source):
                    hypothesis.score += advance(trie, hypothesis.history, end)[0]
                elif fitting.size:
                    _expand(chart, trie, options, fitting, position, live)
            for token in options.tokens[: fitting.size]:
                options.stamps[token] = -1
        _collect(chart, trie, targets, len(source), results, item, most)
