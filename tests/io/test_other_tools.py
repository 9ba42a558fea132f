"""Kaldi's and Allosaurus' less usual outputs are read as those tools mean them."""

import math
import struct

import pytest

import lattices
import recog
from tests.helpers import write

SYMBOLS = ["<eps>", "sil", "k", "ae", "t"]
RUNS = (1, 12), (2, 6), (3, 9), (4, 5), (1, 20)
FRAMES = [phone for phone, length in RUNS for _ in range(length)]


def segments(graph):
    times = dict(graph.nodes(data="time"))
    return [(e["label"], round(100 * (times[v] - times[u]))) for u, v, e in graph.edges(data=True)]


def binary_vector(key, numbers):
    return key + b" \0B" + b"".join(struct.pack("<bi", 4, n) for n in (len(numbers), *numbers))


def test_an_alignment_has_a_phone_for_each_frame(tmp_path):
    text = "".join(f"utt0{n} {' '.join(map(str, FRAMES))}\n" for n in (1, 2))
    for content in text, binary_vector(b"utt01", FRAMES) + binary_vector(b"utt02", FRAMES):
        graphs = list(lattices.read(write(tmp_path, "ali", content), symbols=SYMBOLS))
        assert [graph.graph["id"] for graph in graphs] == ["utt01", "utt02"]
        assert segments(graphs[1]) == [(SYMBOLS[phone], length) for phone, length in RUNS]


@pytest.mark.parametrize(
    "content", ["utt01 2 3 4 4 3 2\n", binary_vector(b"u", [2, 3, 4, 4, 3, 2])]
)
def test_a_phone_that_is_said_twice_stays_twice(content, tmp_path):
    (graph,) = lattices.read(write(tmp_path, "ali", content), symbols=SYMBOLS)
    assert " ".join(lattices.best_path(graph).labels) == "k ae t t ae k"


def test_allosaurus_keeps_its_second_choices_and_its_times(tmp_path):
    text = "0.200 0.045 m (0.9) n (0.1)\n0.230 0.040 u (0.8) <blk> (0.2)\n0.420 0.040 b (1.0)\n"
    (graph,) = lattices.read(write(tmp_path, "talk", text))
    assert segments(graph) == [("m", 3), ("n", 3), ("u", 4), (None, 4), (None, 15), ("b", 4)]
    assert lattices.best_path(graph).score == pytest.approx(math.log(0.72))


@pytest.mark.parametrize("layer", ["arpabet", "hama"])
def test_a_pause_is_no_phone_to_a_layer_that_never_heard_one(layer, tiny_model, tmp_path):
    decoder = recog.Decoder(tiny_model, phone_layer=layer)
    assert decoder.decode("sil ah k ae t sil s ae t sil sp").text == "a cat sat"
    for silence in "[ 1 1 ]", "[ ]":
        groups = (silence if phone == 1 else f"[ {phone} 1 ]" for phone in FRAMES)
        path = write(tmp_path, "post", f"u {' '.join(groups)}\n")
        (word,) = decoder.decode(*recog.read_utterances(path, symbols=SYMBOLS)).words
        is_late = layer == "hama" and silence == "[ ]"  # Empty frames are a CTC model's blanks.
        assert (word.word, word.start) == ("cat", pytest.approx(0.12, abs=0.06 * is_late + 1e-6))


@pytest.mark.parametrize("name", ["wav.scp", "feats.SCP"])
def test_a_command_is_refused_though_it_spells_phones(name, tmp_path):
    (error,) = recog.read_utterances(write(tmp_path, name, "u touch ran |\n"))
    assert "commands are never run" in str(error)


def test_symbols_that_name_nothing_are_reported(tmp_path, caplog):
    list(recog.read_utterances(write(tmp_path, "list", "u1 k ae t\n"), symbols=SYMBOLS))
    assert "no numbers for --symbols" in caplog.text
