"""The kernel against exhaustive searches."""

import math
import random
from dataclasses import replace

import numba
import numpy as np
import pytest

import lattices
import recog
from lattices.graph import as_table
from lattices.table import concatenate
from lattices.to_graph import as_graph
from recog import Decoder, Model, PhoneLayer
from recog.acoustics.pieces import Piece
from recog.adaptation import tasks
from recog.decoding.options import MODES
from recog.hierarchy.units import AlignedStep, Units
from recog.lm.ngram import UNKNOWN
from recog.lm.reading import read_ngram
from recog.search.kernel import _arcs_of_letter
from recog.search.network import ARC, NO_EXTENSION, STATE
from recog.search.search import Search
from recog.terminals.gaps import Gap
from recog.terminals.phone_layer import AlignedWord
from recog.terminals.scores import FIRST_LETTER, letter_bits
from tests.helpers import LEXICON, arpa, best_by_labels, random_lattice, write
from tests.lm.test_ngram import backed_off, table_of
from tests.search.exhaustive import best_over_paths, by_the_lexicon, by_the_network, ways_of

PHONES = ("aa", "ae", "ah", "k", "s", "t", "tcl", "pau")
UNPRUNED = {"beam": math.inf, "max_tokens": math.inf}
LABELS = ("ae", "ah", "k", "s", "t", "tcl", "pau", None)


@pytest.fixture(scope="module")
def layer(tiny_model):
    """Counted from careless speech, so that every table has something in it."""
    bank, rng = tiny_model.parts.lexicon.treebank, random.Random(0)
    units = Units(bank.alphabet)
    rows, named = units.of_rows(bank.columns, bank.rows, True, True), units.listed

    def word(entry):
        word_units = [named[unit] for unit in rows.row(entry)]
        steps = (
            AlignedStep(u, rng.choice([(u.phoneme,)] * 5 + [(), ("tcl", "t"), ("s",)]))
            for u in word_units
        )
        gaps = (
            Gap(rng.randrange(4), *rng.choices(PHONES, k=2), rng.choice([5, 10]))
            for _ in word_units
        )
        return AlignedWord(bank.word(entry), tuple(steps), gaps=tuple(gaps))

    pause = AlignedWord("", (AlignedStep(None, ("pau",)),))
    speech = [[pause, *map(word, rng.choices(range(len(bank)), k=4))] for _ in range(40)]
    return PhoneLayer.count(PHONES, speech).with_weights(
        language_scale=0.7, acoustic_scale=1.3, phone_bonus=0.4
    )


@pytest.fixture(autouse=True)
def even_times_count(monkeypatch):
    monkeypatch.setattr("recog.search.lattice.Spacing.is_even", False)


@pytest.mark.parametrize("seed", range(9))
def test_words_agree_with_enumeration(seed, tiny_model, layer):
    graph = random_lattice(seed, LABELS, nodes=5)
    layer = layer if seed % 3 else layer.with_weights(gap_scale=0)
    decoder = Decoder(tiny_model, phone_layer=layer, **UNPRUNED)
    decoding_graph = decoder.graphs.graph(Piece(as_table(graph)))
    hypotheses = decoder.nbest(graph, 3)
    assert hypotheses[0].score == pytest.approx(
        best_over_paths(graph, layer, lambda p: by_the_lexicon(decoding_graph, p)), abs=1e-3
    )
    narrow = Decoder(tiny_model, phone_layer=layer, beam=1.0, max_tokens=2).decode(graph)
    for hypothesis in *hypotheses, narrow:
        exact = best_over_paths(
            graph,
            layer,
            lambda p, text=hypothesis.text: by_the_lexicon(decoding_graph, p, tuple(text.split())),
        )
        assert hypothesis.score <= exact + 1e-3
        assert hypothesis is not hypotheses[0] or hypothesis.score == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(3))
