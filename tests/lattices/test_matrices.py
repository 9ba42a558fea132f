"""Matrices and their symbol tables, as toolkits give them."""

import json

import numpy as np
import pytest

import lattices
from lattices import LatticeError
from tests.helpers import clearly, write

SYMBOLS = ["<pad>", "<s>", "</s>", "<unk>", "|", *"ABCDE"]
TEXTS = ["A|BAD|CAB|CEDED|A|DEED", "BEE", "DEAD|CAD"]
MATRICES = [clearly(text, SYMBOLS) for text in TEXTS]


def text_of(graph):
    return "".join(lattices.best_path(graph).labels)


def arcs_of(graph):
    return [(a, b, e["label"], round(e["acoustic"], 4)) for a, b, e in graph.edges(data=True)]


def read(folder, matrix, symbols=SYMBOLS):
    np.save(folder / "matrix.npy", matrix)
    return list(lattices.read(folder / "matrix.npy", symbols=symbols))


@pytest.mark.parametrize("padding", [0, -100, -np.inf])
@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 0, 2), (0, 2, 1)])
def test_a_padded_batch_in_any_order_is_its_utterances(padding, axes, tmp_path):
    rows = [np.pad(m, ((0, 90 - len(m)), (0, 0)), constant_values=padding) for m in MATRICES]
    graphs = read(tmp_path, np.transpose(rows, axes))
    assert [*map(arcs_of, graphs)] == [arcs_of(lattices.from_ctc(m, SYMBOLS)) for m in MATRICES]


def test_more_utterances_than_frames_are_still_a_batch(tmp_path):
    rows = [clearly("BAD|CAB|DEED", SYMBOLS, seed) for seed in range(60)]
    batch = [np.pad(row, ((0, 40 - len(row)), (0, 0))) for row in rows]
    assert [*map(text_of, read(tmp_path, batch))] == ["BAD|CAB|DEED"] * 60


def test_padding_before_the_speech_keeps_its_time():
    probabilities = np.exp(MATRICES[1]) / np.exp(MATRICES[1]).sum(axis=1, keepdims=True)
    graph = lattices.from_ctc(np.pad(probabilities, ((50, 50), (0, 0))), SYMBOLS)
    starts = [graph.nodes[a]["time"] for a, _, label in graph.edges(data="label") if label]
    assert text_of(graph) == "BEE" and min(starts) == pytest.approx(1.0)


def test_symbols_by_frames():
    assert text_of(lattices.from_ctc(MATRICES[0].T, SYMBOLS)) == TEXTS[0]
    square = np.log(np.eye(len(SYMBOLS))[[0, 5, 0, 6, 0, 0, 9, 0, 0, 0]] * 0.99 + 0.001)
    assert text_of(lattices.from_ctc(square.T, SYMBOLS)) == "ABE"


def test_tensors():
    torch = pytest.importorskip("torch")
    tensor = torch.tensor(MATRICES[0])
    for form in tensor.bfloat16(), tensor.clone().requires_grad_() * 1, tensor[None], [*tensor]:
        assert text_of(lattices.from_ctc(form, SYMBOLS)) == TEXTS[0]
    with pytest.raises(LatticeError, match="one utterance of a batch"):
        lattices.from_ctc(torch.stack([tensor, tensor]), SYMBOLS)


def test_a_dictionary_goes_by_its_numbers():
    by_name = {name: SYMBOLS.index(name) for name in sorted(SYMBOLS)}
    for symbols in by_name, {number: name for name, number in by_name.items()}, {"eng": by_name}:
        assert text_of(lattices.from_ctc(MATRICES[0], symbols)) == TEXTS[0]


NUMBERS = {name: number for number, name in enumerate(SYMBOLS)}
FILES = {
    "dict.ltr.txt": "| 90\nA 70\nB 70\nC 8\nD 5\nE 1\n",
    "dict.unsorted.txt": "| 90\nA 7\nB 70\nC 8\nD 50\nE 11\n",
    "ones.txt": "".join(f"{name} 1\n" for name in SYMBOLS[4:]),
    "units.txt": "".join(f"{name} {NUMBERS[name]}\n" for name in SYMBOLS[1:]),
    "vocab.json": json.dumps({"eng": NUMBERS}),
    "tokenizer.json": json.dumps(
        {
            "added_tokens": [{"id": 9, "content": "E"}],
            "model": {"vocab": [[name, -1.5] for name in SYMBOLS[:9]]},
        }
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_each_toolkits_file_of_symbols(name, tmp_path):
    (graph,) = read(tmp_path, MATRICES[0], write(tmp_path, name, FILES[name]))
    assert text_of(graph) == TEXTS[0]


def test_espnets_units_lack_the_blank_and_the_end(tmp_path):
    wider = np.pad(MATRICES[0], ((0, 0), (0, 1)), constant_values=-20)
    (graph,) = read(tmp_path, wider, write(tmp_path, "units", FILES["units.txt"]))
    assert text_of(graph) == TEXTS[0]


def test_a_table_for_each_of_several_languages_is_refused(tmp_path):
    path = write(tmp_path, "vocab.json", json.dumps({"eng": NUMBERS, "fra": NUMBERS}))
    with pytest.raises(LatticeError, match="2 languages, such as eng, fra"):
        read(tmp_path, MATRICES[0], path)
