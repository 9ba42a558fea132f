"""Files as other tools write them."""

import gzip
import io
import json
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lattices
import recog
from recog.acoustics import audio
from recog.phones import ipa
from tests.helpers import LEXICON, posteriors, write

PHONES = ["w", "iy", "s", "ao", "ih", "t"]
ROWS = [(0.2 + n / 10, 0.3 + n / 10, phone) for n, phone in enumerate(PHONES)]
TIMED = {
    "festival.lab": "#\n0.2 100 pau\n" + "".join(f"{b:.2f} 100 {p}\n" for _, b, p in ROWS),
    "buckeye.phones": "signal x\nseparator ;\n#\n0.2 122 {B_TRANS}\n"
    + "".join(f" {b:.2f} 122 {p}; *\n" for _, b, p in ROWS),
    "allosaurus.txt": "".join(f"{a:.3f} 0.100 {p}\n" for a, _, p in ROWS),
    "top-k.txt": "".join(f"{a:.3f} 0.100 {p} (0.9) <blk> (0.1)\n" for a, _, p in ROWS),
    "per-frame.txt": "utt01 " + "sil " * 20 + "".join(f"{p}_I " * 10 for p in PHONES),
    "mfa.json": json.dumps({"tiers": {"words": {"entries": []}, "phones": {"entries": ROWS}}}),
    "mfa.csv": "Begin,End,Label,Type,Speaker\n0.2,0.4,we,words,a\n"
    + "".join(f"{a},{b},{p},phones,a\n" for a, b, p in ROWS),
    "lengths.txt": "u sil 20 ; " + " ; ".join(f"{p}_I 10" for p in PHONES),
    "quoted.mlf": '#!MLF!#\n"*/u.lab"\n'
    + "".join(f'{a * 1e7:.0f} {b * 1e7:.0f} "{p}"\n' for a, b, p in ROWS).replace('"s"', "\\163")
    + ".\n",
}


@pytest.fixture(scope="module")
def decoder():
    return recog.Decoder()


@pytest.mark.parametrize("name", TIMED)
def test_timed_formats(name, decoder, tmp_path):
    (utterance,) = recog.read_utterances(write(tmp_path, name, TIMED[name]))
    found = [(word.word, round(word.start, 2)) for word in decoder.decode(utterance).words]
    assert found == [("we", 0.2), ("saw", 0.4), ("it", 0.6)]


@pytest.mark.parametrize(
    "line",
    [
        "ðə kwˈiːn faʊnd ðə wˈɔːɾɚ",
        "ðəkʷiːnfaʊndðəwɔːɾɚ",
        "ð-ə k-w-iː-n f-aʊ-n-d ð-ə w-ɔː-ɾ-ɚ",
        "ð_ə k_w_iː_n f_aʊ_n_d ð_ə w_ɔː_ɾ_ɚ",
        "▁ ð ə k ʰ w i ː n f a ʊ n d ð ə w ɔ ː ɾ ə ˞",
        "D_B @_E k_B w_I i_I n_E f_B aU_I n_I d_E D_B @_E w_B O_I 4_I @`_E",
        "ð (0.9) d (0.1) | ə (1.0) | k (1.0) | w (1.0) | i (0.8) <blk> (0.2) | n (1.0) "
        "| f (1.0) | aʊ (1.0) | n (1.0) | d (1.0) | ð (1.0) | ə (1.0) "
        "| w (1.0) | ɔ (1.0) | t (1.0) | ɚ (1.0)",
    ],
)
def test_ipa_however_it_is_written(line, decoder, tmp_path):
    (utterance,) = recog.read_utterances(write(tmp_path, "a.txt", f"utt01 {line}"))
    assert decoder.decode(utterance).text == "the queen found the water"


def test_a_linking_r_is_no_word_and_a_real_one_is_heard(decoder):
    assert decoder.decode("ð ə w ɔː ɾ ɚ ɹ ɪ z k oʊ l d").text == "the water is cold"
    assert decoder.decode("ʃ iː h æ d h ɜː ɹ ɛ d h æ t").text == "she had her red hat"


@given(st.lists(st.sampled_from(["p", "tʰ", "t͡ʃ", "aɪ", "n̩", "ɔ̃", "kʷ", "iː"]), min_size=1))
def test_segments_survive_any_separator(phones):
    for separator in "", " ", "-", ".", "ˈ":
        assert ipa.segments(separator.join(phones)) == phones


def test_an_unknown_mark_is_not_dropped():
    assert ipa.from_ipa("t\u0363") is None


