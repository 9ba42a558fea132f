import gzip
import io
import pickle
import shutil
import struct
import subprocess

import kaldiio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lattices
from lattices import LatticeError
from tests.helpers import best_by_labels, random_lattice, write

SYMBOLS = ["<blank>", "a", "b"]
MATRIX = np.eye(3, dtype=np.float32)[[0, 1, 1, 0, 2]]


def saved(save, *arguments, **named):
    stream = io.BytesIO()
    save(stream, *arguments, **named)
    return stream.getvalue()


def binary_lattice():
    def text(value):
        return struct.pack("<i", len(value)) + value

    def state(final, *arcs):
        body = b"".join(struct.pack("<iiffiii", label, label, 1, 2, 1, 7, to) for label, to in arcs)
        return struct.pack("<ffiq", final, final, 0, len(arcs)) + body

    header = struct.pack("<i", 2125659606) + text(b"vector") + text(b"compactlattice44")
    states = state(np.inf, (1, 1)) + state(np.inf, (2, 2)) + state(0)
    return b"u1 " + header + struct.pack("<iiQqqq", 2, 0, 0, 0, 3, 0) + states


# Each of these says `a b`.
TEXTS = {
    "slf": "VERSION=1.0\nN=3 L=2\nI=0 t=0\nI=1 t=0.1 W=a\nI=2 t=0.2 W=b\n"
    "J=0 S=0 E=1 a=-1\nJ=1 S=1 E=2 l=-2\n",
    "slf with a sub-lattice": "SUBLAT=x\nN=2 L=1\nI=0\nI=1\nJ=0 S=0 E=1 W=\\142\n.\n"
    'N=2 L=1\nI=0\nI=1 L=x\nJ=0 S=0 E=1 W="a"\n',
    "sphinx": "Frames 30\nNodes 3 (N)\n0 </s> 20 29 29\n1 b(2) 10 19 19\n2 a 0 9 9\n"
    "Initial 2\nFinal 0\nBestSegAscr 0 (N)\nEdges (F)\n2 1 -10\n1 0 -20\nEnd\n",
    "kaldi": "u1 \n0 1 1 1,2,7_7\n1 2 2 0,1,\n2 0,0,\n\n",
    "kaldi, not compact": "u1 \n0 1 9 1 1,2\n1 2 0 2\n2\n\n",
    "sausage": "u1 [ 1 0.9 2 0.1 ] [ 0 1 ] [ 2 1 ]\n",
    "frame posteriors": "u1 [ 1 1 ] [ 1 1 ] [ 1 0.8 2 0.2 ] [ 2 1 ] [ 2 1 ] [ 2 1 ]\n",
    "kaldi matrix": "u1  [\n 0 1 0\n 0 0 1 ]\n",
    "acceptor": "0 1 a 0.5\n0 1 b 1.5\n1 2 b\n2\n",
    "transducer": "0 1 x a 0.5\n1 2 y b\n2 0.1\n",
    "k2": "0 1 1 -0.1\n0 1 2 -3\n1 2 2 0\n2 3 -1 0\n3\n",
    "timit": "0 1600 a\n1600 3200 b\n",
    "htk": "0 1000000 a -3.5 word\n1000000 2000000 b -1\n///\n0 2000000 b -90\n",
    "mlf": '#!MLF!#\n"*/u1.lab"\na\nb\n.\n',
    "textgrid": 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n0\n2\n<exists>\n1\n'
    '"IntervalTier"\n"phones"\n0\n2\n2\n0\n1\n"a"\n1\n2\n"b"\n',
    "ctm": ";; made up\nu1 1 0.0 0.1 a 0.9\nu1 1 * * <ALT_BEGIN>\n"
    "u1 1 0.2 0.1 b\nu1 1 * * <ALT>\nu1 1 0.2 0.1 a\nu1 1 * * <ALT_END>\n",
    "trn": "a { b / a b } (u1)\n",
    "keyed string": "utt-01 a b\n",
    "bare string": "a b\n",
    "json": "[[0, 1, 0],\n[0, 0, 1]]\n",
}
FILES = {
    **{name: text.encode() for name, text in TEXTS.items()},
    "npy": saved(np.save, MATRIX),
    "npz": saved(np.savez_compressed, u1=MATRIX),
    "ark": saved(kaldiio.save_ark, {"u1": MATRIX}),
    "compressed ark": saved(kaldiio.save_ark, {"u1": MATRIX}, compression_method=3),
    "binary lattice": binary_lattice(),
}
DISGUISES = {
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


def read(folder, content, **options):
    return list(lattices.read(write(folder, "my input", content), symbols=SYMBOLS, **options))


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_detected_and_read_in_any_disguise(name, tmp_path):
    variants = {"plain": FILES[name], "gzip": gzip.compress(FILES[name])}
    variants |= {
        kind: disguise(TEXTS[name]) for kind, disguise in DISGUISES.items() if name in TEXTS
    }
    found = {
        kind: lattices.best_path(*read(tmp_path, data)).labels for kind, data in variants.items()
    }
    assert found == dict.fromkeys(variants, ("a", "b"))


def test_latin_1_is_read_with_a_warning(tmp_path, caplog):
    assert lattices.best_path(*read(tmp_path, "0 1600 é\n".encode("latin-1"))).labels == ("é",)
    assert caplog.text.count("Windows-1252") == 1


@settings(max_examples=800)
@given(st.sampled_from(sorted(FILES)), st.data())
def test_a_mutated_file_gives_a_lattice_or_our_error(tmp_path_factory, name, data):
    content = FILES[name]
    pieces = st.sampled_from(
        [
            b"",
            b"\n",
            b" ",
            b"-",
            b"0",
            b"9" * 30,
            b"nan",
            b"inf",
            b"1e999",
            b"\xff",
            b'"',
            b"=",
            b"[",
        ]
    )
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        stop = start + data.draw(st.sampled_from([0, 1, 2, 8, 10_000]))
        content = content[:start] + data.draw(pieces | st.binary(max_size=4)) + content[stop:]
    try:
        graphs = read(tmp_path_factory.getbasetemp(), content)
    except LatticeError as error:
        assert "my input" in str(error)
    else:
        assert all(np.isfinite(lattices.best_path(graph).score) for graph in graphs)


@pytest.mark.parametrize("format", ["slf", "kaldi", "fst"])
@pytest.mark.parametrize("seed", range(10))
def test_what_is_written_reads_back(format, seed, tmp_path):
    graph = random_lattice(seed, ("a", "'em", 'q"\\', "ʃ", "x=y", "1,2", None))
    (back,) = lattices.read(write(tmp_path, "out", lattices.dumps(graph, format)))
    assert best_by_labels(back) == pytest.approx(best_by_labels(graph))
    keeps_times = back.nodes[back.graph["end"]].get("time") == pytest.approx(0.5)
    assert keeps_times == ("times" not in lattices.losses(graph, format))


@pytest.mark.skipif(not shutil.which("fstcompile"), reason="OpenFst is not installed")
def test_openfst_finds_the_same_best_path():
    graph = random_lattice(3)
    data = lattices.dumps(graph, "fst", numbers={"a": 1, "b": 2, "c": 3}).encode()
    for command in ["fstcompile"], ["fstshortestdistance", "--reverse"]:
        data = subprocess.run(command, input=data, capture_output=True, check=True).stdout
    assert float(data.split()[1]) == pytest.approx(-lattices.best_path(graph).score, abs=1e-4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (TEXTS["slf"].replace("L=2", "L=3"), "L=3, but there are 2 links"),
        (TEXTS["slf"].replace("N=3", "N=2000000000"), ":2: 2,000,000,000 nodes, where the limit"),
        (TEXTS["slf"].replace("a=-1", "a=nan"), ":6: the score a= is 'nan'"),
        ("0 1 1 2\n1 2 2 1\n2\n", "--input-format fst-acceptor"),
        ("u1 \n0 1 5 0,0,\n1\n", "label 5 is not among the 3 symbols"),
        (saved(np.save, np.ones((4, 7))), "7 columns, but the symbol table has 3"),
        (saved(np.save, MATRIX * np.nan), "frame 0 has NaN"),
        (saved(np.save, np.array([{}]), allow_pickle=True), "not numbers"),
        (FILES["binary lattice"][:-9], "entry u1: the archive ends in the middle"),
        (FILES["ark"][:9] + struct.pack("<ibi", 2**30, 4, 2**30), "where the limit"),
        (gzip.compress(FILES["slf"])[:-12], "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_files_say_where_and_why(content, message, tmp_path):
    with pytest.raises(LatticeError, match="my input") as caught:
        read(tmp_path, content)
    assert message in str(caught.value)


def test_a_huge_line_in_a_small_gzip_is_refused(tmp_path):
    with pytest.raises(LatticeError, match="limit"):
        read(tmp_path, gzip.compress(b"a " * 5_000_000) * 500)


def test_nothing_is_run_or_unpickled(tmp_path):
    marker = tmp_path / "marker"

    class Toucher:
        def __reduce__(self):
            return open, (str(marker), "w")

    archive = write(tmp_path, "x.ark", b"u1 PKL" + pickle.dumps(Toucher()))
    for content, message in (
        (f"u1 touch {marker} |\n", "never run"),
        (f"u1 | touch {marker}\n", "never run"),
        (archive.read_bytes(), "not loaded"),
        (f"u1 {archive}:3\n", "not loaded"),
    ):
        with pytest.raises(LatticeError, match=message):
            read(tmp_path, content)
    assert not marker.exists()
