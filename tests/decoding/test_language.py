"""Another n-gram, hot words and rescoring."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lattices
import recog
from recog import Decoder, RecogError
from recog.lm.reading import read_ngram
from tests.helpers import LETTERS, posteriors, spelled, write


@pytest.fixture
def kat(tmp_path):
    recog.train_ngram(
        write(tmp_path, "text", "a kat sat\n" * 9 + "a cat\nzat sat\n"), tmp_path / "lm"
    )
    return tmp_path / "lm"


def test_another_ngram_replaces_the_models(tiny_model, kat, caplog):
    caplog.set_level("INFO", "recog")
    assert Decoder(tiny_model).decode("ah k ae t s ae t").text == "a cat sat"
    assert Decoder(tiny_model, lm=kat).decode("ah k ae t s ae t").text == "a kat sat"
    assert "1 words of the n-gram are not in the lexicon" in caplog.text


@pytest.mark.parametrize("share", [0.2, 0.7])
def test_a_mixture_is_the_weighted_sum_of_its_parts(tiny_model, kat, share):
    def chances(ngram, words):
        history, found = ngram.start, []
        for word in words:
            scores, (history,) = ngram.advance_all(
                np.array([history]), np.array([ngram.index[word]])
            )
            found.append(math.exp(scores[0]))
        return found

    graph = Decoder(tiny_model, mix_lm=kat, mix_weight=share).propose("ah k ae t s ae t")
    path = lattices.best_path(graph, acoustic_scale=graph.graph["acoustic_scale"])
    own, other = (
        chances(n, [*path.labels, "</s>"]) for n in (tiny_model.parts.word_ngram, read_ngram(kat))
    )
    wanted = sum(math.log((1 - share) * a + share * b) for a, b in zip(own, other, strict=True))
    assert path.language == pytest.approx(wanted, abs=1e-3)


def test_hot_words_belong_to_one_call():
    decoder, phones = Decoder(), "ay m eh t k eh r iy y eh s t er d ey"
    lists = [["Kerry"], ["Carie"], None, {"Kerri": 2.0}] * 3
    with ThreadPoolExecutor(3) as pool:
        found = [
            h.text.split()[2]
            for h in pool.map(lambda own: decoder.decode(phones, hotwords=own), lists)
        ]
    assert found == ["kerry", "carie", decoder.decode(phones).text.split()[2], "kerri"] * 3


def test_a_weight_under_one_lowers_a_known_word():
    decoder, phones = Decoder(), "ay m eh t k eh r iy y eh s t er d ey"
    plain = decoder.decode(phones)
    word = plain.text.split()[2]
    raised = decoder.decode(phones, hotwords={word: 1})
    halved = decoder.decode(phones, hotwords={word: 0.5})
    scale = recog.PhoneLayer.load("arpabet").weights.language_scale
    assert halved.score == pytest.approx(raised.score + scale * math.log(0.5), abs=1e-3)
    assert word not in decoder.decode(phones, hotwords={word: 1e-9}).text
    assert decoder.decode(phones).text == plain.text
    decoder.add_words({word: (None, 1e-9)})
    assert word not in decoder.decode(phones).text


def test_oov_says_whether_the_lexicon_lacks_a_word(tiny_model):
    added = Decoder(tiny_model)
    added.add_words({"tat": ("T AE1 T", 20)})
    for words in (
        Decoder(tiny_model).decode("s ae t t ae t", hotwords={"tat": 1e3}).words,
        added.decode("s ae t t ae t").words,
        added.align("s ae t t ae t", "sat tat"),
    ):
        assert [(word.word, word.oov) for word in words] == [("sat", False), ("tat", True)]
        assert words[1].spellings[0].spelling == "tat"


def test_a_phrase_is_raised_only_as_a_whole():
    decoder = Decoder(hotwords=["zorblat kwindle", "knight rider"])
    phones = "w iy m eh t z ao r b l ae t k w ih n d ah l l ae s t n ay t"
    words = decoder.decode(phones).words
    assert [word.word for word in words] == ["we", "met", "zorblat", "kwindle", "last", "night"]
    assert words[3].phones == ("k", "w", "ih", "n", "d", "ah", "l")


def test_hot_words_in_letters_and_streams():
    decoder = Decoder()
    assert (
        decoder.decode(spelled("ask zorblat now"), hotwords=["zorblatt"]).text == "ask zorblatt now"
    )
    stream = decoder.stream(symbols=LETTERS, hotwords=["zorblatt"])
    stream.feed(posteriors([*"ASK|ZORBLAT|NOW"], LETTERS))
    assert stream.finish().text == "ask zorblatt now"


def test_odd_lists_lose_no_utterance(run, tmp_path):
    speech = write(tmp_path, "speech.txt", "u1 ay m eh t k eh r iy\nu2 g uh d n ay t\n")
    by_id = write(tmp_path, "by-id", "u1\tKerri\t???\nu9\tx\n")
    result = run(
        "decode", speech, "--hotwords", write(tmp_path, "none", "\n"), "--hotwords-by-id", by_id
    )
    assert (result.exit_code, result.stdout) == (0, "u1 i met kerri\nu2 good night\n")
    for message in "is empty", "'???' cannot be spoken", "match no utterance, such as u9":
        assert message in result.stderr
    with pytest.raises(RecogError, match="weight"):
        Decoder(hotwords={"a": -1})


def test_rescoring_moves_each_path_by_the_two_models_difference(tiny_model, kat):
    layer = recog.PhoneLayer.load("arpabet").with_weights(rescoring_weight=0.9, rescoring_bonus=0)
    first = {
        h.text: h.score for h in Decoder(tiny_model, phone_layer=layer).nbest("ah k ae t s ae t", 9)
    }
    best = Decoder(tiny_model, phone_layer=layer, rescore=kat).decode("ah k ae t s ae t")

    def gain(text):
        return read_ngram(kat).score(text.split()) - tiny_model.parts.word_ngram.score(text.split())

    moved = 0.9 * layer.weights.language_scale * (gain("a kat sat") - gain("a cat sat"))
    assert (best.text, best.score) == (
        "a kat sat",
        pytest.approx(first["a kat sat"] + moved, abs=1e-3),
    )
    assert [word.phones for word in best.words] == [("ah",), ("k", "ae", "t"), ("s", "ae", "t")]
