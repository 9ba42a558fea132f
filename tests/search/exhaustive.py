"""Searches that prune nothing and share none of the kernel's bookkeeping."""

import math
from functools import cache
from typing import NamedTuple

from recog._util.ragged import numbered
from recog.lm.ngram import END, START, UNKNOWN
from recog.search.kernel import DELETIONS_IN_A_ROW
from recog.search.network import BETWEEN_WORDS, INSIDE
from recog.terminals.gaps import BOUNDARY, DELETION, LONGEST_GAP, TICK_SECONDS
from tests.helpers import every_path
from tests.lm.test_ngram import backed_off, table_of


@cache
def tables_of(inventory):
    return inventory.phone_tables(inventory.parts, inventory.source.layer, inventory.script)


def exhaustive(decoding_graph, timed, moves, exits, first, trust=1):
    """The best score of (phone, tick) pairs. `moves` and `exits` say what a state may do."""
    arrays = decoding_graph.task().terminals
    terminals = numbered(decoding_graph.inventory.terminals)
    phones, moves = tuple(phone for phone, _ in timed), cache(moves)

    def gap(position, crossed):
        if position == 0 or len(arrays.gaps) == 1:
            return 0
        (before, start), (after, stop) = timed[position - 1 : position + 1]
        ticks = min(stop - start, LONGEST_GAP)
        return float(arrays.gaps[terminals[before,], terminals[after,], ticks, crossed])

    @cache
    def best(position, state, left, heard, deletions, crossed):
        crossed |= BOUNDARY * (state[0] == "between")
        options = [
            score + (best(position, following, left, False, deletions, crossed) if following else 0)
            for score, following in exits(state, heard, position == len(phones))
        ]
        for size in range(deletions == DELETIONS_IN_A_ROW, min(len(phones) - position, 2) + 1):
            terminal = terminals.get(phones[position : position + size])
            if terminal is None:
                continue
            timing = gap(position, crossed) if size else 0
            if size == 1:
                skip = arrays.skip[left, int(state[0] == "between"), terminal]
                after = arrays.left_after_skip[left, terminal]
                options.append(
                    trust * (timing + skip) + best(position + 1, state, after, heard, 0, 0)
                )
            rest = (True, 0, 0) if size else (heard, deletions + 1, crossed | DELETION)
            for unit, weight, following in moves(state):
                score = float(
                    arrays.emission[terminal, unit]
                    + arrays.context[left, terminal, arrays.rows[unit]]
                    + arrays.prediction[left, unit]
                )
                if score > -1e20:
                    after = best(
                        position + size, following, arrays.next_left[terminal, unit], *rest
                    )
                    options.append(trust * (timing + score) + weight + after)
        return max(options, default=-math.inf)

    return best(0, first, 0, False, 0, 0)


class Way(NamedTuple):
    """One way to hear a word, at a score beside the n-gram's."""

    word: str
    units: tuple
    score: float = 0.0


def ways_of(inventory, word, phonemes=None):
    """A word's pronunciations with their variants and, in letters, its spelling."""
    parts, ways = inventory.parts, []
    trees = [parts.lexicon.treebank.tree(entry) for entry in parts.lexicon.treebank.entries(word)]
    pronunciations = [(tree.phonemes, parts.units.of_columns(tree.columns)) for tree in trees]
    if phonemes:
        pronunciations = [
            (phonemes, parts.units.of_phonemes(phonemes, parts.lexicon.maker.syllabifier))
        ]
    for sounds, units in pronunciations:
        names = tuple(phoneme.rstrip("012").lower() for phoneme in sounds)
        general, learned = tables_of(inventory).variants.get((word, names), (0, ()))
        ways += [Way(word, tuple(units), general), *(Way(word, tuple(u), s) for u, s in learned)]
    if inventory.script.letters:
        inside = [inventory.unit_names.index(f"={letter}") for letter in word]
        ways.append(Way(word, (inside[0] + 1, *inside[1:])))
    return ways


