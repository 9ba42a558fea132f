"""Transformers models as front ends, on a few seconds of synthetic speech."""

import json

import pytest

import recog
from recog.acoustics import hub
from tests.helpers import FIXTURES, ROOT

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


SMALL = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2, "conv_dim": [8] * 7}


def save_model(folder, labels, winner=0, kind=None, **settings):
    """A tiny wav2vec2 whose every frame is won by one column."""
    config = transformers.Wav2Vec2Config(
        vocab_size=len(labels), intermediate_size=8, **SMALL, **settings
    )
    model = transformers.Wav2Vec2ForCTC(config)
    model.lm_head.bias.data[winner] = 3
    (getattr(model, kind) if kind else model).save_pretrained(folder)
    transformers.Wav2Vec2FeatureExtractor().save_pretrained(folder)
    (folder / "vocab.json").write_text(json.dumps({label: n for n, label in enumerate(labels)}))
    return folder


def table_of(front_end):
    (utterance,) = recog.read_utterances(SPEECH, front_end=front_end)
    return utterance.source.whole().table


def test_a_folder_that_gets_a_newer_model_is_loaded_again(tmp_path):
    """A cluster's workers outlive the run that first loaded it."""
    for letters in "ab", "xyz":
        labels = ["<pad>", "|", *letters]
        assert list(table_of(save_model(tmp_path, labels)).symbols) == labels


@pytest.mark.parametrize("layers", [0, 1, 2])
def test_each_layer_of_an_adapter_halves_the_frame_rate(layers, tmp_path):
    adapter = {"add_adapter": layers > 0, "num_adapter_layers": layers}
    table = table_of(save_model(tmp_path, ["<pad>", "|", "a"], **adapter))
    assert table.frame_shift == pytest.approx(0.02 * 2**layers)


@pytest.mark.parametrize(
    ("labels", "stated", "blank"),
    [
        (["a", "|", "b", "[PAD]"], 0, 3),
        (["a", "|", "[PAD]"], 31, 2),
        (["<s>", "<pad>", "|", "a"], 1, 0),
        (["|", "a", "_"], 2, 2),
    ],
)
def test_the_blank_is_the_one_that_the_model_uses(labels, stated, blank, tmp_path):
    table = table_of(save_model(tmp_path, labels, blank, pad_token_id=stated))
    assert table.frames.blank == blank and {"a", "|"} < {*table.symbols}


def test_a_checkpoint_with_no_head_is_refused(tmp_path):
    with pytest.raises(recog.RecogError, match="lacks the head of a Wav2Vec2ForCTC"):
        table_of(save_model(tmp_path, ["<pad>", "|", "a"], kind="wav2vec2"))


def test_our_head_gets_its_own_revision_or_a_warning(tmp_path, monkeypatch, caplog):
    assert hub.WAV2VEC2_REVISION in (ROOT / "models/README.md").read_text("utf-8")
    asked, load = [], hub.load_weights

    def only_main(kind, name, device, revision):
        asked.append(revision)
        if revision != "main":
            raise OSError
        return load(kind, str(save_model(tmp_path, ["<pad>", "|", "a"])), device)

    monkeypatch.setattr(hub, "load_weights", only_main)
    hub.HubModel(hub.WAV2VEC2, "cpu")
    assert asked == [hub.WAV2VEC2_REVISION, "main"] and "may not suit" in caplog.text
