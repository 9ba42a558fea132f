"""The kernel against searches that prune nothing and share none of its bookkeeping."""

import math
import random
from functools import cache

import pytest

from lattices.graph import as_table
from recog import Decoder, Model, PhoneLayer
from recog._util.ragged import numbered
from recog.acoustics.pieces import Piece
from recog.decoding.options import MODES
from recog.hierarchy.units import AlignedStep, Units
from recog.lm.ngram import END, START
from recog.networks.inventory import phone_tables
from recog.search.kernel import DELETIONS_IN_A_ROW
from recog.search.network import BETWEEN_WORDS, INSIDE
from recog.terminals.gaps import BOUNDARY, DELETION, LONGEST_GAP, TICK_SECONDS, Gap
from recog.terminals.phone_layer import AlignedWord
from tests.helpers import LEXICON, every_path, random_lattice, write
from tests.lm.test_ngram import backed_off, table_of

PHONES = ("aa", "ae", "ah", "k", "s", "t", "tcl", "pau")
LABELS = ("ae", "ah", "k", "s", "t", "tcl", "pau", None)


@pytest.fixture(scope="module")
def layer(tiny_model):
    """Counted from careless speech, so that every table has something in it."""
    bank, rng = tiny_model.parts.lexicon.treebank, random.Random(0)
    units = Units(bank.alphabet)
    rows, named = units.of_treebank(bank), units.listed

    def word(entry):
        own = [named[unit] for unit in rows.row(entry)]
        steps = (
            AlignedStep(u, rng.choice([(u.phoneme,)] * 5 + [(), ("tcl", "t"), ("s",)])) for u in own
        )
        gaps = (Gap(rng.randrange(4), *rng.choices(PHONES, k=2), rng.choice([5, 10])) for _ in own)
        return AlignedWord(bank.word(entry), tuple(steps), gaps=tuple(gaps))

    pause = AlignedWord("", (AlignedStep(None, ("pau",)),))
    speech = [[pause, *map(word, rng.choices(range(len(bank)), k=4))] for _ in range(40)]
    return PhoneLayer.count(PHONES, speech).with_weights(
        language_scale=0.7, acoustic_scale=1.3, phone_bonus=0.4
    )


@pytest.fixture(autouse=True)
def even_times_count(monkeypatch):
    monkeypatch.setattr("recog.search.lattice.Spacing.is_even", False)


@cache
def tables_of(inventory):
    return phone_tables(inventory.parts, inventory.source.layer, inventory.alphabet)


def exhaustive(decoding_graph, timed, moves, exits, first):
    """The best score of (phone, tick) pairs. `moves` and `exits` say what a state may do."""
    arrays, terminals = (
        decoding_graph.inventory.scores,
        numbered(decoding_graph.inventory.terminals),
    )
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
                options.append(timing + skip + best(position + 1, state, after, heard, 0, 0))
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
                    options.append(timing + score + weight + after)
        return max(options, default=-math.inf)

    return best(0, first, 0, False, 0, 0)


def by_the_lexicon(decoding_graph, phones, sentence=None):
    """Word by word from the lexicon and the n-gram's table, with no trie and no look-ahead."""
    weights, table, bank = (
        decoding_graph.weights,
        table_of(decoding_graph.inventory.parts.word_ngram),
        decoding_graph.inventory.parts.lexicon.treebank,
    )
    ways, tables = [], tables_of(decoding_graph.inventory)
    for tree in bank.trees():
        variants = tables.variants.get(
            (tree.word, tuple(p.rstrip("012").lower() for p in tree.phonemes))
        )
        own = [
            (
                decoding_graph.inventory.parts.units.of_columns(tree.columns),
                variants.general if variants else 0,
            ),
            *(variants.learned if variants else ()),
        ]
        ways += [(tree.word, tuple(units), share) for units, share in own]

    def moves(state):
        kind, said, word, rest = state
        if kind == "between":
            allowed = [
                way
                for way in ways
                if sentence is None or (way[0],) == sentence[len(said) - 1 : len(said)]
            ]
            return [
                (units[0], share, ("inside", said, word, units[1:]))
                for word, units, share in allowed
            ]
        return [(rest[0], 0, ("inside", said, word, rest[1:]))] if rest else []

    def exits(state, heard, is_last):
        kind, said, word, rest = state
        if kind == "between" and is_last and sentence in (None, said[1:]):
            yield weights.language_scale * backed_off(table, (*said, END)), None
        if kind == "inside" and heard and not rest:
            score = weights.language_scale * backed_off(table, (*said, word)) + weights.word_bonus
            yield score, ("between", (*said, word)[0 if sentence is not None else -2 :], "", ())

    return exhaustive(decoding_graph, phones, moves, exits, ("between", (START,), "", ()))


