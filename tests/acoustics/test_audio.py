import io
import sys
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import av
import numpy as np
import pytest
import soundfile
import soxr

import recog
from recog._util.perceptron import _gradients, softmax
from recog.acoustics import PhoneEstimator, audio, codecs, write_features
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


def tone(rate):
    return (0.3 * np.sin(2 * np.pi * 440 * np.arange(3 * rate) / rate)).astype(np.float32)


def encoded(format, codec, *, rate=48000, layout="stereo", video_seconds=0, is_piped=False):
    """Three seconds of a tone. In a video it comes after the picture's last frame."""
    stream = io.BytesIO()
    with av.open(SimpleNamespace(write=stream.write) if is_piped else stream, "w", format) as file:
        sound = codec and file.add_stream(codec, rate, layout=layout)
        if video_seconds:
            picture = file.add_stream("mpeg4", 1, width=16, height=16)
            frames = [av.VideoFrame(16, 16, "yuv420p") for _ in range(video_seconds)]
            file.mux([packet for frame in (*frames, None) for packet in picture.encode(frame)])
        if sound:
            frame = av.AudioFrame.from_ndarray(tone(rate)[None], "fltp", "mono")
            frame.rate, frame.time_base, frame.pts = rate, Fraction(1, rate), video_seconds * rate
            file.mux([*sound.encode(frame), *sound.encode(None)])
    return stream.getvalue()


def samples_of(folder, content, name="talk"):
    (utterance,) = recog.read_utterances(write(folder, name, content))
    return np.concatenate([piece for _, piece in audio.pieces(utterance.source.sound, name)])


def tone_seconds(samples):
    """How long the tone is heard, and when it ends."""
    spectra = np.abs(np.fft.rfft(samples[: len(samples) // 400 * 400].reshape(-1, 400)))
    has_tone = np.flatnonzero((spectra.argmax(axis=1) == 11) & (spectra.max(axis=1) > 1))
    return pytest.approx((len(has_tone) / 40, has_tone[-1] / 40), abs=0.15)


@pytest.mark.parametrize(
    ("format", "codec", "options"),
    [
        ("ipod", "aac", {}),
        ("ipod", "alac", {"rate": 44100}),
        ("mp4", "aac", {"layout": "7.1", "video_seconds": 2}),
        ("matroska", "flac", {"video_seconds": 1}),
        ("webm", "libopus", {"is_piped": True}),
        ("adts", "aac", {}),
        ("mpegts", "mp2", {}),
        ("mp3", "libmp3lame", {"is_piped": True}),
        ("flac", "flac", {"is_piped": True}),
        ("wav", "pcm_s16le", {"is_piped": True}),
    ],
)
def test_any_ordinary_recording_is_heard_whole(format, codec, options, tmp_path, caplog):
    samples = samples_of(tmp_path, encoded(format, codec, **options))
    assert tone_seconds(samples) == (3, 3 + options.get("video_seconds", 0))
    assert np.array_equal(audio.stretch(tmp_path / "talk", 0, 0.5), samples[:8000])
    assert len(audio.stretch(tmp_path / "talk", 1.5, 9)) == pytest.approx(
        len(samples) - 24000, abs=9
    )
    assert "WARNING" not in caplog.text


def test_tags_padding_and_joints(tmp_path):
    flac, tag = encoded("flac", "flac"), b"ID3\3\0\0\0\0\1\0" + bytes(128)
    assert np.array_equal(samples_of(tmp_path, tag + flac), samples_of(tmp_path, flac))
    for format, codec in ("mp3", "libmp3lame"), ("ogg", "libopus"):
        joined = encoded(format, codec) + encoded(format, codec, rate=24000, layout="mono")
        assert tone_seconds(samples_of(tmp_path, joined)) == (6, 6)
    padded = bytes(3000) + encoded("mp3", "libmp3lame")
    assert tone_seconds(samples_of(tmp_path, padded, "talk.mp3")) == (3, 3)


@pytest.mark.parametrize(("format", "codec"), [("ipod", "alac"), ("matroska", "flac")])
def test_a_tag_need_not_be_utf8(format, codec, tmp_path):
    whole = encoded(format, codec)
    latin = whole.replace(b"Lavf", "Lavé".encode("latin-1"))  # The tag that names the encoder.
    assert latin != whole and tone_seconds(samples_of(tmp_path, latin)) == (3, 3)


def test_an_ogg_file_is_never_read_whole(monkeypatch):
    class Sparing(io.BytesIO):
        def read(self, size):
            assert 0 <= size < len(joined) / 2
            return super().read(size)

    first = encoded("ogg", "libopus")
    joined = first + encoded("ogg", "libopus", layout="mono") + encoded("ogg", "libopus")
    monkeypatch.setattr(codecs, "_CHUNK", len(first) + 5)  # It ends inside the mark of a start.
    blocks = codecs.decoded(Sparing(joined), "talk")
    assert sum(len(samples) / rate for samples, rate in blocks) == pytest.approx(9, abs=0.05)


def test_what_is_not_heard_is_told(tmp_path, caplog):
    whole = encoded("matroska", "aac")
    samples_of(tmp_path, whole[: len(whole) // 2])
    assert "the audio is damaged, and ends after 1." in caplog.text
    with pytest.raises(recog.RecogError, match="no sound track"):
        samples_of(tmp_path, encoded("mp4", None, video_seconds=1))


def test_a_playlist_leads_to_no_other_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "other.mp3", encoded("mp3", "libmp3lame"))
    with pytest.raises(recog.RecogError, match="unreadable audio"):
        samples_of(tmp_path, b"ffconcat version 1.0\nfile other.mp3\n\0", "talk.mp4")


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
