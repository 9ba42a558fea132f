"""Transformers models as front ends, on a few seconds of synthetic speech."""

import json

import pytest

import recog
from tests.helpers import FIXTURES

transformers = pytest.importorskip("transformers")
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


def test_a_folder_that_gets_a_newer_model_is_loaded_again(tmp_path):
    """A cluster's workers outlive the run that first loaded it."""
    small = {
        "hidden_size": 16,
        "num_hidden_layers": 1,
        "num_attention_heads": 2,
        "conv_dim": [8] * 7,
    }
    for letters in "ab", "xyz":
        labels = ["<pad>", "|", *letters]
        config = transformers.Wav2Vec2Config(vocab_size=len(labels), intermediate_size=8, **small)
        transformers.Wav2Vec2ForCTC(config).save_pretrained(tmp_path)
        transformers.Wav2Vec2FeatureExtractor().save_pretrained(tmp_path)
        (tmp_path / "vocab.json").write_text(
            json.dumps({label: n for n, label in enumerate(labels)})
        )
        (utterance,) = recog.read_utterances(SPEECH, front_end=tmp_path)
        assert list(utterance.lattice.graph["symbols"]) == labels
