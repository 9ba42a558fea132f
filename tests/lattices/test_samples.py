"""Real files of other tools, against the values that those tools or their sources give."""

import re

import numpy as np
import pytest

import lattices
from lattices.files import InputFile
from lattices.formats.kaldi_matrix import read_matrices
from lattices.formats.textgrid import read_grids
from lattices.symbols import read_symbols
from tests.helpers import SAMPLES, needs_data

pytestmark = needs_data


def read(name, **options):
    return list(lattices.read(SAMPLES / name, **options))


def words(graph, scale=1.0):
    return " ".join(lattices.best_path(graph, acoustic_scale=scale).labels)


@pytest.mark.parametrize(
    ("name", "nodes", "links", "text", "score"),
    [
        ("slf/htk_decoder.lat.gz", 188, 524, "<s> მმ </s>", -9025.49),
        ("slf/ami_extra_fields.lat.gz", 27, 36, "<s> HERE WE GO </s>", 160.406),
        ("slf/words_on_links.slf", 24, 39, "!ENTER it didn't elaborate !EXIT", -22670.692),
        ("slf/sphinx4_base.slf", 54, 96, "the green one right in the middle [SPEECH]", -26671.0),
        ("pocketsphinx/goforward_words.slf", 147, 735, "go forward ten meters", -402.924),
        ("pocketsphinx/goforward_words.lat", 147, 735, "go forward ten meters", -402.924),
        (
            "pocketsphinx/goforward_phones.slf",
            68,
            212,
            "D G UH OW F AO R ER D T AE N NG EY IH ZH IH R Z S",
            -327.664,
        ),
    ],
)
def test_htk_and_sphinx_lattices(name, nodes, links, text, score):
    (graph,) = read(name)
    scale = graph.graph["acoustic_scale"]
    assert (len(graph), graph.number_of_edges(), words(graph, scale)) == (nodes, links, text)
    assert lattices.best_path(graph, acoustic_scale=scale).score / scale == pytest.approx(
        score, abs=0.01
    )


def test_a_sphinx_label_starts_at_its_node():
    (graph,) = read("pocketsphinx/goforward_words.slf")
    best = lattices.prune(graph, 0)
    spans = {
        w: (best.nodes[s]["time"], best.nodes[t]["time"])
        for s, t, w in best.edges(data="label")
        if w
    }
    assert spans == {
        "go": (0.46, 0.64),
        "forward": (0.64, 1.17),
        "ten": (1.17, 1.53),
        "meters": (1.53, 2.12),
    }


def test_best_paths_equal_kaldis_own():
    graphs = read("kaldi_lattice/dew.lat.gz", symbols=SAMPLES / "kaldi_lattice/dew.words.txt")
    log = (SAMPLES / "kaldi_lattice/dew.best_path.lmwt10.txt").read_text()
    kaldi = {key: text.strip() for key, text in re.findall(r"^(R\d+\S+) (.*)$", log, re.MULTILINE)}
    assert len(kaldi) == 55
    assert {graph.graph["id"]: words(graph, 0.1) for graph in graphs} == kaldi
    first = lattices.best_path(graphs[0], acoustic_scale=0.1)
    assert (first.language, first.acoustic) == pytest.approx((-37.5028, -35231.5), rel=1e-5)
    assert graphs[0].nodes[graphs[0].graph["end"]]["time"] == pytest.approx(3.98)


def test_kaldi_phone_lattices():
    graphs = read(
        "kaldi_lattice/timit_phones.lat.gz",
        symbols=SAMPLES / "kaldi_lattice/timit_phones.words.txt",
    )
    # Each lattice gains one node, which its final states lead to.
    assert (len(graphs), sum(map(len, graphs))) == (40, 8086 + 40)
    best = lattices.best_path(graphs[1], acoustic_scale=0.083333)
    assert " ".join(best.labels).startswith(
        "sil hh iy v ao n ow z epi r ow cl p s sil dh ax vcl b ow"
    )
    assert (best.language, best.acoustic) == pytest.approx((-104.333, -16088.96), rel=1e-5)


