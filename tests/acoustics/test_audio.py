import sys
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr

import recog
from recog._util.perceptron import _gradients, softmax
from recog.acoustics import PhoneEstimator, audio, write_features
from tests.helpers import DATA, FIXTURES, SAMPLES, needs_data, write

RECORDING = DATA / "librispeech" / "audio" / "4507-16021-0042.flac"


@pytest.fixture(scope="module")
def spoken():
    return recog.read_transcripts(DATA / "librispeech" / "dev.text")[RECORDING.stem]


@pytest.fixture(scope="module")
def heard(spoken, open_decoder):
    words = open_decoder.decode(*recog.read_utterances(RECORDING)).text.split()
    assert recog.score([(spoken, words)]).wer < 0.35
    return words


@needs_data
@pytest.mark.parametrize(
    ("suffix", "rate", "channels"), [("wav", 44100, 2), ("ogg", 22050, 1), ("mp3", 48000, 2)]
)
def test_rate_and_container_do_not_matter(suffix, rate, channels, heard, tmp_path, open_decoder):
    samples = soxr.resample(soundfile.read(RECORDING)[0], 16000, rate)
    soundfile.write(tmp_path / f"talk.{suffix}", np.tile(samples[:, None], channels), rate)
    (utterance,) = recog.read_utterances(tmp_path / f"talk.{suffix}")
    assert recog.score([(heard, open_decoder.decode(utterance).text.split())]).wer < 0.2


def test_a_long_recording_is_cut_at_its_pauses(tmp_path):
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, 100 * 16000)
    for pause in 20, 47, 75:
        noise[pause * 16000 : (pause + 1) * 16000] = 0
    soundfile.write(tmp_path / "long.wav", noise, 16000)
    pieces = list(audio.pieces(tmp_path / "long.wav", "long"))
    assert [int(start) for start, _ in pieces] == [0, 20, 47, 75]
    assert np.abs(np.concatenate([samples for _, samples in pieces]) - noise).max() < 1e-4


@needs_data
def test_the_pieces_of_a_recording_are_decoded_as_one(tmp_path, spoken, open_decoder):
    samples = np.append(soundfile.read(RECORDING)[0], np.zeros(15 * 16000))
    soundfile.write(tmp_path / "twice.wav", np.tile(samples, 2), 16000)
    words = open_decoder.decode(*recog.read_utterances(tmp_path / "twice.wav")).words
    assert recog.score([(spoken * 2, [word.word for word in words])]).wer < 0.3
    assert words[-1].start > len(samples) / 16000


@needs_data
@pytest.mark.parametrize("front_end", ["pocketsphinx", "timit"])
def test_the_other_front_ends_hear_roughly_the_right_phones(front_end, spoken, open_decoder):
    (reference,), (utterance,) = (
        recog.read_utterances(RECORDING, front_end=name) for name in ("hama", front_end)
    )
    starts = [
        [word.start for word in open_decoder.align(item, spoken)] for item in (reference, utterance)
    ]
    assert np.median(np.abs(np.subtract(*starts))) < 0.1


@needs_data
def test_features_in_a_kaldi_archive_stand_for_the_audio(tmp_path, open_decoder):
    (utterance,) = recog.read_utterances(RECORDING, front_end="timit")
    write_features([utterance], tmp_path / "feats.ark")
    (stored,) = recog.read_utterances(tmp_path / "feats.ark", front_end="timit")
    assert open_decoder.decode(stored).score == pytest.approx(open_decoder.decode(utterance).score)
    assert np.exp(PhoneEstimator.load().log_posteriors(stored.source.sound)).sum(
        axis=1
    ) == pytest.approx(1)


def test_the_estimators_gradients_match_finite_differences():
    random = np.random.default_rng(0)
    weights = [random.normal(size=shape) for shape in ((4, 5), (5,), (5, 3), (3,))]
    inputs, labels = random.normal(size=(6, 4)), random.integers(3, size=6)

    def loss():
        logits = np.maximum(inputs @ weights[0] + weights[1], 0) @ weights[2] + weights[3]
        return (np.log(np.exp(logits).sum(axis=1)) - logits[range(6), labels]).sum()

    def errors_of(logits):
        return softmax(logits) - np.eye(3)[labels]

    for weight, gradient in zip(
        weights, _gradients(weights, inputs, np.ones((6, 5)), errors_of), strict=True
    ):
        before = loss()
        weight.flat[1] += 1e-6
        assert (loss() - before) / 1e-6 == pytest.approx(gradient.flat[1], abs=1e-3)


def test_bad_audio_and_the_missing_extra(run, tmp_path, monkeypatch):
    path = write(tmp_path, "talk.flac", b"fLaC" + bytes(50))
    assert "talk.flac: unreadable audio" in run("decode", path).stderr
    monkeypatch.setitem(sys.modules, "soundfile", None)
    assert "recog[audio]" in run("decode", path).stderr


@needs_data
def test_sphere_files():
    ((_, stereo),) = audio.pieces(SAMPLES / "timit/stereo.sph", "stereo")
    assert len(stereo) == 16000
    path = DATA / "timit/dr1-fvmh0/si836.wav"
    ((_, samples),) = audio.pieces(path, "si836")
    assert np.array_equal(samples * 32768, np.frombuffer(path.read_bytes()[1024:], "<i2"))


def test_a_front_end_that_is_replaced_is_loaded_again(tmp_path):
    """A cluster's workers outlive the run that first loaded it."""
    estimator = PhoneEstimator.load()

    def symbols():
        (utterance,) = recog.read_utterances(FIXTURES / "speech.flac", front_end=tmp_path / "net")
        return set(utterance.lattice.graph["symbols"])

    estimator.save(tmp_path / "net")
    assert "zh" in symbols()
    replace(estimator, phones=[p.replace("zh", "eng") for p in estimator.phones]).save(
        tmp_path / "net"
    )
    assert "zh" not in symbols()
