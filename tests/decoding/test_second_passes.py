"""The joint pass, rescoring stretch by stretch, and what any second pass may do."""

import numpy as np
import pytest

import lattices
import recog
from lattices.ctc import matrix_table
from recog import Decoder, Utterance
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given
from recog.phones.sets import CMUDICT_PHONES
from tests.helpers import LETTERS, posteriors, write

SYMBOLS = ["<blank>", *CMUDICT_PHONES]
FRAMES_PER_WORD = 30


def word_by_word(words, symbols):
    """Each word's labels within its own stretch of frames. `A/B` is A, and B nearly as likely."""
    rows = np.full((len(words), FRAMES_PER_WORD, len(symbols)), -14.0)
    rows[:, :, 0] = 0
    for frames, labels in zip(rows, words, strict=True):
        for place, label in enumerate(labels):
            frame = frames[2 * place + place // 3]
            frame[0] = -14
            for rank, choice in enumerate(label.split("/")):
                frame[symbols.index(choice)] = -0.3 * rank
    return matrix_table(rows.reshape(-1, len(symbols)), symbols, "u", "u")


def both(phones, letters):
    """What the wav2vec2 front end would hear."""
    phones = word_by_word([word.split() for word in phones.split(",")], SYMBOLS)
    letters = word_by_word([[*word.split(), "|"] for word in letters.split(",")], LETTERS)
    return Utterance("u", None, Given(Piece(phones, "wav2vec2", letters)))


@pytest.fixture(scope="module")
def decoder():
    return Decoder()


def test_each_of_phones_and_letters_mends_the_other(decoder):
    """Only the letters tell homophones apart, and only the phones are sure of the last word."""
    heard = both("DH AH, N AY T, S AO, AH, HH AO R S", "T H E, K N I G H T, S A W, A, H O U/R S E")
    piece = heard.source.piece
    alone = [
        decoder.decode(Utterance("u", None, Given(Piece(table, layer)))).text
        for table, layer in ((piece.table, "wav2vec2"), (piece.letters, "wav2vec2-letters"))
    ]
    joint = decoder.decode(heard)
    assert joint.text == "the knight saw a horse" and joint.text not in alone
    assert joint.words[1].phones == ("N", "AY", "T")


def test_the_joint_pass_keeps_a_users_pronunciation():
    decoder, phonemes = Decoder(), "EH1 N JH AH0 N EH1 K S"
    decoder.add_words({"nginx": (phonemes, 5.0)})
    heard = both("W IY, R AH N, EH N JH AH N EH K S", "W E, R U N, N G I N X")
    for word in (
        decoder.decode(heard).words[-1],
        decoder.decode(heard, hotwords=["nginx"]).words[-1],
        decoder.align(heard, "we run nginx")[-1],
    ):
        assert (word.word, " ".join(word.phonemes)) == ("nginx", phonemes)


def test_the_joint_pass_follows_the_beam(tiny_model):
    heard = both("AH, K AE T, S/K AE T", "A, C/K A T, S/C A T")
    narrow, wide = (Decoder(tiny_model, beam=beam).nbest(heard, 500) for beam in (1, 60))
    assert len(narrow) == 1
    assert wide[0].score - wide[-1].score > 45  # Far beyond the pass's usual width.


def test_letters_that_fit_no_phones_are_reported(tiny_model, caplog):
    many = both("AH,,,", "S T A C K, S T A C K, S T A C K, A T T A C K")
    assert {phone for word in Decoder(tiny_model).decode(many).words for phone in word.phones} <= {
        "AH"
    }
    assert "the letters fit no phones" in caplog.text


def test_a_pass_may_add_a_word_that_no_network_has(tiny_model):
    def respell(lattice):
        links = lattice.links
        new = links[links["word"] == "cat"]
        new["word"] = "qat"
        new["phonemes"] = "K AA1 T"
        new["entry"] = -1
        new["score"] = new["score"] + 3
        links = np.concatenate([links, new])
        return lattice.with_links(links[np.argsort(links["source"], kind="stable")])

    decoder = Decoder(tiny_model)
    before = decoder.decode("ah k ae t s ae t")
    decoder.second_passes = (respell,)
    best, second = decoder.nbest("ah k ae t s ae t", 2)
    assert (best.text, best.score, second.text) == (
        "a qat sat",
        pytest.approx(before.score + 3),
        before.text,
    )
    word = best.words[1]
    assert (word.phonemes, word.phones, word.oov) == (("K", "AA1", "T"), ("k", "ae", "t"), True)
    assert lattices.best_path(decoder.propose("ah k ae t s ae t")).labels == ("a", "qat", "sat")


def test_a_stream_is_rescored_as_it_settles(tiny_model, tmp_path):
    recog.train_ngram(write(tmp_path, "text", "a kat sat " * 30 + "\na cat\n"), tmp_path / "lm")
    layer = recog.PhoneLayer.load("arpabet").with_weights(rescoring_weight=0.9)
    decoder = Decoder(tiny_model, phone_layer=layer, rescore=tmp_path / "lm")
    matrix = posteriors(["AH", "K", "AE", "T", "S", "AE", "T"] * 30, SYMBOLS)
    stream, settled = decoder.stream(SYMBOLS), []
    for start in range(0, len(matrix), 10):
        words = stream.feed(matrix[start : start + 10]).text.split()
        assert words[: len(settled)] == settled
        settled = words[: stream.settled]
    final = stream.finish().text.split()
    assert len(final) == 90 and final[: len(settled)] == settled
    # The paths into a stretch's end share its last words, so those may keep the first pass's.
    assert settled.count("kat") >= 16
    assert (
        "kat"
        not in Decoder(tiny_model, phone_layer=layer)
        .decode(lattices.from_ctc(matrix, SYMBOLS))
        .text
    )


def test_the_rescorer_sees_what_came_before_a_stretch(tiny_model, tmp_path, monkeypatch):
    recog.train_ngram(write(tmp_path, "text", "a cat sat\n"), tmp_path / "lm")
    decoder, calls = Decoder(tiny_model, rescore=tmp_path / "lm"), []
    monkeypatch.setattr(
        decoder.second_passes[0].rescorer,
        "score",
        lambda queries: calls.append(queries) or [0] * len(queries),
    )
    stream = decoder.stream(SYMBOLS)
    for frames in np.array_split(
        posteriors(["AH", "K", "AE", "T", "S", "AE", "T"] * 14, SYMBOLS), 25
    ):
        stream.feed(frames)
    stream.finish()
    first, *_, last = calls
    assert not any(ends for _, ends in first) and any(ends for _, ends in last)
    assert min(len(words) for words, _ in last) > 16


def test_a_new_root_is_rescored_by_its_spelling(open_decoder, tmp_path):
    phones = "sh iy w aa z v eh r iy g l ao r p ah sh l iy k ay n d"
    first, second = (h.text for h in open_decoder.nbest(phones, 2))
    assert open_decoder.decode(phones).words[3].oov
    for text in first, second:
        recog.train_ngram(write(tmp_path, "text", f"{text}\n" * 20), tmp_path / "lm")
        decoder = Decoder(mode="open", rescore=tmp_path / "lm")
        assert decoder.decode(phones).text == text