def test_kaldi_text_lattices():
    nbest = read("kaldi_lattice/nbest_compact.txt")
    assert (len(nbest), words(nbest[0])) == (10, "94013 50083 10461 72816")
    (small,) = read(
        "kaldi_lattice/small_compact.txt", symbols=SAMPLES / "kaldi_lattice/small_compact.words.txt"
    )
    assert (words(small), lattices.best_path(small).score) == (
        "it didn't elaborate",
        pytest.approx(-20218.25),
    )
    (transducer,) = read("kaldi_lattice/small_transducer.txt")
    assert (transducer.graph["id"], len(transducer), transducer.number_of_edges()) == (
        "lat1",
        46,
        46,
    )


def test_sausages():
    graphs = read("kaldi_table/sausage.cnet")
    assert (len(graphs), sum(len(graph) - 1 for graph in graphs)) == (20, 436)
    slot = {edge["label"]: np.exp(edge["acoustic"]) for edge in graphs[0][0][1].values()}
    assert slot == pytest.approx({None: 0.999389, "29": 0.000611}, abs=1e-6)


def matrices(path, is_scp=False):
    with InputFile(path) as file:
        return [matrix for _, matrix in read_matrices(file, is_scp=is_scp)]


def test_kaldi_matrices(tmp_path):
    plain, packed, text = (
        matrices(SAMPLES / f"kaldi_table/feats{kind}.ark") for kind in ("", "_compressed", "_ascii")
    )
    assert (len(plain), sum(map(len, plain)), [len(m) for m in text]) == (10, 2395, [285, 199])
    assert plain[0][0, :3] == pytest.approx([42.32011, -12.48208, 1.90051], abs=1e-4)
    assert np.concatenate(packed) == pytest.approx(np.concatenate(plain), abs=1e-4)
    listing = (
        (SAMPLES / "kaldi_table/feats_ascii.scp")
        .read_text()
        .replace("tests/data", str(SAMPLES / "kaldi_table"))
    )
    (tmp_path / "scp").write_text(listing)
    found = matrices(tmp_path / "scp", is_scp=True)
    assert [m.shape for m in found[:4]] == [(285, 13), (199, 13), (199, 13), (6, 13)]
    assert "7:13" in str(found[4])


def test_transcripts():
    (phones,), (text,) = read("timit/test.PHN"), read("timit/test.WRD")
    assert (phones.number_of_edges(), phones.nodes[43]["time"]) == (43, 55840 / 16000)
    assert words(text) == "she had your dark suit in greasy wash water all year"
    master = read("htk_label/align.mlf")
    assert (len(master), sum(graph.number_of_edges() for graph in master)) == (50, 3316)
    (japanese,) = read("htk_label/BASIC5000_0001.lab")
    assert (japanese.nodes[1]["time"], japanese.nodes[43]["time"]) == (0.3125, 3.1825)
    timed = read("ctm/timit_phones39.ctm")
    assert (len(timed), sum(len(words(graph).split()) for graph in timed)) == (72, 2773)


def test_textgrids():
    for name in "mary_short", "mary_long_utf16":
        assert words(*read(f"textgrid/{name}.TextGrid")) == "m ə r i r o l d θ ə b œ r l"
        with InputFile(SAMPLES / f"textgrid/{name}.TextGrid") as file:
            assert [(n, len(items)) for n, items in read_grids(file)[0]] == [
                ("phone", 16),
                ("word", 6),
                ("pitch", 4),
            ]
    assert words(*read("textgrid/mfa_long.TextGrid", tier="words")) == "ASPIRIN PLANET JURASSIC"


def test_ctc_files():
    (graph,) = read("ctc/libri_logits.json", symbols=[*" abcdefghijklmnopqrstuvwxyz'", "<pad>"])
    assert "".join(lattices.best_path(graph).labels).startswith(
        "i have a good deal of will you remember"
    )
    table = read_symbols(SAMPLES / "ctc/arpabet_vocab.json")
    assert (len(table), table[0], table[41]) == (42, "[SIL]", "[PAD]")


def test_a_lexicon_transducer_is_no_lattice():
    with pytest.raises(lattices.LatticeError, match="cycle"):
        read("openfst/lexicon.fst.txt")
