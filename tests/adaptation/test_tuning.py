"""Tuning: its slopes, its folds, and what it gains on speech that it has not heard."""

import random
from dataclasses import replace

import numpy as np
import pytest

import recog
from lattices.ctc import matrix_table
from recog import Decoder, PhoneLayer, Utterance
from recog._util.parallel import Workers
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given
from recog.adaptation import tasks, weight_steps
from recog.adaptation.candidates import ALL, JOINT, Scorer, candidates
from recog.adaptation.fitting import Fitting
from recog.adaptation.tasks import Example, Setting
from recog.adaptation.tuning import Tuner
from recog.decoding.rescoring import Rescoring
from recog.decoding.word_lattice import WordLattice
from recog.lm.reading import NGramFile
from recog.terminals.frame_network import FrameNetwork
from recog.terminals.weights import Weights
from tests.decoding.test_second_passes import both
from tests.helpers import LETTERS, posteriors, write

SYMBOLS = ["<blank>", "AE", "AH", "K", "S", "T"]
UNPRUNED = {"beam": 25, "max_tokens": 5000}
# Each has a rare word, a new word, a missing and an extra label, and doubts here and there.
PHONES = "AH K AE T S T AH S K AH S T AE K S AE AE T AE K K S AE S".split()  # noqa: SIM905
SPELLED = [*"A|KAT|SA|T|SKATSA|STAK|TACKS|ATACK"]


