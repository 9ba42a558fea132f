import random

import numpy as np
import pytest

import lattices
import recog
from recog import Decoder, RecogError
from recog.phones.sets import CMUDICT_PHONES
from recog.search.search import Search
from tests.helpers import DATA, FIXTURES, LETTERS, needs_data, posteriors

SYMBOLS = ["<blank>", *CMUDICT_PHONES]
PHONES = "DH AH K AE T S AE T AA N DH AH M AE T AE N D SH IY W AA Z V EH R IY K AY N D".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def decoder():
    return Decoder()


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
    rng, decoder = random.Random(seed), Decoder(phone_layer="hama", mode=mode)
    doubts = {place: rng.choice(CMUDICT_PHONES) for place in rng.sample(range(60), 15)}
    matrix = posteriors(PHONES * 2, SYMBOLS, doubts=doubts)
    whole = decoder.decode(lattices.from_ctc(matrix, SYMBOLS))
    final, settled = streamed(decoder, matrix, SYMBOLS, lambda: rng.randrange(12))
    assert (final.text, final.score) == (whole.text, pytest.approx(whole.score, abs=1e-2))
    assert [(w.start, w.phones) for w in final.words] == [(w.start, w.phones) for w in whole.words]
    assert final.text == " ".join(["the cat sat on the mat and she was very kind"] * 2)
    assert settled > len(final.words) / 2 or (mode == "open" and settled >= 8)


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


def silence(frames, symbols):
    return np.where(np.arange(len(symbols)) == 0, 0.0, -14.0)[None].repeat(frames, axis=0)


@pytest.mark.parametrize(
    ("symbols", "labels", "text"),
    [
        (LETTERS, [*"LIGHTS|OFF"], "lights off"),
        (LETTERS, [*"PLEASE|TURN|ON|THE|KITCHEN|LIGHT"], "please turn on the kitchen light"),
        (SYMBOLS, ["S", "T", "AA", "P"], "stop"),
        (SYMBOLS, PHONES[18:], "she was very kind"),
    ],
)
@pytest.mark.parametrize("frame_shift", [0.02, 0.08])
def test_a_command_is_whole_within_half_a_second_of_silence(
    symbols, labels, text, frame_shift, decoder
):
    matrix = np.vstack([posteriors(labels, symbols), silence(int(0.4 / frame_shift), symbols)])
    stream, size = decoder.stream(symbols, frame_shift), round(0.1 / frame_shift)
    for start in range(0, len(matrix), size):
        partial = stream.feed(matrix[start : start + size])
    assert partial.text == " ".join(word.word for word in partial.words) == text
    assert stream.feed(silence(1500, symbols)).text == stream.finish().text == text


def test_letters_are_shown_as_they_are_spoken(decoder):
    words = ["the", "old", "man", "walked", "slowly", "along", "the", "river", "and", "sat", "down"]
    stream = decoder.stream(LETTERS)
    for count, word in enumerate(words, 1):
        partial = stream.feed(posteriors([*word.upper(), "|"], LETTERS))
        assert count < 3 or partial.text.split() == words[:count]


def test_a_stream_keeps_its_layer_when_later_pieces_look_otherwise(decoder):
    for matrix in np.load(FIXTURES / "letters.npz").values():
        final, _ = streamed(decoder, matrix, LETTERS, lambda: 10)
        whole = decoder.decode(lattices.from_ctc(matrix, LETTERS))
        assert final.text == whole.text


def test_reading_the_words_costs_no_more_as_the_stream_goes_on(monkeypatch):
    described, of = [], recog.Word.of
    monkeypatch.setattr(recog.Word, "of", lambda *arguments: described.append(1) or of(*arguments))
    stream, counts = Decoder(phone_layer="hama").stream(SYMBOLS), []
    for frames in np.array_split(posteriors(PHONES * 24, SYMBOLS), 200):
        partial, before = stream.feed(frames), len(described)
        assert [word.word for word in partial.words] == partial.text.split()
        counts.append(len(described) - before)
    assert len(partial.words) > 250
    assert sum(counts[-50:]) < 1.3 * sum(counts[25:75])


