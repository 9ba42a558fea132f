import copy
import itertools
import math

import networkx as nx
import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

import lattices
from lattices import LatticeError
from tests.helpers import best_by_labels, every_path, random_lattice


@pytest.mark.parametrize("seed", range(25))
def test_algorithms_agree_with_enumeration(seed):
    graph = random_lattice(seed)
    before = copy.deepcopy(graph)
    paths, exact = list(every_path(graph, 0.5)), best_by_labels(graph, 0.5)

    found = lattices.nbest(graph, 1000, acoustic_scale=0.5)
    assert {path.labels: path.score for path in found} == pytest.approx(exact)
    assert [path.score for path in found] == pytest.approx(sorted(exact.values(), reverse=True))
    assert lattices.best_path(graph, acoustic_scale=0.5) == found[0]

    reference = ["a", "x", "b", "c"][: seed % 5]
    fewest = min(Levenshtein.distance(labels, tuple(reference)) for labels in exact)
    assert lattices.oracle_error(graph, reference) == fewest

    total = sum(math.exp(score) for _, score, _ in paths)
    shares = [
        sum(math.exp(s) for _, s, edges in paths if edge in edges) / total for edge in graph.edges
    ]
    marked = lattices.with_posteriors(graph, acoustic_scale=0.5)
    assert sorted(p for *_, p in marked.edges(data="posterior")) == pytest.approx(sorted(shares))

    near = {edge for _, score, edges in paths if score >= found[0].score - 1.3 for edge in edges}
    assert lattices.prune(graph, 1.3, acoustic_scale=0.5).number_of_edges() == len(near)
    assert nx.utils.graphs_equal(graph, before)


@pytest.mark.parametrize("seed", range(12))
def test_a_ctc_lattice_holds_exactly_the_alignments(seed):
    random = np.random.default_rng(seed)
    symbols = ["a", "<blank>", "b"] if seed % 3 else ["a", "b", "c"]
    matrix = np.log(random.dirichlet(np.full(3, 0.3), 6) + 1e-9)
    exact = {}
    for columns in itertools.product(range(3), repeat=6):
        scores = matrix[range(6), columns]
        if (scores >= matrix.max(axis=1) - 3).all():
            labels = tuple(
                symbols[c] for c, _ in itertools.groupby(columns) if symbols[c] != "<blank>"
            )
            exact[labels] = np.logaddexp(exact.get(labels, -np.inf), scores.sum())
    for given in matrix, np.exp(matrix), matrix[None] + random.normal(size=(6, 1)):
        found = {}
        for labels, score, _ in every_path(lattices.from_ctc(given, symbols, beam=3)):
            found[labels] = np.logaddexp(found.get(labels, -np.inf), score)
        assert found == pytest.approx(exact, abs=1e-6)


def test_blank_frames_take_no_room():
    matrix = np.eye(2)[[0] * 500 + [1] + [0] * 500]
    graph = lattices.from_ctc(matrix, ["<pad>", "a"])
    ((source, target),) = [(s, t) for s, t, label in graph.edges(data="label") if label]
    assert len(graph) == 4
    assert (graph.nodes[source]["time"], graph.nodes[target]["time"]) == pytest.approx((10, 10.1))


def test_a_transcript_keeps_its_gaps():
    graph = lattices.from_transcript([(0.5, 0.7, "b"), (0.1, 0.3, "a")])
    assert [label for *_, label in graph.edges(data="label")] == ["a", None, "b"]
    assert [time for _, time in graph.nodes(data="time")] == [0.1, 0.3, 0.5, 0.7]


def test_a_bare_digraph_is_a_lattice():
    graph = nx.DiGraph([("y", "z", {"label": "b"}), ("x", "y", {"label": "a"})])
    assert lattices.best_path(graph).labels == ("a", "b")


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([], "empty"),
        ([(0, 1), (1, 2), (2, 1), (2, 3)], "cycle through node [12]"),
        ([(0, 1), (2, 3)], "disconnected"),
        ([(0, 1, {"acoustic": math.nan})], "score nan"),
        ([(0, 1, {"acoustic": "high"})], "Give a number"),
        ([(0, 1, {"label": 7})], "Give a string"),
    ],
)
def test_broken_graphs_are_refused(edges, message):
    with pytest.raises(LatticeError, match=message):
        lattices.validate(nx.MultiDiGraph(edges))


def test_a_lattice_draws_itself_with_labels_as_text():
    picture = lattices.from_phones(["<b>", "a"])._repr_svg_()
    assert "&lt;b&gt;" in picture
    assert "<b>" not in picture


def test_a_graphs_own_acoustic_scale_is_the_default():
    graph = nx.MultiDiGraph(acoustic_scale=0.1)
    graph.add_edge(0, 1, label="heard", acoustic=0.0, language=-2.0)
    graph.add_edge(0, 1, label="likely", acoustic=-10.0, language=0.0)
    assert lattices.best_path(graph, acoustic_scale=1).labels == ("heard",)
    assert lattices.best_path(graph).labels == ("likely",)
    assert [path.score for path in lattices.nbest(graph, 2)] == [-1, -2]
    assert [label for *_, label in lattices.prune(graph, 0.5).edges(data="label")] == ["likely"]
    assert lattices.with_posteriors(graph).edges[0, 1, 1]["posterior"] > 0.7