def test_spell_takes_the_phones_that_decode_takes(english):
    assert {english.spell(own)[0].text for own in ("N AY T", "n aɪ t", "ˈnaɪt", "n a ɪ t")} == {
        "night"
    }


@pytest.mark.parametrize(
    ("table", "blank", "extra"),
    [
        (PHONES, 6, 1),
        (PHONES, 0, 1),
        (["", *PHONES, " "], 0, 0),
        (["<blk>", *PHONES, "#0", "#1"], 0, -2),
        (["-", *PHONES], 0, 0),
        (["<pad>", *PHONES, "<s>"], 0, -1),
    ],
)
def test_a_table_need_not_fit_exactly(table, blank, extra):
    columns = [*table[:blank], "?", *table[blank:]] if extra > 0 else table[: len(table) + extra]
    assert lattices.best_path(
        lattices.from_ctc(posteriors(PHONES, columns, blank), table)
    ).labels == tuple(PHONES)


@pytest.mark.parametrize(
    ("text", "entries"),
    [
        ("oeuf 9 f\nfeu f 2\nla l a\n", ["oeuf 9 f", "feu f 2", "la l a"]),
        ("cat K AE T |\nat AE T |\n", ["cat K AE T", "at AE T"]),
        ("cat K_B AE_I T_E #1\nat AE_B T_E\n", ["cat K AE T", "at AE T"]),
        ("dog\t/ˈdɔɡ/, /ˈdɑɡ/\nchild\t/ˈtʃaɪld/\n", ["dog d ɔ ɡ", "dog d ɑ ɡ", "child tʃ aɪ l d"]),
    ],
)
def test_a_lexicons_layout_comes_from_all_its_rows(text, entries, tmp_path):
    assert [
        " ".join([e.word, *e.phonemes]) for e in recog.read_lexicon(write(tmp_path, "a", text))
    ] == entries


def test_silence_is_no_word(tmp_path):
    model = recog.Model.train(write(tmp_path, "a", f"!SIL SIL\n<UNK> SPN\n{LEXICON}"))
    assert "!sil" not in model and recog.Decoder(model).decode("sil s ae t sil").text == "sat"


def test_costs_are_not_probabilities(tmp_path):
    best, worse = recog.read_lexicon(write(tmp_path, "a", "ta\t11.5\tT AA1\nta\t13.5\tT EY1\n"))
    assert worse.weight / best.weight == pytest.approx(np.exp(-2))


def test_tones_tell_words_apart(tmp_path):
    model = recog.Model.train(write(tmp_path, "a", "妈 m a1\n麻 m a2\n马 m a3\n骂 m a4\n"))
    assert recog.Decoder(model).decode("m a2 m a1 m a4").text == "麻 妈 骂"
    assert (model.pronounce("麻")[0].text, model.spell("m a1")[0].text) == ("m a2", "妈")


def test_words_match_whatever_stands_around_them(english, tmp_path):
    for written in '"Tomato",', "'tomato'", "(tomato).":
        assert english.pronounce(written) == english.pronounce("tomato")
    assert english.pronounce("mp3")[0].text.endswith("TH R IY1") and english.pronounce("★") == []
    decoder = recog.Decoder()
    decoder.add_words(write(tmp_path, "words", "Zorblat Kwindle\n"))
    assert decoder.decode("z ao r b l ae t k w ih n d ah l").text == "zorblat_kwindle"


def test_a_reference_may_allow_several_wordings(run, tmp_path):
    reference = write(tmp_path, "ref", "it is { all right / alright } { um / @ } (uh) now (a1)\n")
    for hypothesis, wer in (
        ("it is alright now", "0.00"),
        ("it is all right um uh now", "0.00"),
        ("it alright now", "25.00"),
    ):
        assert f"WER {wer}%" in run("score", reference, stdin=f"{hypothesis} (a1)\n").stdout


def test_kaldi_and_k2_as_they_mean_it(tmp_path):
    symbols = ["<eps>", "k", "ae"]
    for name, text in (
        ("a.k2", "0 1 1 1 -0.1\n1 2 1 0 -0.1\n2 3 2 2 -0.1\n3 4 -1 -1 0\n4\n"),
        ("a.post", "u [ ] [ ] [ 1 1 ] [ 1 1 ] [ 1 1 ] [ 2 1 ] [ 2 1 ] [ 2 1 ] [ ]\n"),
    ):
        (graph,) = lattices.read(write(tmp_path, name, text), symbols=symbols)
        assert lattices.best_path(graph).labels == ("k", "ae")
    matrix = write(tmp_path, "matrix", "[ 0 1 0\n 0 0 1 ]\n")
    (graph,) = lattices.read(write(tmp_path, "a.scp", f"u {matrix}:0[0:3]\n"), symbols=symbols)
    assert lattices.best_path(graph).labels == ("k", "ae")