def test_a_stream_accepts_the_unmapped_symbols_that_the_whole_does(caplog):
    symbols, decoder = [*SYMBOLS, "XX"], Decoder(phone_layer="hama")
    matrix = posteriors(PHONES, symbols, doubts={20: "XX"})
    whole = decoder.decode(lattices.from_ctc(matrix, symbols))
    caplog.clear()
    assert streamed(decoder, matrix, symbols, lambda: 10)[0].text == whole.text
    assert caplog.text.count("'XX' (1×)") == 1


def test_frames_with_no_mapped_symbol_are_refused_alone():
    symbols, decoder = [*SYMBOLS, "XX"], Decoder(phone_layer="hama")
    matrix, stream = posteriors(PHONES, symbols), decoder.stream(symbols)
    stream.feed(matrix[:60])
    with pytest.raises(RecogError, match="'XX'"):
        stream.feed(posteriors(["XX"], symbols))
    stream.feed(matrix[60:])
    assert stream.finish().text == decoder.decode(lattices.from_ctc(matrix, symbols)).text


@pytest.mark.parametrize("blank", [0, -1])
@pytest.mark.parametrize("size", [1, 3])
def test_an_unlisted_blank_is_found_whatever_the_first_frame_is(blank, size, decoder):
    text, symbols = "he hoped there would be stew for dinner", LETTERS[1:]
    columns = [*symbols, ""] if blank else ["", *symbols]
    matrix = posteriors([*text.upper().replace(" ", "|")], columns, blank)
    assert streamed(decoder, matrix, symbols, lambda: size)[0].text == text


@pytest.mark.parametrize(
    ("symbols", "labels", "mode"),
    [
        (SYMBOLS, [*PHONES, "G", "L", "AO", "R", "P"], "open"),
        (LETTERS, [*"A|ZORB|SAT|BY|THE|RIVER|"], None),
    ],
)
def test_a_long_matrix_is_searched_in_pieces_to_the_same_end(
    symbols, labels, mode, tmp_path, monkeypatch
):
    rng = random.Random(0)
    doubts = {place: rng.choice(symbols[5:]) for place in range(0, 40 * len(labels), 9)}
    np.save(tmp_path / "long.npy", matrix := posteriors(labels * 40, symbols, doubts=doubts))
    decoder = Decoder(mode=mode)
    whole = decoder.nbest(lattices.from_ctc(matrix, symbols), 4)
    sizes, advance = [], Search.advance
    monkeypatch.setattr("recog.decoding.stream._WINDOW_NODES", 300)
    monkeypatch.setattr(
        Search, "advance", lambda self, input: sizes.append(input.size) or advance(self, input)
    )
    (utterance,) = recog.read_utterances(tmp_path / "long.npy", symbols=symbols)
    pieces = decoder.nbest(utterance, 4)
    assert len(sizes) > 8 and max(sizes) < 450
    assert (pieces[0].text, pieces[0].score) == (
        whole[0].text,
        pytest.approx(whole[0].score, abs=0.01),
    )
    assert [(w.start, w.end, w.phones) for w in pieces[0].words] == [
        (w.start, w.end, w.phones) for w in whole[0].words
    ]
    assert len({h.text for h in pieces}) == 4
    assert all([word.word for word in h.words] == h.text.split() for h in pieces)
    assert [h.score for h in pieces] == pytest.approx([h.score for h in whole], abs=0.01)
    assert lattices.best_path(decoder.propose(utterance)).labels == tuple(whole[0].text.split())
    assert next(recog.decode_all(decoder, [utterance])).text == f"long {whole[0].text}\n"


@needs_data
def test_real_posteriors():
    decoder, folder = Decoder(phone_layer="hama"), DATA / "librispeech" / "posteriors"
    symbols = (folder / "symbols.txt").read_text().split()
    for matrix in list(np.load(folder / "dev.npz").values())[::40]:
        final, _ = streamed(decoder, matrix, symbols, lambda: 10)
        assert final.text == decoder.decode(lattices.from_ctc(matrix, symbols)).text
