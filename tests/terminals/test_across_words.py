"""What a phone layer knows about word boundaries: from frames, from counts and from rules."""

import numpy as np
import pytest

import recog
from lattices.ctc import matrix_table
from recog import Decoder, Model, PhoneLayer, Utterance
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given
from recog.networks.inventory import Inventory
from tests.helpers import write

SYMBOLS = ["<blank>", "AE", "AH", "K", "S", "T"]


def heard(model, words, rng, order=slice(None)):
    """The frame before a word has a higher floor, as where a boundary symbol joined the blank."""
    rows = []
    for word in words:
        for place, phoneme in enumerate(model.parse(word).phonemes):
            frames = rng.uniform(-14, -12, (3 + rng.integers(3), len(SYMBOLS)))
            frames[-2] += 2.5 * (place == 0)
            frames[:-1, 0] = frames[-1, SYMBOLS.index(phoneme.rstrip("012"))] = 0
            rows.append(frames)
    return np.concatenate(rows)[:, order]


def utterance(matrix, id="u", symbols=SYMBOLS):
    return Utterance(id, None, Given(Piece(matrix_table(matrix, symbols, id, id))))


@pytest.fixture(scope="module")
def layer(tiny_model, tmp_path_factory):
    rng = np.random.default_rng(0)
    text = {
        str(n): list(rng.choice(["cat", "sat", "tack", "stack", "at", "a"], 40)) for n in range(110)
    }
    speech = [utterance(heard(tiny_model, words, rng), id) for id, words in text.items()]
    path = tmp_path_factory.mktemp("boundaries") / "layer"
    recog.train_phone_layer(speech, text, model=tiny_model, rounds=1, tune=False).save(path)
    return PhoneLayer.load(path).with_weights(boundary_scale=2.0)


@pytest.mark.parametrize("text", ["cats at", "cat sat", "cats tack", "cat stack"])
def test_the_frames_tell_where_a_word_starts(tiny_model, layer, text):
    decoder, backwards = Decoder(tiny_model, phone_layer=layer), slice(None, None, -1)
    matrix = heard(tiny_model, text.split(), np.random.default_rng(1))
    best = decoder.decode(utterance(matrix))
    assert best.text.replace("kat", "cat") == text
    other = decoder.decode(utterance(matrix[:, backwards], symbols=SYMBOLS[backwards]))
    assert other.score == pytest.approx(best.score)


def test_a_stream_sees_the_frames_before_each_piece(tiny_model, layer):
    decoder, rng = Decoder(tiny_model, phone_layer=layer), np.random.default_rng(2)
    matrix = heard(tiny_model, ["cats", "at", "cat", "sat"] * 6, rng)
    stream = decoder.stream(SYMBOLS)
    for first in range(0, len(matrix), 7):
        stream.feed(matrix[first : first + 7])
    assert stream.finish().score == pytest.approx(decoder.decode(utterance(matrix)).score, abs=1e-3)


def test_with_no_vocabulary_the_word_before_tells_in_from_an(tmp_path):
    rows = "suit S UW1 T\ncarry K EH1 R IY0\nin IH0 N\nan AH0 N\n"
    model = Model.train(write(tmp_path, "lexicon", rows))
    said = {"suit in": "s ux tcl t ix n", "carry an": "kcl k eh r iy ix n"}
    speech = [Utterance.of_phones(said[text], f"{text}{n}") for text in said for n in range(6)]
    words = {item.id: item.id[:-1].split() for item in speech}
    layer = recog.train_phone_layer(speech, words, model=model, tune=False)

    def texts(**weights):
        decoder = Decoder(model, phone_layer=layer.with_weights(**weights), mode="sublexical")
        return [decoder.decode(phones).text for phones in said.values()]

    assert texts() == list(said)
    # Equation 7.2 by hand: 6 of 6 after /iy/, where /ah/ starts 6 of 24 words, with one kind seen.
    tables = Inventory.phone_tables(model.parts, layer)
    overall = 6.5 / (24 + 0.5 * len(tables.phonemes))
    unit = next(n for n, unit in enumerate(tables.units) if unit.phoneme == "ah" and unit.initial)
    assert tables.across[tables.left(("iy", ("iy",))), unit] == pytest.approx(
        (6 + overall) / 7 / overall
    )


@pytest.mark.parametrize(
    ("phones", "text"),
    [
        ("dh ih s tcl t ae f", "this staff"),
        ("gcl g ih v zh ux ey hh eh dx ey kcl k", "gives you a headache"),
    ],
)
def test_a_layer_for_transcripts_expects_fluent_speech_unseen(phones, text):
    speech = [Utterance.of_phones("dh ax kcl k ae tcl t", "u")]
    layer = recog.train_phone_layer(speech, {"u": ["the", "cat"]}, tune=False)
    scores = [
        {h.text: h.score for h in Decoder(phone_layer=own).nbest(phones, 30)}.get(text, -np.inf)
        for own in (layer, layer.with_weights(rule_scale=0))
    ]
    assert scores[0] > scores[1] + 1
