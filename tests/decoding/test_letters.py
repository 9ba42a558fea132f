"""Letters and subwords as terminals, and the choice of a layer."""

import string

import numpy as np
import pytest

import lattices
import recog
from recog import Decoder, RecogError
from recog.acoustics.signatures import recognizer_of
from recog.decoding.options import MODES
from tests.helpers import DATA, FIXTURES, LETTERS, needs_data, posteriors, spelled

SMALL = [*string.ascii_lowercase, "'"]
TABLES = {
    "transformers": (LETTERS, 0, [*"THE|CAT|WAS|SINGING"]),
    "nemo": ([" ", *SMALL], -1, [*"the cat was singing"]),
    "espnet": (
        ["<blank>", "<unk>", "<space>", *SMALL, "<sos/eos>"],
        0,
        [*"the", "<space>", *"cat", "<space>", *"was", "<space>", *"singing"],
    ),
    "icefall": (
        ["<blk>", "▁THE", "▁C", "AT", "▁WAS", "▁", "ING", *"SCAT"],
        0,
        ["▁THE", "▁C", "AT", "▁WAS", "▁", "S", "ING", "ING"],
    ),
    "wordpiece": (
        ["[PAD]", "the", "ca", "##t", "was", "sing", "##ing", "##s"],
        0,
        ["the", "ca", "##t", "was", "sing", "##ing"],
    ),
}


@pytest.fixture(scope="module")
def decoder():
    return Decoder()


@pytest.mark.parametrize("toolkit", TABLES)
def test_each_toolkits_table(toolkit, decoder):
    symbols, blank, labels = TABLES[toolkit]
    logits = posteriors(labels, symbols + ["unlisted"] * (blank < 0), blank) + 5
    hypothesis = decoder.decode(lattices.from_ctc(logits, symbols))
    assert hypothesis.text == "the cat was singing"
    assert hypothesis.words[0].end <= hypothesis.words[1].start < hypothesis.words[1].end


def test_a_layer_of_the_other_kind_is_refused():
    with pytest.raises(RecogError, match="is for phones"):
        Decoder(phone_layer="hama").decode(spelled("the cat"))
    with pytest.raises(RecogError, match="is for letters"):
        Decoder(phone_layer="letters").decode("dh ah k ae t")


def test_a_word_may_be_any_spelling_of_its_phonemes():
    decoder = Decoder(mode="words")
    words = decoder.decode(spelled("i am sertain that the fone rang")).words
    assert [word.word for word in words] == ["i", "am", "certain", "that", "the", "phone", "rang"]
    assert words[5].tree.phones[0] == ("F",)


def test_a_right_spelling_of_an_unknown_word_survives(decoder):
    words = decoder.decode(spelled("we met mister zorblatt in kwyjibo")).words
    assert [word.word for word in words if word.oov] == ["zorblatt", "kwyjibo"]
    assert len(words[3].spellings) == 5 and words[3].phonemes[0] == "Z"
    assert decoder.spell(spelled("zorblatt"))[0].spelling == "zorblatt"
    assert [w.phones for w in decoder.align(spelled("a zorb"), "a zorb")] == [("A",), tuple("ZORB")]


@pytest.mark.parametrize("mode", MODES)
def test_every_mode(mode, tiny_model):
    found = Decoder(tiny_model, mode=mode).decode(spelled("a cat sat"))
    assert [word.word for word in found.words] == ["a", "cat", "sat"]


def test_a_layer_learns_how_its_recognizer_spells(tiny_model, tmp_path):
    text = {f"u{n}": ["a", "cat", "sat", "at", "a", "stack"][n % 3 :] for n in range(30)}
    heard = {
        id: [*" ".join(words).replace("c", "k").upper().replace(" ", "|")]
        for id, words in text.items()
    }
    np.savez(tmp_path / "all.npz", **{id: posteriors(own, LETTERS) for id, own in heard.items()})
    utterances = recog.read_utterances(tmp_path / "all.npz", symbols=LETTERS)
    layer = recog.train_phone_layer(utterances, text, model=tiny_model, tune=False)
    heard = spelled("a kat sat at a stakk")
    scores = [Decoder(tiny_model, phone_layer=own).decode(heard) for own in (layer, "letters")]
    assert scores[0].text == "a cat sat at a stack" != scores[1].text


@needs_data
def test_a_recognizers_layer_needs_its_signature():
    folder = DATA / "librispeech" / "posteriors"
    symbols, lots = (folder / "symbols.txt").read_text().split(), np.random.default_rng(0)
    for matrix in list(np.load(folder / "dev.npz").values())[::40]:
        assert recognizer_of(lattices.ctc.matrix_table(matrix, symbols, "", "")) == "hama"
        other = np.where(matrix < -3, lots.uniform(-14, -4, matrix.shape), matrix)
        assert recognizer_of(lattices.ctc.matrix_table(other, symbols, "", "")) is None


def errors_and_greedy_errors(decoder, archive, text):
    wanted = recog.read_transcripts(text)
    utterances = list(recog.read_utterances(archive, symbols=LETTERS))
    greedy = ("".join(lattices.best_path(u.source.whole().table).labels) for u in utterances)
    texts = (
        [decoder.decode(u).text for u in utterances],
        [t.replace("|", " ").lower() for t in greedy],
    )
    references = [wanted[u.id] for u in utterances]
    return [recog.score(zip(references, map(str.split, side), strict=True)) for side in texts]


def test_wav2vec2s_letters_for_synthetic_speech(decoder):
    """They are the posteriors of facebook/wav2vec2-base-960h for sentences that eSpeak NG spoke."""
    ours, greedy = errors_and_greedy_errors(
        decoder, FIXTURES / "letters.npz", FIXTURES / "letters.text"
    )
    assert greedy.errors == 24 and ours.errors <= 17


@needs_data
def test_wav2vec2s_letters_for_real_speech(decoder):
    archive, text = DATA / "letters" / "commonvoice-dev.npz", DATA / "commonvoice" / "dev.text"
    ours, greedy = errors_and_greedy_errors(decoder, archive, text)
    assert ours.wer < 0.108 < 0.14 < greedy.wer


def test_a_word_that_is_written_out_is_not_abbreviated():
    assert Decoder().decode(spelled("doctor and mister brown")).text == "doctor and mister brown"
