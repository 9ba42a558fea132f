"""A layer of letters corrects the frames that its recognizer is in doubt about."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

import recog
from recog import Decoder, PhoneLayer
from recog.terminals import corrections
from tests.terminals.test_across_words import utterance
from tests.terminals.test_corrections import SAID, WORDS

SYMBOLS = ["<pad>", "|", *"ACKST"]


def heard(words, rng, doubt=-2.0, dropped=1.0):
    """The blank trails each letter by `doubt`. A dropped S has a score too low for any lattice."""
    rows = []
    for letter in "".join(f"{word.upper()}|" for word in words):
        frames = rng.uniform(-14, -12.5, (2 + rng.integers(2), len(SYMBOLS)))
        frames[:, 0] = 0
        is_dropped = letter == "S" and rng.random() < dropped
        frames[0, [0, SYMBOLS.index(letter)]] = (0, -9) if is_dropped else (doubt, 0)
        rows.append(frames)
    return np.concatenate(rows)


def decoded(model, layer, matrix, **options):
    return Decoder(model, phone_layer=layer, **options).decode(utterance(matrix, symbols=SYMBOLS))


@pytest.fixture(scope="module")
def layer(tiny_model, tmp_path_factory):
    """Every other speaker is easy to hear."""
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("corrections") / "layer"
    text = {str(n): list(rng.choice(WORDS, 12)) for n in range(200)}
    speech = [
        utterance(heard(words, rng, *[(-9, 0), (-2, 0.5)][int(id) % 2]), id, SYMBOLS)
        for id, words in text.items()
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(corrections, "_FEWEST_LETTERS", 1000)
        patch.setattr(corrections, "_BATCH_FRAMES", 150)
        recog.train_phone_layer(speech, text, model=tiny_model, rounds=1, tune=False).save(path)
    return replace(PhoneLayer.load(path), variants={})  # Those would learn `cat` for "cats" too.


def test_a_letter_that_was_not_written_is_heard(tiny_model, layer):
    matrix = heard(SAID, np.random.default_rng(1))
    assert decoded(tiny_model, layer, matrix).text.split() == SAID
    assert "cats" not in decoded(tiny_model, replace(layer, corrections=None), matrix).text


@pytest.mark.parametrize("seed", range(3))
def test_the_greedy_words_stay_the_recognizers_own(seed, tiny_model, layer):
    rng = np.random.default_rng(seed)
    matrix = heard(said := rng.choice(WORDS, 10), rng)
    greedy = "".join(SYMBOLS[n] for n, _ in groupby(matrix.argmax(axis=1)) if n).lower()
    assert greedy == "".join(f"{word.rstrip('s')}|" for word in said)
    decoder = Decoder(tiny_model, phone_layer=layer)
    graph = decoder.graphs.graph(piece := utterance(matrix, symbols=SYMBOLS).source.whole())
    lattice = decoder.graphs.compile(piece.table, graph.inventory, "open")
    assert lattice.table is not piece.table
    labels = lattice.table.labels[lattice.arcs["first_input"][lattice.best_labelled_arcs()]]
    assert "".join(SYMBOLS[n] for n in labels).lower() == greedy


@pytest.mark.parametrize(("doubt", "temperature"), [(-9, 1), (-2, 2)])
def test_a_sure_or_an_altered_matrix_is_left_alone(doubt, temperature, tiny_model, layer):
    matrix = heard(SAID, np.random.default_rng(2), doubt) / temperature
    scores = [
        decoded(tiny_model, own, matrix).score for own in (layer, replace(layer, corrections=None))
    ]
    assert scores[0] == scores[1]


def test_a_stream_is_corrected_as_the_matrix_is(tiny_model, layer):
    matrix = heard(SAID * 4, np.random.default_rng(3))
    stream = Decoder(tiny_model, phone_layer=layer).stream(SYMBOLS)
    for first in range(0, len(matrix), 7):
        stream.feed(matrix[first : first + 7])
    whole, last = decoded(tiny_model, layer, matrix), stream.finish()
    assert last.text.split() == whole.text.split() == SAID * 4
    assert [w.start for w in last.words] == pytest.approx([w.start for w in whole.words])