def test_ids_never_collide_and_channels_survive(run, tmp_path):
    mlf = write(tmp_path, "a.mlf", '#!MLF!#\n"*/ann/s.lab"\nay\n.\n"*/bo/s.lab"\nay\n.\n')
    twice = write(tmp_path, "a.txt", "utt01 ay\nutt01 ay\n")
    assert [item.id for item in recog.read_utterances([mlf, twice], format=None)][-2:] == [
        "utt01",
        "utt01~2",
    ]
    assert [item.id for item in recog.read_utterances(mlf)] == ["ann/s", "bo/s"]
    ctm = write(tmp_path, "c.ctm", "call B 0.1 0.2 n\ncall B 0.3 0.2 ow\n")
    assert run("decode", ctm, "--output-format", "ctm").stdout.startswith("call B 0.100")
    assert run("decode", twice, "--nbest", 2, "--beam", 0.1).stdout.startswith("utt01-1 ")


def test_all_of_a_recording_is_heard(tmp_path, monkeypatch):
    import soundfile

    def encoded(format):
        noise = np.random.default_rng(0).uniform(-0.3, 0.3, 8000)
        soundfile.write(
            stream := io.BytesIO(), np.append(noise, np.zeros(56000)), 16000, format=format
        )
        return stream.getvalue()

    def seconds(source):
        return sum(len(samples) for _, samples in audio.pieces(source, "a")) / 16000

    mp3 = encoded("MP3")
    assert seconds(mp3[mp3.index(b"\xff\xf3", 100) :]) == pytest.approx(4, abs=0.2)
    assert seconds(mp3 * 2) == pytest.approx(8, abs=0.4)
    assert seconds(encoded("OGG") + encoded("OGG")) == pytest.approx(8, abs=0.1)
    write(tmp_path, os.fsdecode(b"caf\xe9.wav"), encoded("WAV"))
    write(tmp_path, "other/take.wav", encoded("WAV"))
    monkeypatch.chdir(tmp_path)
    listed, command = recog.read_utterances(
        write(tmp_path, "wav.scp", "u1 other/take.wav\nu2 touch x.wav |\n")
    )
    (named,) = recog.read_utterances(os.fsdecode(b"caf\xe9.wav"))
    monkeypatch.chdir("/")
    assert [(item.id, seconds(item.source.sound)) for item in (listed, named)] == [
        ("u1", 4),
        ("café", 4),
    ]
    assert "never run" in str(command)


def test_every_writer_compresses_by_name_and_appends_to_what_is_open(tiny_model, tmp_path):
    tiny_model.export_lexicon(tmp_path / "a.gz")
    assert (
        gzip.decompress((tmp_path / "a.gz").read_bytes()).decode().split()
        == LEXICON.replace("(2)", "").split()
    )
    with write(tmp_path, "log", "earlier\n").open("a") as log:
        tiny_model.export_lexicon(f"/dev/fd/{log.fileno()}")
    assert (tmp_path / "log").read_text().startswith("earlier\na\tAH0\n")


def test_guesses_are_reported(run, tmp_path):
    np.save(tmp_path / "u.npy", posteriors(PHONES * 2, [*PHONES, "?"], 6))
    arguments = tmp_path / "u.npy", "--symbols", write(tmp_path, "symbols", "\n".join(PHONES))
    said = run("decode", *arguments, "--frame-shift", 0.001).stderr
    assert "read as npy" in said and "last column" in said and "--frame-shift" in said
    report = run("inspect", *arguments, write(tmp_path, "b.txt", "utt01 k ae zz t\n")).stdout
    for finding in "npy, as it starts", "column 6", "ARPAbet", "arpabet, as", "'zz' (1×)":
        assert finding in report


def test_a_space_in_a_table_of_phones_is_no_phone():
    labels = [" ", "DH", "AH", "CH", "AY", "L", "D", ""]
    graph = lattices.from_ctc(np.eye(8)[[7, 1, 2, 0, 3, 4, 5, 6, 7]], labels)
    assert recog.Decoder().decode(graph).text == "the child"