def test_each_mode_agrees_with_enumeration(mode, seed, tiny_model, layer):
    graph = random_lattice(100 + seed, LABELS, nodes=3)
    layer = layer.with_weights(skip_bonus=-8)  # Or so few phones would mostly be skipped.
    decoder = Decoder(tiny_model, phone_layer=layer, mode=mode, **UNPRUNED)
    decoding_graph = decoder.graphs.graph(Piece(as_table(graph)))
    if mode == "open":
        sharper = layer.weights.acoustic_scale * layer.weights.open_sharpness
        layer = layer.with_weights(acoustic_scale=sharper)
    exact = best_over_paths(graph, layer, lambda phones: by_the_network(decoding_graph, phones))
    trellis = tasks.decoded(decoder.graphs, Piece(as_table(graph))).trellis  # Of the first pass.
    assert trellis.best_path()[1] == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_letters_and_trust_agree_with_enumeration(seed, tiny_model):
    symbols, rng = ["<blank>", "|", *"ACKST"], np.random.default_rng(seed)
    matrix = np.full((5, len(symbols)), -np.inf)
    matrix[range(5), [*map(symbols.index, ["A|KAT", "SAT|A", "STACK"][seed])]] = 0
    for frame in 1, 4:
        matrix[frame, rng.choice(np.flatnonzero(matrix[frame] < 0))] = -rng.uniform(1, 4)
    graph = lattices.from_ctc(matrix, symbols)
    weights = {"caution": 0.5, "deference": 0.4, "sharpening": 0.3, "phone_bonus": 0.2}
    layer = PhoneLayer.load("letters").with_weights(**weights)
    decoder = Decoder(tiny_model, phone_layer=layer, mode="words", **UNPRUNED)
    decoding_graph = decoder.graphs.graph(Piece(as_table(graph)))

    # All five frames are in every window, so the uncertainty is the same everywhere.
    best = matrix.argmax(axis=1)
    labels = np.count_nonzero(np.diff(best, prepend=0))
    uncertainty = 0.015 + np.logaddexp.reduce(matrix, axis=1).sum() / (labels + 3)
    ratio = uncertainty / layer.weights.usual_uncertainty
    trust = ratio**-0.5 * min(max(ratio, 0.5), 1) ** -0.4
    assert abs(trust - 1) > 0.1

    def score(letters):
        timed = tuple(("pau" if letter == "|" else letter.lower(), 0) for letter in letters)
        return trust * 0.2 * len(timed) + by_the_lexicon(decoding_graph, timed, trust=trust)

    scale = trust * layer.weights.acoustic_scale * ratio**0.3
    exact = max(
        acoustic + score(letters) for letters, acoustic in best_by_labels(graph, scale).items()
    )
    assert decoder.decode(graph).score == pytest.approx(exact, abs=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_added_and_hot_words_agree_with_enumeration(seed, tiny_model, layer):
    heard = ["t ae t s ae t", "k ae t t ae k", "s t ae k ah", "ah k ae t"][seed]
    graph = lattices.from_transcript((n / 10, (n + 1) / 10, p) for n, p in enumerate(heard.split()))
    graph.add_edge(1, 2, label=random.Random(seed).choice(LABELS), acoustic=-1.0, language=0.0)
    layer = layer.with_weights(hotword_score=-1.0, skip_bonus=-4)
    decoder = Decoder(tiny_model, phone_layer=layer, **UNPRUNED)
    decoding_graph = decoder.graphs.graph(Piece(as_table(graph)))
    inventory, table = decoding_graph.inventory, table_of(tiny_model.parts.word_ngram)

    def phrase(words, prior, phonemes=None):
        share = layer.weights.language_scale * prior / len(words)
        ways = (ways_of(inventory, word, phonemes) for word in words)
        return tuple(tuple(w._replace(score=w.score + share) for w in row) for row in ways)

    def raised(*words):
        return max(-1.0 - sum(backed_off(table, words[: n + 1]) for n in range(len(words))), 0)

    median = np.median([table[key][0] for key in table if len(key) == 1])
    phrases = [
        *(phrase([word], math.log(0.01) * (word == "cat")) for word in tiny_model.vocabulary),
        phrase(["tat"], median - table[UNKNOWN,][0] + math.log(3), ("T", "AE1", "T")),
        phrase(["cat"], raised("cat") + math.log(0.01)),
        phrase(["tack"], raised("tack") + math.log(2)),
        phrase(["stack", "a"], raised("stack", "a")),
    ]
    decoder.add_words({"tat": ("T AE1 T", 3)})
    best = decoder.decode(graph, hotwords={"cat": 0.01, "tack": 2, "stack a": 1})
    exact = best_over_paths(
        graph, layer, lambda p: by_the_lexicon(decoding_graph, p, phrases=phrases)
    )
    assert best.score == pytest.approx(exact, abs=1e-3)
    assert best.score != pytest.approx(Decoder(tiny_model, phone_layer=layer).decode(graph).score)


@pytest.mark.parametrize("seed", range(3))
def test_a_mixture_agrees_with_enumeration(seed, tiny_model, layer, tmp_path):
    text = write(tmp_path, "text", "kat sat\nat kat tack a cats\nattack stack cat\n")
    recog.train_ngram(text, tmp_path / "lm", order=2)
    tables = table_of(tiny_model.parts.word_ngram), table_of(read_ngram(tmp_path / "lm"))

    def language(words):
        first, second = (math.exp(backed_off(table, words)) for table in tables)
        return math.log(0.3 * first + 0.7 * second)

    graph, layer = random_lattice(seed, LABELS, nodes=5), layer.with_weights(skip_bonus=-8)
    decoder = Decoder(
        tiny_model, phone_layer=layer, mix_lm=tmp_path / "lm", mix_weight=0.7, **UNPRUNED
    )
    decoding_graph = decoder.graphs.graph(Piece(as_table(graph)))
    exact = best_over_paths(
        graph, layer, lambda p: by_the_lexicon(decoding_graph, p, language=language)
    )
    assert decoder.decode(graph).score == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("seed", [1, 3])
def test_letting_go_at_each_junction_agrees_with_enumeration(seed, tiny_model, layer):
    """No junction gives more than the best path, and each one on that path gives exactly it."""
    halves = [as_table(random_lattice(20 * seed + n, LABELS, nodes=3)) for n in (0, 1)]
    halves[1] = replace(halves[1], times=halves[1].times + halves[0].times.max())
    whole, layer = concatenate(halves), layer.with_weights(skip_bonus=-3)
    decoder = Decoder(tiny_model, phone_layer=layer, **UNPRUNED)
    graph = decoder.graphs.graph(Piece(whole))
    exact = best_over_paths(as_graph(whole), layer, lambda p: by_the_lexicon(graph, p))

    first, second = (graph.compiler(decoder.graphs.symbols(half)) for half in halves)
    search = Search(graph.task())
    search.advance(first.compile(halves[0]))
    unbroken = search.since(0)
    trellis = unbroken.finish(second.compile(halves[1], unbroken.input))
    last = trellis.last_tokens["origin"][trellis.last_tokens["score"].argmax()]
    on_best_path = set(trellis.links["source"][list(trellis.backtrace(last))].tolist())
    tried = 0
    for junction in range(len(search.so_far().junctions)):
        if search.node_of(junction) <= search.input.oldest_open_node:
            rest = search.since(junction)
            ending = rest.finish(second.compile(halves[1], rest.input))
            total = search.until(junction).best_path()[1] + (
                ending.best_path()[1] if ending else -math.inf
            )
            assert total <= exact + 1e-3
            assert junction not in on_best_path or total == pytest.approx(exact, abs=1e-3)
            tried += junction in on_best_path
    assert tried


def test_the_word_after_an_unknown_one_is_scored_in_its_context(tmp_path):
    """`cat` and `kat` sound alike. The text has `kat` only after words that the lexicon lacks."""
    text = "a cat\n" * 30 + "".join(f"a {name} kat\n" for name in ("bob", "eve", "joe", "sue"))
    model = Model.train(write(tmp_path, "lexicon", LEXICON), text=write(tmp_path, "text", text))
    decoder = Decoder(model, mode="open", unknown_bias=2)
    words = decoder.decode("ah sil s ah k s ah s sil k ae t").words
    assert (words[-2].oov, words[-1].word) == (True, "kat")
    assert decoder.decode("ah sil k ae t").text == "a cat"


def test_a_wider_beam_gives_more_hypotheses(tiny_model):
    ranked = Decoder(tiny_model, beam=40, max_tokens=5000).nbest("k ae t", 300)
    assert ranked[0].score - ranked[-1].score > 13


def test_a_clear_word_that_the_ngram_dislikes_does_not_swallow_the_rest(tmp_path):
    """After `long`, any word but `cat` costs far more than the beam. Its look-ahead hides that."""
    long_word = "sh iy m ow l iy v er g uw z ih ng"
    lexicon = write(tmp_path, "lexicon", f"{LEXICON}long {long_word.upper()}\n")
    ngram = arpa(tmp_path, [["a", "cat", "sat"], ["long", "cat"]] * 5)
    ngram.write_text(ngram.read_text().replace("\tlong\t-0.3", "\tlong\t-8"))
    decoder = Decoder(Model.train(lexicon), lm=ngram, beam=8)
    words = decoder.decode(f"{long_word} {long_word}" + " ah k ae t s ae t" * 2).text.split()
    assert (words[:2], words[-3:]) == (["long", "long"], ["a", "cat", "sat"])


@pytest.mark.parametrize("alphabet", [5, 31, 100])
def test_the_arcs_of_a_letter_are_found_though_letters_share_bits(alphabet):
    rng = np.random.default_rng(alphabet)
    arcs_of_letter = numba.njit(lambda *arguments: _arcs_of_letter(*arguments))
    for size in rng.integers(0, 12, 200):
        arcs, states = np.zeros(3 + size, ARC), np.zeros(2, STATE)
        arcs["unit"] = [
            *rng.integers(0, 2 * alphabet, 3),
            *np.sort(rng.integers(0, 2 * alphabet, size)),
        ]
        states["first_arc"] = 3, len(arcs)
        states["letters"][0] = np.bitwise_or.reduce(letter_bits(arcs["unit"][3:].astype(np.int32)))
        network = NO_EXTENSION._replace(states=states, arcs=arcs)
        for letter in range(alphabet):
            wanted = [n for n in range(3, len(arcs)) if arcs["unit"][n] // 2 == letter]
            assert [*range(*arcs_of_letter(network, 0, FIRST_LETTER + letter))] == wanted