def doubtful(labels, symbols):
    """Surer at first than later, and long enough for the uncertainty to vary."""
    rng = random.Random(1)
    doubts = {n: rng.choice(labels) for n in range(len(labels) // 2, len(labels), 2)}
    matrix = posteriors(labels, symbols, doubts={n: d for n, d in doubts.items() if d != labels[n]})
    return Piece(matrix_table(matrix, symbols, "u", "u"))


def with_all_weights_in_play(name):
    layer, rng = PhoneLayer.load(name), np.random.default_rng(0)
    if layer.phone_set != "letters":
        hidden, output = (
            rng.normal(0, 0.3, shape) for shape in ((5 * len(SYMBOLS) + 1, 4), (5, 1))
        )
        stored = {"symbols": ["", *map(str.lower, SYMBOLS[1:])], "hidden": hidden, "output": output}
        layer = replace(layer, boundaries=FrameNetwork.from_contents(stored, 1), plain=None)
        layer = layer.with_weights(unknown_bonus=2)  # Enough to keep some homophones.
    else:
        layer = layer.with_weights(most_uncertainty=0.05)  # Low enough to be reached.
        layer = layer.with_weights(deletion_bonus=1)
    return layer.with_weights(
        caution=0.2, sharpening=0.1, phone_bonus=0.3, skip_bonus=4, **UNPRUNED
    )


CASES = {
    "phones": ("hama", "words", doubtful(PHONES, SYMBOLS), weight_steps.PHONES | {"sharpening": 0}),
    "open": ("hama", "open", doubtful(PHONES, SYMBOLS), weight_steps.PHONES | weight_steps.OPEN),
    "sublexical": ("hama", "sublexical", doubtful(PHONES, SYMBOLS), weight_steps.SUBLEXICAL),
    "letters": ("wav2vec2-letters", "open", doubtful(SPELLED, LETTERS), weight_steps.EXACT),
    "by sound": ("wav2vec2-letters", "words", doubtful(SPELLED, LETTERS), weight_steps.BY_SOUND),
}


@pytest.mark.parametrize("case", CASES)
def test_replaying_a_link_gives_its_score_in_the_search(case, tiny_model):
    """A term that the kernel gains and the replay lacks would fail here."""
    name, mode, piece, _ = CASES[case]
    layer = with_all_weights_in_play(name)
    lattice = tasks.decoded(Setting(tiny_model, {}).graphs(layer, mode), piece)
    if lattice.graph.keeps_written:  # The second passes' links are not replayed.
        lattice = WordLattice.of(lattice.trellis, lattice.graph)
    lattice = lattice.pruned(20)
    scores = Scorer(lattice.graph, [layer.weights]).scores(lattice)[:, 0]
    assert len(scores) > 15 and lattice.links["is_new"].any() == (mode != "words")
    assert scores == pytest.approx(lattice.links["score"], abs=2e-3)


def slope_along_the_best_path(paths, column):
    best = {0: (0.0, 0.0)}
    for source, target, score, slope in zip(
        paths.sources, paths.targets, paths.scores, paths.slopes[:, column], strict=True
    ):
        way = best[source][0] + score, best[source][1] + slope
        best[target] = max(best.get(target, way), way)
    return best[max(best)]


def assert_slopes(setting, piece, layer, mode, names, **options):
    """Each is how fast the score of a new search changes, and some path has a slope in each."""
    example, step = Example(piece, ["cat"] * 500), 0.02
    (paths,) = candidates(setting, [example], layer, mode, names, **options)
    for column, name in enumerate(names):
        score, slope = slope_along_the_best_path(paths, column)
        searched = (
            tasks.decoded(setting.graphs(other, mode), piece, setting.second_passes)
            for change in (step, -step)
            for other in [layer.with_weights(**{name: getattr(layer.weights, name) + change})]
        )
        is_first_pass = layer.phone_set == "letters" and not options
        searched = (s.trellis.best_score if is_first_pass else s.best.score for s in searched)
        # Above, another path may take over. Below, the slope of an exponent is a little different.
        is_same = (next(searched) - score) / step == pytest.approx(slope, rel=0.01, abs=0.03)
        assert is_same or (score - next(searched)) / step == pytest.approx(slope, rel=0.03), name
    return {name for name, slopes in zip(names, paths.slopes.T, strict=True) if not slopes.any()}


@pytest.mark.parametrize("case", CASES)
def test_every_weights_slope_is_that_of_the_search(case, tiny_model):
    name, mode, piece, steps = CASES[case]
    flat = assert_slopes(
        Setting(tiny_model, {}), piece, with_all_weights_in_play(name), mode, list(steps)
    )
    assert flat == set()


def test_the_slopes_for_a_small_ngram(tiny_model, tmp_path):
    recog.train_ngram(write(tmp_path, "text", "a cat sat at a stack\n" * 9), tmp_path / "lm")
    setting = Setting(tiny_model, {}, ngram=NGramFile.read(tmp_path / "lm"))
    layer, piece = with_all_weights_in_play("letters"), doubtful(SPELLED, LETTERS)
    assert not assert_slopes(setting, piece, layer, "open", list(weight_steps.SMALL_NGRAM))


def test_the_slopes_of_the_second_passes(tiny_model, tmp_path):
    piece = both("AH, K AE T, S T/K AE T S", "A, C/K A T, S T/K A T S").source.piece
    layer, names = PhoneLayer.load("wav2vec2"), list(weight_steps.JOINT)
    assert not assert_slopes(Setting(tiny_model, {}), piece, layer, None, names, passes=JOINT)
    recog.train_ngram(write(tmp_path, "text", "a kat at a stack\n" * 9), tmp_path / "lm")
    setting = Setting(tiny_model, {}, (Rescoring.open(tmp_path / "lm", "cpu"),))
    layer = PhoneLayer.load("hama").with_weights(rescoring_weight=0.9, beam=13)
    names = list(weight_steps.RESCORING)
    assert not assert_slopes(setting, doubtful(PHONES, SYMBOLS), layer, None, names, passes=ALL)


def speech(model, seed, count, sharpness=1.0):
    """A recognizer that errs often, and whose scores are far too flat for the default weights."""
    rng, utterances, text = np.random.default_rng(seed), [], {}
    for number in range(count):
        words = text[id := f"u{number}"] = list(
            rng.choice(["cat", "sat", "cats", "tack", "attack", "stack", "at"], 6)
        )
        labels = [p.rstrip("012") for word in words for p in model.parse(word).phonemes]
        matrix = np.where(posteriors(labels, SYMBOLS) < 0, 0.0, 4.0)
        matrix = 0.25 * sharpness * (matrix + rng.normal(0, 1.1, matrix.shape))
        matrix[matrix.argmax(axis=1) == 0, 1:] -= 9
        utterances.append(Utterance(id, None, Given(Piece(matrix_table(matrix, SYMBOLS, id, id)))))
    return utterances, text


@pytest.fixture(scope="module")
def tuned(tiny_model):
    return recog.train_phone_layer(*speech(tiny_model, 0, 200), model=tiny_model)


def decoded(model, layer, utterances, text):
    decoder = Decoder(model, phone_layer=layer)
    return [(text[item.id], decoder.decode(item)) for item in utterances]


def errors(results):
    return recog.score((words, best.text.split()) for words, best in results).errors


def test_tuning_lowers_the_errors_on_other_speech(tuned, tiny_model):
    unheard = speech(tiny_model, 1, 100)
    untuned = replace(tuned, weights=Weights(usual_uncertainty=tuned.weights.usual_uncertainty))
    before, after = (errors(decoded(tiny_model, layer, *unheard)) for layer in (untuned, tuned))
    assert after < 0.8 * before


def test_confidences_are_calibrated_on_other_speech(tuned, tiny_model):
    def judged(layer):
        right, confidences = [], []
        for words, best in decoded(tiny_model, layer, *speech(tiny_model, 2, 100)):
            right += [a == b for a, b in recog.align_words(words, best.text.split()) if b]
            confidences += [word.confidence for word in best.words]
        return np.array(right), np.array(confidences)

    right, confidences = judged(tuned)
    for half in np.array_split(np.argsort(confidences), 2):
        assert confidences[half].mean() == pytest.approx(right[half].mean(), abs=0.06)
    _, uncalibrated = judged(tuned.with_weights(calibration=Weights.calibration))
    assert np.mean((confidences - right) ** 2) < min(
        np.mean((uncalibrated - right) ** 2), right.var()
    )


@pytest.mark.parametrize("most_words", [14_000, 60])
def test_no_fold_has_counted_a_sentence_that_it_tests(most_words, tiny_model, monkeypatch):
    monkeypatch.setattr("recog.adaptation.folds._MOST_WORDS", most_words)
    utterances, text = speech(tiny_model, 0, 30)
    examples = [
        Example(item.source.piece, text[item.id]) for item in utterances
    ] * 2  # Each read twice.
    empty = PhoneLayer(("ae", "ah", "k", "s", "t", "pau"))
    alignments = tasks.align(setting := Setting(tiny_model, {}), examples, empty)
    folds = []

    def tuner(workers, setting, given):
        folds.extend(given)
        return Tuner(workers, setting, [])

    monkeypatch.setattr("recog.adaptation.fitting.Tuner", tuner)
    Fitting(Workers(setting), setting, examples, tunes=True).plain(empty, alignments)
    assert len(folds) == (4 if most_words > 60 else 1)
    for layer, tested in folds:
        held_out = [example.words for example in tested]
        others = [a for e, a in zip(examples, alignments, strict=True) if e.words not in held_out]
        assert 0 < len(others) < len(examples)
        assert layer.events == empty.after(others).events


def test_a_general_layer_keeps_nothing_of_one_recognizer(tiny_model):
    (flat, text), (sharp, other_text) = speech(tiny_model, 0, 50), speech(tiny_model, 3, 50, 8)
    sharp = [replace(item, id=f"{item.id}s") for item in sharp]
    text |= {f"{id}s": words for id, words in other_text.items()}
    layer = recog.train_phone_layer(flat + sharp, text, model=tiny_model, general=True)
    assert (layer.variants, layer.gaps, layer.weights.gap_scale) == ({}, {}, 0)
    assert layer.weights.sharpening > 0  # The flatter an input's scores, the more they are scaled.
    untuned = replace(layer, weights=Weights(variant_smoothing=1e9, gap_scale=0))
    unheard = speech(tiny_model, 4, 60)
    assert errors(decoded(tiny_model, layer, *unheard)) < errors(
        decoded(tiny_model, untuned, *unheard)
    )
