"""Transformers models as front ends, on a few seconds of synthetic speech."""

import pytest

import recog
from tests.helpers import FIXTURES

pytest.importorskip("transformers")
SPEECH = FIXTURES / "speech.flac"  # Synthesized: "The old man walked slowly along the river."


@pytest.mark.parametrize("front_end", ["wav2vec2", "facebook/wav2vec2-base-960h"])
def test_words_from_audio(front_end):
    (utterance,) = recog.read_utterances(SPEECH, front_end=front_end)
    words = recog.Decoder().decode(utterance).words
    assert [word.word for word in words[-4:]] == ["slowly", "along", "the", "river"]
    assert words[-1].phones[:3] == (
        ("R", "IH", "V") if front_end == "wav2vec2" else ("R", "I", "V")
    )


def test_the_page_shows_both_terminal_layers():
    page = recog.html_page(
        recog.Decoder(hotwords=["river"]), recog.read_utterances(SPEECH, front_end="wav2vec2")
    )
    assert (
        "and the phones" in page and "and the letters" in page and '<mark class="hot">river' in page
    )


def test_pickled_weights_are_not_loaded(tmp_path, run):
    (tmp_path / "config.json").write_text('{"model_type": "wav2vec2"}')
    (tmp_path / "pytorch_model.bin").write_bytes(b"not to be read")
    result = run("decode", SPEECH, "--front-end", tmp_path)
    assert result.exit_code == 1 and "safetensors" in result.stderr
