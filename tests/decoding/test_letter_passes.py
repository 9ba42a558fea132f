"""The exact first pass over letters, the passes after it, and what is written out."""

import itertools
import math
import string
from functools import cache

import numpy as np
import pytest

import lattices
from lattices.graph import as_table
from recog import Decoder, PhoneLayer
from recog.acoustics.pieces import Piece
from recog.adaptation import tasks
from recog.lm.reading import read_ngram
from recog.networks.new_words import NewWords
from tests.helpers import LETTERS, arpa, best_by_labels, clearly, heard, posteriors, spelled
from tests.lm.test_ngram import backed_off, table_of

FEW = ["<blank>", "|", *"абв"]
CASED = ["<blk>", "<unk>", "▁", "▁The", "▁the", "▁is", "ll", *string.ascii_letters]
CASED += [*string.digits, *"'.,:?%$-“”"]
EVEN_TRUST = dict.fromkeys(
    ("sharpening", "caution", "deference", "small_ngram_caution", "small_ngram_deference"), 0
)


def doubtful(seed, frames=7):
    """Two symbols in each frame, so that its paths can be listed."""
    rng, matrix = np.random.default_rng(seed), np.full((frames, len(FEW)), -np.inf)
    for row in matrix:
        row[rng.choice(len(FEW), 2, replace=False)] = 0, -3 * rng.random()
    return lattices.from_ctc(matrix, FEW, blank="<blank>")


def cuts(letters):
    """Each way to cut some letters into parts."""
    for flags in itertools.product([False, True], repeat=max(len(letters) - 1, 0)):
        edges = [0, *itertools.compress(range(1, len(letters)), flags), len(letters)]
        yield [letters[start:stop] for start, stop in itertools.pairwise(edges)]


@pytest.mark.parametrize("seed", range(12))
def test_the_first_pass_agrees_with_enumeration(seed, tmp_path):
    """Each string of the lattice is cut in every way into known words, new words and boundaries."""
    lm = arpa(tmp_path, [["аб", "в"], ["ба", "аб", "абв"]])
    layer = PhoneLayer.load("letters").with_weights(**EVEN_TRUST, join_bonus=-2, split_bonus=-1.5)
    decoder = Decoder(lm=lm, phone_layer=layer, beam=math.inf, max_tokens=10**6)
    lattice = tasks.decoded(decoder.graphs, Piece(as_table(graph := doubtful(seed))))
    weights, words = lattice.weights, table_of(read_ngram(lm))
    new_words = NewWords.of(lattice.graph.inventory, lattice.graph.vocabulary)
    spellings, not_empty = table_of(new_words.ngram), new_words.final_shares().sum()

    @cache
    def as_new(word):
        tokens = ["<s>", *(str(2 * "абв".index(letter)) for letter in word)]
        tokens[-1] = str(int(tokens[-1]) + 1)
        score = sum(backed_off(spellings, tuple(tokens[:n])) for n in range(2, len(tokens) + 1))
        bonus = weights.unknown_bonus - weights.language_scale * math.log(not_empty)
        return weights.root_scale * score + weights.column_bonus * len(word) + bonus

    def score(parts):
        said = [part.replace("|", "") for part in parts if part.strip("|")]
        if any(part != "|" and part.strip("|") != part for part in parts):
            return -math.inf
        pairs = [*itertools.pairwise(["|", *parts])]
        total = weights.join_bonus * sum("|" not in pair for pair in pairs)
        total += weights.split_bonus * sum(part.count("|") for part in parts if part != "|")
        total += weights.phone_bonus * (len("".join(said)) + sum(a != "|" == b for a, b in pairs))

        def as_tokens(tokens):
            row = "<s>", *tokens, "</s>"
            language = sum(backed_off(words, row[:n]) for n in range(2, len(row) + 1))
            new = sum(as_new(w) for w, token in zip(said, tokens, strict=True) if token != w)
            return weights.language_scale * language + new + weights.word_bonus * len(said)

        choices = ([word] * ((word,) in words) + ["<unk>"] for word in said)
        return total + max(map(as_tokens, itertools.product(*choices)))

    best = max(
        acoustic + score([*filter(None, parts)])
        for labels, acoustic in best_by_labels(graph, weights.acoustic_scale).items()
        for parts in cuts("".join(labels))
    )
    assert lattice.trellis.best_score == pytest.approx(best, abs=1e-3)


def test_a_small_ngram_defers_to_a_sure_recognizer(tmp_path):
    """One frame prefers `кат`. In a wavering matrix, the frames of the other words are in doubt."""
    lm = arpa(tmp_path, [["кот", "спит", "тут"], ["спит", "кот"], ["тут"]])
    symbols, labels = ["<blank>", "|", *"аиокпстуя"], [*"кат|спит|тут|спит|тут"]

    def most_overruled(wavers=False, **weights):
        decoder = Decoder(lm=lm, phone_layer=PhoneLayer.load("letters").with_weights(**weights))
        doubts = dict.fromkeys(range(4, len(labels)), "я") if wavers else {}
        matrix = posteriors(labels, symbols, doubts=doubts)
        for lead in np.arange(7, 0, -0.25):
            matrix[matrix[:, symbols.index("а")].argmax(), symbols.index("о")] = -lead
            if decoder.decode(lattices.from_ctc(matrix, symbols)).text.startswith("кот"):
                return lead
        return 0

    assert 0 < most_overruled() < most_overruled(small_ngram_deference=0) < most_overruled(True)


