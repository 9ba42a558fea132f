"""Any causal model gives the scores of its plain forward pass."""

import pickle
import random
import shutil

import pytest

from recog import Decoder, RecogError
from recog.lm.causal import CausalModel

torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
tokenizers = pytest.importorskip("tokenizers")

WORDS = ["<s>", "<unk>", "the", "cat", "dog", "sat", "ran", "on", "a", "mat", "rug"]
SMALL = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 2}


def saved(kind, folder, **settings):
    if kind not in transformers.CONFIG_MAPPING:
        pytest.skip(f"this Transformers has no {kind}")
    torch.manual_seed(0)
    usual = {"num_key_value_heads": 2, "intermediate_size": 32, "initializer_range": 0.3}
    marks = {"bos_token_id": 0, "eos_token_id": 0, "pad_token_id": None}
    config = transformers.AutoConfig.for_model(
        kind, vocab_size=len(WORDS), **SMALL, **usual, **marks, **settings
    )
    model = transformers.AutoModelForCausalLM.from_config(config).eval()
    model.save_pretrained(folder)
    ids = {word: number for number, word in enumerate(WORDS)}
    words = tokenizers.Tokenizer(tokenizers.models.WordLevel(ids, "<unk>"))
    words.pre_tokenizer = tokenizers.pre_tokenizers.Whitespace()
    tokenizer = transformers.PreTrainedTokenizerFast(tokenizer_object=words, bos_token="<s>")
    tokenizer.save_pretrained(folder)
    return model


def forward_score(model, ids):
    with torch.inference_mode():
        steps = model(torch.tensor([ids])).logits[0].log_softmax(-1)
    return sum(float(steps[place, token]) for place, token in enumerate(ids[1:]))


@pytest.mark.parametrize(
    ("kind", "settings", "reads_trees"),
    [
        ("llama", {}, True),
        ("mistral", {"sliding_window": 10}, False),  # Which only a long sentence shows.
        (
            "gpt_neo",
            {"attention_types": [[["local"], 2]], "num_layers": 2, "window_size": 40},
            False,
        ),
        ("mpt", {}, False),
        ("rwkv", {"attention_hidden_size": 32}, False),
        ("lfm2", {"layer_types": ["conv", "full_attention"]}, False),
    ],
)
def test_a_sentence_scores_as_it_would_alone(kind, settings, reads_trees, tmp_path):
    model, generator = saved(kind, tmp_path, **settings), random.Random(0)
    scorer = CausalModel(str(tmp_path), "cpu")
    for count, longest in (0, 0), (1, 0), (4, 5), (30, 6), (5, 16):
        texts = [
            generator.choices(WORDS[2:5], k=generator.randint(longest // 2, longest))
            for _ in range(count)
        ]
        wanted = [forward_score(model, [0, *map(WORDS.index, text)]) for text in texts]
        assert scorer.score([*map(" ".join, texts)]) == pytest.approx(wanted, abs=2e-3)
    assert scorer.reads_trees == reads_trees


def test_a_model_that_reads_ahead_is_refused(tmp_path):
    saved("bert", tmp_path)
    with pytest.raises(RecogError, match="reads ahead"):
        CausalModel(str(tmp_path), "cpu")


def test_a_real_model_is_not_rounded_where_the_cpu_has_bfloat16(monkeypatch):
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: True, raising=False)
    name, texts = "distilbert/distilgpt2", ["The cat sat.", "The cat sang", "The dog sat.", "A cat"]
    model = transformers.AutoModelForCausalLM.from_pretrained(name).eval()
    tokenizer = transformers.AutoTokenizer.from_pretrained(name)
    wanted = [forward_score(model, tokenizer.encode(tokenizer.bos_token + text)) for text in texts]
    assert CausalModel(name, "cpu").score(texts) == pytest.approx(wanted, abs=1e-3)


def test_a_worker_that_cannot_load_the_rescorer_says_so(tiny_model, tmp_path):
    saved("gpt2", tmp_path / "gpt")
    sent = pickle.dumps(Decoder(tiny_model, rescore=tmp_path / "gpt"))
    assert pickle.loads(sent).decode("k ae t").text == "cat"
    shutil.rmtree(tmp_path / "gpt")
    with pytest.raises(RecogError, match="a worker of the cluster cannot load"):
        pickle.loads(sent).decode("k ae t")
