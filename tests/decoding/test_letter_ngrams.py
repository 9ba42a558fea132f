"""The n-grams that come with a recognizer of letters: of pieces or characters, and KenLM's."""

import itertools
import math
import random
import re

import numpy as np
import pytest

import lattices
import recog
from lattices.graph import as_table
from recog import Decoder, PhoneLayer, RecogError
from recog.acoustics.pieces import Piece
from recog.adaptation import tasks
from recog.lm.reading import read_ngram
from tests.decoding.test_letter_passes import EVEN_TRUST, cuts, doubtful
from tests.helpers import FIXTURES, arpa, best_by_labels, posteriors
from tests.lm.test_ngram import backed_off, table_of

PIECES = ["<blk>", "▁", "▁the", "▁c", "▁s", "at", "ing", *"abcdefghijklmnopqrstuvwxyz"]
SENTENCES = ["the cat sat", "the cat is singing", "a dog sat by the quiet cow"]


def in_pieces(text):
    longest_first = "|".join(sorted(PIECES[1:], key=len, reverse=True))
    return re.findall(longest_first, "▁" + text.replace(" ", "▁"))


TOKENS = {
    "pieces": in_pieces,
    "NeMo's numbers": lambda text: [chr(100 + PIECES.index(piece)) for piece in in_pieces(text)],
    "characters": lambda text: [*text.replace(" ", "|")],
    "capitals": lambda text: [*text.upper().replace(" ", "|")],
    "marked ends": lambda text: [p for w in text.split() for p in (w[0] + "@@", w[1:] or "a")],
}


@pytest.mark.parametrize("unit", TOKENS)
def test_an_ngram_of_symbols_mends_a_doubt_and_gives_words(unit, tmp_path):
    decoder = Decoder(lm=arpa(tmp_path, map(TOKENS[unit], SENTENCES * 2)))
    labels = in_pieces("the cat sat by a doz")
    doubts = {labels.index("z"): "g"}
    best = decoder.decode(lattices.from_ctc(posteriors(labels, PIECES, doubts=doubts), PIECES))
    assert [word.word for word in best.words] == ["the", "cat", "sat", "by", "a", "dog"]
    clear = lattices.from_ctc(posteriors(in_pieces("the zebu sat"), PIECES), PIECES)
    assert decoder.decode(clear).text == "the zebu sat"


@pytest.mark.parametrize("seed", range(8))
def test_pieces_agree_with_enumeration(seed, tmp_path):
    """Each word of each string of the lattice is cut into the n-gram's pieces in every way."""
    lm = arpa(tmp_path, [["▁аб", "в", "▁", "б", "а"], ["▁в", "аб", "▁", "а", "бв", "б"]])
    layer = PhoneLayer.load("letters").with_weights(**EVEN_TRUST)
    decoder = Decoder(lm=lm, phone_layer=layer, beam=math.inf, max_tokens=10**6)
    lattice = tasks.decoded(decoder.graphs, Piece(as_table(graph := doubtful(seed))))
    weights, table = layer.weights, table_of(read_ngram(lm))

    def score(text):
        ways = (
            [way for way in cuts(f"▁{word}") if all((piece,) in table for piece in way)]
            for word in text.split()
        )
        rows = (("<s>", *itertools.chain(*way), "</s>") for way in itertools.product(*ways))
        language = max(sum(backed_off(table, r[:n]) for n in range(2, len(r) + 1)) for r in rows)
        letters = len(re.findall(r"\S|(?<=\S) ", text))
        return weights.piece_scale * language + weights.piece_letter_bonus * letters

    best = max(
        acoustic + score("".join(labels).replace("|", " "))
        for labels, acoustic in best_by_labels(graph, weights.acoustic_scale).items()
    )
    assert lattice.trellis.best_score == pytest.approx(best, abs=1e-3)


def test_tuning_gives_an_ngram_of_characters_the_weight_that_it_needs(tmp_path):
    """The recognizer writes one wrong letter in each sentence, with the right one behind it."""
    rng, words = random.Random(0), ["собака", "мышка", "спит", "дома", "рыба", "тихо"]
    symbols = ["<blank>", "|", "я", *sorted(set("".join(words)))]
    text = {f"u{number}": rng.choices(words, k=6) for number in range(60)}
    lm = arpa(tmp_path, ([*"|".join(sentence)] for sentence in text.values()))

    def misheard(sentence):
        labels = [*"|".join(sentence)]
        doubts, labels[2] = {2: labels[2]}, "я"
        return posteriors(labels, symbols, doubts=doubts, lead=rng.uniform(1, 4))

    np.savez(tmp_path / "heard", **{id: misheard(sentence) for id, sentence in text.items()})
    speech = list(recog.read_utterances(tmp_path / "heard.npz", symbols=symbols))

    def wrong(**options):
        layer = recog.train_phone_layer(speech[:45], text, lm=lm, **options)
        decoder = Decoder(lm=lm, phone_layer=layer)
        return sum(decoder.decode(item).text.split() != text[item.id] for item in speech[45:])

    assert 2 * wrong() < wrong(tune=False)


def test_an_ngram_of_pieces_is_refused_for_phones(tmp_path, tiny_model):
    decoder = Decoder(tiny_model, lm=arpa(tmp_path, map(in_pieces, SENTENCES)))
    with pytest.raises(RecogError, match="of subwords, and the input has phones"):
        decoder.decode("ah k ae t")


def test_no_ngram_makes_the_lexicons_words_equally_likely(tiny_model):
    cat, kat = Decoder(tiny_model, lm="none").nbest("k ae t", 2)
    assert {cat.text, kat.text} == {"cat", "kat"} and cat.score == pytest.approx(kat.score)


@pytest.mark.parametrize("name", ["words.probing", "words.trie", "pieces.probing"])
def test_a_kenlm_binary_gives_what_its_arpa_file_does(name):
    """`build_binary` made them of the trigrams beside them. That of words is in capitals."""
    pytest.importorskip("kenlm")
    binary = FIXTURES / "kenlm" / name
    decoders = [Decoder(lm=lm, beam=25) for lm in (binary, binary.with_suffix(".arpa"))]
    symbols, changed = ["<blank>", "|", *"абвгд"], 0
    for seed in range(12):
        matrix = posteriors([*"аб|ваг|да|аб|га"], symbols)
        matrix = np.maximum(matrix, -5) + np.random.default_rng(seed).normal(0, 2, matrix.shape)
        graph = lattices.from_ctc(matrix, symbols, beam=4)
        ours, wanted = (decoder.decode(graph) for decoder in decoders)
        assert (ours.text, ours.score) == (wanted.text, pytest.approx(wanted.score, abs=0.01))
        changed += ours.text != Decoder(lm="none").decode(graph).text
    assert changed > 5


def test_where_a_kenlm_binary_cannot_serve(tmp_path):
    pytest.importorskip("kenlm")
    binary = FIXTURES / "kenlm" / "words.trie"
    with pytest.raises(RecogError, match="cannot be mixed"):
        Decoder(mix_lm=binary)
    with pytest.raises(RecogError, match="Give the ARPA file"):
        recog.train_phone_layer([], {}, lm=binary)
    (tmp_path / "cut").write_bytes(binary.read_bytes()[:200])
    with pytest.raises(RecogError, match="Build it again"):
        Decoder(lm=tmp_path / "cut")