@pytest.mark.parametrize("seed", range(8))
def test_the_greedy_words_outlive_any_pruning(seed, tiny_model):
    matrix = np.random.default_rng(seed).normal(0, 3, (40, len(LETTERS)))
    matrix[:, [0, 4]] += 3
    matrix[:, 1:4] = -20
    graph = lattices.from_ctc(matrix, LETTERS)
    greedy = "".join(lattices.best_path(graph).labels).lower().replace("|", " ").split()
    decoder = Decoder(tiny_model, beam=9, max_tokens=1)
    proposed = decoder.propose(graph)
    assert set(greedy) <= {label for *_, label in proposed.edges(data="label")}
    assert " ".join(lattices.best_path(proposed).labels) == decoder.decode(graph).text


@pytest.mark.parametrize(
    "text", ["the flight is q x z nine", "an m r i and a c t", "type j k w into the box"]
)
def test_spelled_letters_stay(text, open_decoder):
    for seed in range(3):
        assert open_decoder.decode(heard(text.upper(), LETTERS, seed)).text == text


def test_an_unknown_word_is_heard_by_its_sound(open_decoder):
    graph = spelled("i am sertain that the fone rang")
    best = open_decoder.decode(graph)
    assert best.text == "i am certain that the phone rang"
    assert best.words[5].phones == tuple("FONE") and best.words[5].phonemes[0] == "F"
    assert best.words[4].end <= best.words[5].start < best.words[5].end <= best.words[6].start
    assert {"fone", "phone"} <= {
        label for *_, label in open_decoder.propose(graph).edges(data="label")
    }


def test_a_hot_word_is_heard_by_its_sound(open_decoder):
    graph = spelled("call mister kwin today")
    assert open_decoder.decode(graph, hotwords=["Quynn"]).text == "call mister quynn today"


def test_a_hot_word_that_is_never_finished_leaves_the_next_words_to_the_search(open_decoder):
    """Its start pushes every other path out of the beam, and then the letters part from it."""
    labels = [*"ASK|QUIZZORBLA|IF|SHE|HAS|A|MINUPE"]
    graph = lattices.from_ctc(posteriors(labels, LETTERS, doubts={len(labels) - 2: "T"}), LETTERS)
    best = open_decoder.decode(graph, hotwords={"quizzorblaxxq": 100})
    assert best.text == "ask quizzorbla if she has a minute"


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("The cat is 3.5, at 10:30.", "the cat is 3.5 at 10:30"),
        ("“A Cat,” sat 250 cats: 50% at $7?", "a cat sat 250 cats 50% at $7"),
        ("A McTack-cat isn't a CAT.", "a mctack cat isn't a cat"),
    ],
)
def test_digits_and_signs_stay_and_punctuation_may(written, plain, tiny_model, caplog):
    graph = heard(written, CASED)
    best = Decoder(tiny_model, as_written=True).decode(graph)
    assert best.text == written and "punctuation" not in caplog.text
    assert "".join(word.word for word in best.words) == written.replace(" ", "")
    assert Decoder(tiny_model).decode(graph).text.replace("-", " ") == plain
    assert "--as-written keeps it" in caplog.text


def test_a_mended_word_keeps_its_capital_and_a_hot_word_its_own_form(tiny_model):
    labels = [*"Cxt,▁at▁tackkat▁a▁four▁k"]
    graph = lattices.from_ctc(posteriors(labels, CASED, doubts={1: "a"}), CASED)
    best = Decoder(tiny_model, as_written=True).decode(graph, hotwords=["TackKat", "4K"])
    assert best.text == "Cat, at TackKat a 4K"
    assert best.words[-1].phones == tuple("fourk")


def test_a_hot_word_keeps_its_form_among_phones(tiny_model):
    decoder = Decoder(tiny_model, as_written=True, hotwords=["StacK"])
    assert decoder.decode("ah s t ae k").text == "a StacK"


def test_no_clear_symbol_is_dropped_in_silence(tiny_model, caplog):
    graph = lattices.from_ctc(clearly([*"a▁cat▁", "<unk>", *"▁sat"], CASED), CASED)
    assert Decoder(tiny_model).decode(graph).text == "a cat sat" and "'<unk>'" in caplog.text
    assert "7" not in Decoder(tiny_model, mode="words").decode(heard("a cat 7 sat", CASED)).text
    assert "letters that fit no word are left out" in caplog.text
