import random

import numpy as np
import pytest

import lattices
from recog import Decoder, RecogError
from recog.phones.sets import CMUDICT_PHONES
from tests.helpers import DATA, LETTERS, needs_data, posteriors

SYMBOLS = ["<blank>", *CMUDICT_PHONES]
PHONES = "DH AH K AE T S AE T AA N DH AH M AE T AE N D SH IY W AA Z V EH R IY K AY N D".split()  # noqa: SIM905


def streamed(decoder, matrix, symbols, sizes):
    """The last hypothesis, and how many of its words had settled. Checks each earlier one."""
    stream, start, settled = decoder.stream(symbols=symbols, frame_shift=0.02), 0, []
    while start < len(matrix):
        words = stream.feed(matrix[start : (start := start + sizes())]).text.split()
        assert words[: len(settled)] == settled and stream.settled >= len(settled)
        settled = words[: stream.settled]
    final = stream.finish()
    assert final.text.split()[: len(settled)] == settled
    assert stream.settled == len(final.words) == len(final.text.split())
    return final, len(settled)


@pytest.mark.parametrize("mode", ["words", "open"])
@pytest.mark.parametrize("seed", range(3))
def test_any_pieces_give_the_whole(mode, seed):
    lots, decoder = random.Random(seed), Decoder(phone_layer="hama", mode=mode)
    doubts = {place: lots.choice(CMUDICT_PHONES) for place in lots.sample(range(60), 15)}
    matrix = posteriors(PHONES * 2, SYMBOLS, doubts=doubts)
    whole = decoder.decode(lattices.from_ctc(matrix, SYMBOLS))
    final, settled = streamed(decoder, matrix, SYMBOLS, lambda: lots.randrange(12))
    assert (final.text, final.score) == (whole.text, pytest.approx(whole.score, abs=1e-2))
    assert [(w.start, w.phones) for w in final.words] == [(w.start, w.phones) for w in whole.words]
    assert settled > len(final.words) / 2


def test_letters_stream_too():
    text = "mister zorblatt had a little house by the river and lived there for years"
    matrix = posteriors([*text.upper().replace(" ", "|")], LETTERS)
    final, settled = streamed(Decoder(), matrix, LETTERS, lambda: 10)
    assert (final.text, settled > 4) == (text, True)


def test_a_long_stream_lets_go_of_its_past():
    decoder, matrix = Decoder(phone_layer="hama"), posteriors(PHONES * 400, SYMBOLS)
    stream, sizes = decoder.stream(symbols=SYMBOLS), []
    for start in range(0, len(matrix), 200):
        partial = stream.feed(matrix[start : start + 200])
        sizes.append(stream._search.input.size)
    assert max(sizes) < 2200 < len(PHONES) * 400 / 5
    assert [word.word for word in partial.words] == partial.text.split()
    whole, final = decoder.decode(lattices.from_ctc(matrix, SYMBOLS)), stream.finish()
    assert (final.text, final.score) == (whole.text, pytest.approx(whole.score, rel=1e-4))
    assert final.words[-1].start == pytest.approx(whole.words[-1].start)


def test_an_endless_silence_is_let_go_too(monkeypatch):
    monkeypatch.setattr("recog.decoding.stream._WINDOW_NODES", 40)
    monkeypatch.setattr("recog.decoding.stream._FORCED_LAG", 10)
    stream = Decoder(phone_layer="hama").stream(symbols=SYMBOLS)
    stream.feed(posteriors(PHONES, SYMBOLS))
    for _ in range(300):
        stream.feed(np.eye(len(SYMBOLS))[[0] * 20])
    assert stream._search.input.size < 100
    assert stream.finish().text.endswith("very kind")


def test_bad_frames_change_nothing():
    decoder, matrix = Decoder(phone_layer="hama"), posteriors(PHONES, SYMBOLS)
    stream = decoder.stream(symbols=SYMBOLS)
    stream.feed(matrix[:40])
    for frames, message in (
        (matrix[:5, :7], "7 columns"),
        (np.full((2, 40), np.nan), "NaN"),
        ("text", "numbers"),
    ):
        with pytest.raises(RecogError, match=message):
            stream.feed(frames)
    stream.feed(matrix[40:])
    assert stream.finish().text == decoder.decode(lattices.from_ctc(matrix, SYMBOLS)).text
    for call in stream.finish, lambda: stream.feed(matrix):
        with pytest.raises(RecogError, match="finished"):
            call()
    assert decoder.stream(symbols=SYMBOLS).finish().words == []


@needs_data
def test_real_posteriors():
    decoder, folder = Decoder(phone_layer="hama"), DATA / "librispeech" / "posteriors"
    symbols = (folder / "symbols.txt").read_text().split()
    for matrix in list(np.load(folder / "dev.npz").values())[::40]:
        final, _ = streamed(decoder, matrix, symbols, lambda: 10)
        assert final.text == decoder.decode(lattices.from_ctc(matrix, symbols)).text
