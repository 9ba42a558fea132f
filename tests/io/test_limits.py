"""Each limit of the manual is met exactly, and its refusal names it."""

import bz2
import gzip
import lzma

import numpy as np
import pytest

import lattices
import recog
from lattices import limits
from lattices.files import InputFile
from tests.helpers import write


def references(folder, text):
    return recog.read_transcripts(write(folder, "trn", f"{text} (u)\n"))


def lines(folder, text):
    with InputFile(write(folder, "text", text)) as file:
        return list(file.lines())


def whole(folder, text):
    with InputFile(write(folder, "text", text)) as file:
        return file.text()


def slf(folder, nodes, arcs):
    ends = [(n, n + 1) for n in range(nodes - 1)] + [(0, 1)] * (arcs - nodes + 1)
    text = f"N={nodes} L={arcs}\n" + "".join(f"I={n}\n" for n in range(nodes))
    text += "".join(f"J={n} S={a} E={b} W=k\n" for n, (a, b) in enumerate(ends))
    return list(lattices.read(write(folder, "slf", text)))


def matrix(folder, cells):
    np.save(folder / "m.npy", np.arange(cells, dtype=float)[None])
    return list(lattices.read(folder / "m.npy", symbols=["<blank>", *"abcdefghijkl"[: cells - 1]]))


@pytest.mark.parametrize(
    ("name", "limit", "read", "cause"),
    [
        ("", 20, lambda f, n: references(f, "{ a / " * n + "b" + " }" * n), "nest over 20"),
        ("", 1000, lambda f, n: references(f, f"{{ {' / '.join('a' * n)} }}"), "1000 wordings"),
        ("", 200, lambda f, n: recog.read_lexicon(write(f, "l", "a" * n + " AH0")), "200"),
        ("", 200, lambda f, n: recog.read_lexicon(write(f, "l", "a" + " AH0" * n)), "200"),
        ("LINE_CHARACTERS", 9, lambda f, n: lines(f, "a" * n + "\nb\n"), "shorter lines"),
        ("LINE_CHARACTERS", 10**6, lambda f, n: lines(f, "b\n" + "a" * n), "shorter lines"),
        ("LINE_CHARACTERS", 9, lambda f, n: whole(f, "b\n" + "a" * (n - 2)), "Split it"),
        ("NODES", 9, lambda f, n: slf(f, n, n - 1), "10 nodes"),
        (
            "NODES",
            9,
            lambda f, n: lattices.from_transcript([(t, t + 1, "k") for t in range(n - 1)]),
            "10 nodes",
        ),
        ("ARCS", 9, lambda f, n: slf(f, 3, n), "10 links"),
        ("MATRIX_CELLS", 9, matrix, "10 matrix cells"),
    ],
)
def test_the_limit_itself_is_allowed(name, limit, read, cause, tmp_path, monkeypatch):
    if name:
        monkeypatch.setattr(limits, name, limit)
    assert read(tmp_path, limit)
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, limit + 1)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_packed_file_is_refused_before_any_of_it_is_parsed(packer, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RATIO_CHECKED_FROM_BYTES", 1_000_000)
    assert len(lines(tmp_path, packer.compress((b"a" * 999 + b"\n") * 1000))) == 1000
    with pytest.raises(lattices.LatticeError, match=r"over 1,000,000 bytes.*unpack it first"):
        InputFile(write(tmp_path, "text", packer.compress(b"a" * 1_000_001)))


def test_the_ratio_is_that_of_the_whole_file(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RATIO_CHECKED_FROM_BYTES", 1000)
    noise = np.random.default_rng(0).bytes(200_000).hex().encode()
    assert len(lines(tmp_path, gzip.compress(b"a" * 40_000_000 + b"\n" + noise))) == 2
