"""A layer that corrects a matrix by its low scores."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pytest

import lattices
import recog
from recog import Decoder, PhoneLayer
from recog.terminals import corrections
from recog.terminals.weights import Weights
from tests.terminals.test_across_words import SYMBOLS, utterance

WORDS = ["cat", "cats", "tack", "at", "a"]


@pytest.mark.parametrize("labels", [[1], [1, 2], [2, 2], [1, 2, 1], [1, 1, 2, 2]])
def test_the_posteriors_are_those_of_all_alignments(labels):
    chances = np.random.default_rng(0).dirichlet(np.ones(3), 6)
    expected = np.zeros_like(chances)
    for path in product(range(3), repeat=len(chances)):
        if [symbol for symbol, _ in groupby(path) if symbol] == labels:
            expected[range(6), path] += chances[range(6), path].prod()
    found = corrections.ctc_posteriors(chances, np.array(labels))
    assert found == pytest.approx(expected / expected[0].sum())


def test_frames_that_cannot_say_the_labels_teach_nothing():
    chances = np.full((4, 2), 0.5)
    assert (corrections.ctc_posteriors(chances, np.array([1, 1, 1])) == chances).all()


def heard(model, words, rng, dropped=1.0):
    """Where this recognizer drops an S, its score is higher, but too low for any lattice."""
    rows = []
    for phoneme in (p.rstrip("012") for word in words for p in model.parse(word).phonemes):
        frames = rng.uniform(-14, -12.5, (2 + rng.integers(4), len(SYMBOLS)))
        frames[:, 0] = 0
        is_dropped = phoneme == "S" and rng.random() < dropped
        frames[0, [0, SYMBOLS.index(phoneme)]] = (0, -9) if is_dropped else (-12, 0)
        rows.append(frames)
    return np.concatenate(rows)


@pytest.fixture(scope="module")
def layer(tiny_model, tmp_path_factory):
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("corrections") / "layer"
    text = {str(n): list(rng.choice(WORDS, 12)) for n in range(150)}
    speech = [utterance(heard(tiny_model, words, rng, 0.5), id) for id, words in text.items()]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(corrections, "_FEWEST_PHONES", 1000)
        patch.setattr(corrections, "_BATCH_FRAMES", 200)
        recog.train_phone_layer(speech, text, model=tiny_model, rounds=1, tune=False).save(path)
    return PhoneLayer.load(path).with_weights(gap_scale=0)  # The time that it took would tell too.


SAID = ["cats", "at", "cat", "cats", "cat", "tack", "cats", "cat"]


def test_a_phoneme_that_was_not_written_is_heard(tiny_model, layer):
    matrix, backwards = heard(tiny_model, SAID, np.random.default_rng(1)), slice(None, None, -1)
    best = Decoder(tiny_model, phone_layer=layer).decode(utterance(matrix))
    said = [p for word in SAID for p in tiny_model.parse(word).phonemes]
    assert [p for word in best.words for p in word.phonemes] == said
    plain = Decoder(tiny_model, phone_layer=replace(layer, corrections=None))
    assert [p for word in plain.decode(utterance(matrix)).words for p in word.phonemes] != said
    other = utterance(matrix[:, backwards], symbols=SYMBOLS[backwards])
    assert Decoder(tiny_model, phone_layer=layer).decode(other).score == pytest.approx(best.score)


def test_a_stream_and_a_graph_are_corrected_as_the_matrix_is(tiny_model, layer):
    decoder = Decoder(tiny_model, phone_layer=layer)
    matrix, stream = heard(tiny_model, SAID * 4, np.random.default_rng(2)), decoder.stream(SYMBOLS)
    for first in range(0, len(matrix), 7):
        stream.feed(matrix[first : first + 7])
    whole = decoder.decode(utterance(matrix))
    for other in stream.finish(), decoder.decode(lattices.from_ctc(matrix, SYMBOLS)):
        assert (other.text, other.score) == (whole.text, pytest.approx(whole.score, abs=1e-2))
        assert [w.start for w in other.words] == pytest.approx([w.start for w in whole.words])


def test_a_graph_that_was_edited_is_decoded_as_it_stands(tiny_model, layer):
    graph = lattices.from_ctc(heard(tiny_model, ["cat"], np.random.default_rng(3)), SYMBOLS)
    for *_, edge in graph.edges(data=True):
        edge["label"] = {"K": "T", "T": "K"}.get(edge["label"], edge["label"])
    assert Decoder(tiny_model, phone_layer=layer).decode(graph).text in ("tack", "stack")


ALTERED = {
    "a floor": lambda matrix: np.maximum(matrix, -8),
    "a temperature": lambda matrix: matrix / 2,
    "pruning": lambda matrix: np.where(matrix > -6, matrix, -np.inf),
}


@pytest.mark.parametrize("change", ALTERED)
def test_an_altered_matrix_goes_to_the_plain_layer(change, tiny_model, layer):
    matrix = heard(tiny_model, SAID, np.random.default_rng(4))
    own, plain = (Decoder(tiny_model, phone_layer=one) for one in (layer, layer.plain))
    assert own.decode(utterance(matrix)).score != plain.decode(utterance(matrix)).score
    matrix, stream = ALTERED[change](matrix), own.stream(SYMBOLS)
    stream.feed(matrix)
    expected = plain.decode(utterance(matrix)).score
    assert own.decode(utterance(matrix)).score == expected
    assert stream.finish().score == pytest.approx(expected, abs=1e-2)


def test_a_lattice_with_no_matrix_goes_to_the_plain_layer_with_changed_weights(tiny_model, layer):
    scores = [
        Decoder(tiny_model, phone_layer=one).decode("k ae t").score
        for one in (layer, layer.plain, layer.with_weights(word_bonus=layer.weights.word_bonus - 1))
    ]
    assert scores == pytest.approx([scores[1], scores[1], scores[1] - 1])


def test_a_prior_gives_the_layer_that_suits_the_input(tiny_model, layer):
    matrix, text = heard(tiny_model, SAID, np.random.default_rng(5)), {"a": SAID}
    own, pruned = (
        recog.train_phone_layer([utterance(m, "a")], text, model=tiny_model, prior=layer)
        for m in (matrix, ALTERED["pruning"](matrix))
    )
    assert (own.corrections is layer.corrections, own.familiar) == (True, layer.familiar)
    assert (pruned.corrections, pruned.plain) == (None, None)
    for new in own.plain, pruned:
        assert new.events.keys() >= layer.plain.events.keys()


def test_two_jobs_learn_the_same_networks_and_weights(tiny_model, monkeypatch):
    monkeypatch.setattr(corrections, "_FEWEST_PHONES", 300)
    rng = np.random.default_rng(1)
    text = {str(n): list(rng.choice(WORDS, 8)) for n in range(30)}
    speech = [utterance(heard(tiny_model, words, rng, 0.5), id) for id, words in text.items()]
    one, two = (
        recog.train_phone_layer(speech, text, model=tiny_model, rounds=1, jobs=jobs)
        for jobs in (1, 2)
    )
    assert one.corrections and one.plain.weights != Weights()
    assert one.packed() == two.packed()