def by_the_lexicon(decoding_graph, phones, sentence=None, *, phrases=None, language=None, trust=1):
    """Word by word from the lexicon and the n-gram's table, with no trie and no look-ahead.

    `phrases` has, for each thing that may be said, the ways to hear each of its words in turn.
    `language` gives the log probability of the last of some words.
    """
    weights, inventory = decoding_graph.weights, decoding_graph.inventory
    known = inventory.parts.lexicon.treebank.words
    table = table_of(inventory.parts.word_ngram)
    language = language or (lambda words: backed_off(table, words))
    phrases = phrases or [(tuple(ways_of(inventory, word)),) for word in known]

    def moves(state):
        kind, history, word, units, rest = state
        if kind == "inside":
            return [(units[0], 0, ("inside", history, word, units[1:], rest))] if units else []
        return [
            (way.units[0], way.score, ("inside", history, way.word, way.units[1:], tuple(later)))
            for ways, *later in ([rest] if rest else phrases)
            for way in ways
            if sentence is None or (way.word,) == sentence[len(history) - 1 : len(history)]
        ]

    def exits(state, heard, is_last):
        kind, history, word, units, rest = state
        if kind == "between" and is_last and not rest and sentence in (None, history[1:]):
            yield weights.language_scale * language((*history, END)), None
        if kind == "inside" and heard and not units:
            longer = *history, word if word in known else UNKNOWN
            score = weights.language_scale * language(longer) + weights.word_bonus
            yield score, ("between", longer[0 if sentence is not None else -2 :], "", (), rest)

    first = "between", (START,), "", (), ()
    return exhaustive(decoding_graph, phones, moves, exits, first, trust)


def by_the_network(decoding_graph, phones):
    """Any network by its definition, with the whole history of words and an n-gram's table."""
    network = decoding_graph.networks[0].network
    language = decoding_graph.vocabulary.language
    scale = decoding_graph.weights.language_scale
    ngram, states = decoding_graph.inventory.parts.word_ngram, network.states
    table = table_of(ngram)

    def named(number, history):
        return (
            "between" if states[number]["kind"] == BETWEEN_WORDS else "inside",
            int(number),
            history[-2:],
        )

    def scored(history, token):
        word, offset = language.scores.words[token, 0], language.scores.offsets[token, 0]
        if word == ngram.size:  # Beyond the n-gram: only its back-off weights apply.
            return offset + sum(table.get(history[i:], (0, 0))[1] for i in range(len(history))), ()
        longer = (*history, ngram.vocabulary[word])
        return offset + backed_off(table, longer), longer

    def moves(state):
        (_, number, history), cost, choices, listed = state, 0.0, [], set()
        while 0 <= number < len(states) - 1:
            arcs = network.arcs[states[number]["first_arc"] : states[number + 1]["first_arc"]]
            choices += [
                (unit, cost + weight, named(to, history))
                for unit, column, to, weight in arcs.tolist()
                if column not in listed
            ]
            listed |= set(arcs["column"].tolist()) - {-1}
            number, cost = states[number]["backoff"], cost + float(states[number]["backoff_weight"])
        return choices

    def exits(state, heard, is_last):
        _, number, history = state
        if number == network.final and is_last:
            yield (
                scale * scored(history, ngram.end)[0] * (decoding_graph.mode != "sublexical"),
                None,
            )
        if heard or states[number]["kind"] != INSIDE:
            ways = network.exits[states[number]["first_exit"] : states[number + 1]["first_exit"]]
            for _, token, target, weight, paid in ways.tolist():
                score, following = scored(history, token) if token >= 0 else (0, history)
                yield weight - paid + scale * score, named(target, following)

    return exhaustive(decoding_graph, phones, moves, exits, named(0, (START,)))


def best_over_paths(graph, layer, score_of):
    weights, cached_score, scores = layer.weights, cache(score_of), []
    for labels, score, edges in every_path(graph):
        starts = (graph.nodes[e[0]]["time"] for e in edges if graph.edges[e]["label"])
        timed = tuple(zip(labels, (round(t / TICK_SECONDS) for t in starts), strict=True))
        scores.append(
            weights.acoustic_scale * score + weights.phone_bonus * len(labels) + cached_score(timed)
        )
    return max(scores)