def by_the_network(decoding_graph, phones):
    """Any network by its definition, with the whole history of words and an n-gram's table."""
    network, language, scale = (
        decoding_graph.networks[0].network,
        decoding_graph.vocabulary.language,
        decoding_graph.weights.language_scale,
    )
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
        (_, number, history), cost, found = state, 0.0, []
        while 0 <= number < len(states) - 1:
            arcs = network.arcs[states[number]["first_arc"] : states[number + 1]["first_arc"]]
            found += [
                (unit, cost + weight, named(to, history)) for unit, to, weight in arcs.tolist()
            ]
            number, cost = states[number]["backoff"], cost + float(states[number]["backoff_weight"])
        return found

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
    weights, own, scores = layer.weights, cache(score_of), []
    for labels, score, edges in every_path(graph):
        starts = (graph.nodes[e[0]]["time"] for e in edges if graph.edges[e]["label"])
        timed = tuple(zip(labels, (round(t / TICK_SECONDS) for t in starts), strict=True))
        scores.append(
            weights.acoustic_scale * score + weights.phone_bonus * len(labels) + own(timed)
        )
    return max(scores)


@pytest.mark.parametrize("seed", range(9))
def test_words_agree_with_enumeration(seed, tiny_model, layer):
    graph = random_lattice(seed, LABELS, nodes=5)
    layer = layer if seed % 3 else layer.with_weights(gap_scale=0)
    decoder = Decoder(tiny_model, phone_layer=layer, beam=math.inf, max_tokens=math.inf)
    decoding_graph = decoder.graphs.graph(Piece(as_table(graph)))
    hypotheses = decoder.nbest(graph, 3)
    assert hypotheses[0].score == pytest.approx(
        best_over_paths(graph, layer, lambda p: by_the_lexicon(decoding_graph, p)), abs=1e-3
    )
    narrow = Decoder(tiny_model, phone_layer=layer, beam=1.0, max_tokens=2).decode(graph)
    for found in *hypotheses, narrow:
        exact = best_over_paths(
            graph,
            layer,
            lambda p, text=found.text: by_the_lexicon(decoding_graph, p, tuple(text.split())),
        )
        assert found.score <= exact + 1e-3
        assert found is not hypotheses[0] or found.score == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(3))
def test_each_mode_agrees_with_enumeration(mode, seed, tiny_model, layer):
    graph = random_lattice(100 + seed, LABELS, nodes=3)
    layer = layer.with_weights(skip_bonus=-8)  # Or so few phones would mostly be skipped.
    decoder = Decoder(tiny_model, phone_layer=layer, mode=mode, beam=math.inf, max_tokens=math.inf)
    decoding_graph = decoder.graphs.graph(Piece(as_table(graph)))
    if mode == "open":
        sharper = layer.weights.acoustic_scale * layer.weights.open_sharpness
        layer = layer.with_weights(acoustic_scale=sharper)
    exact = best_over_paths(graph, layer, lambda phones: by_the_network(decoding_graph, phones))
    assert decoder.decode(graph).score == pytest.approx(exact, abs=1e-3)


def test_the_word_after_an_unknown_one_is_scored_in_its_context(tmp_path):
    """`cat` and `kat` sound alike. The text has `kat` only after words that the lexicon lacks."""
    text = "a cat\n" * 30 + "".join(f"a {name} kat\n" for name in ("bob", "eve", "joe", "sue"))
    model = Model.train(write(tmp_path, "lexicon", LEXICON), text=write(tmp_path, "text", text))
    decoder = Decoder(model, mode="open", unknown_bias=2)
    words = decoder.decode("ah sil s ah k s ah s sil k ae t").words
    assert (words[-2].oov, words[-1].word) == (True, "kat")
    assert decoder.decode("ah sil k ae t").text == "a cat"


def test_a_wider_beam_gives_more_hypotheses(tiny_model):
    found = Decoder(tiny_model, beam=40, max_tokens=5000).nbest("k ae t", 300)
    assert found[0].score - found[-1].score > 13
