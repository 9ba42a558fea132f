"""A graph that is built by hand is read as it was meant, or its author is told. GraphML too."""

import math

import networkx as nx
import pytest

import lattices
from tests.helpers import best_by_labels, random_lattice, write


def fork(first, second, kind=nx.MultiDiGraph):
    graph = kind()
    graph.add_edges_from([(0, 1, first), (1, 3, {"label": "t"})])
    graph.add_edges_from([(0, 2, second), (2, 3, {"label": "t"})])
    return graph


@pytest.mark.parametrize("name", ["phone", "Label", "ilabel", "symbol", "sound"])
def test_labels_under_another_name_are_refused(name):
    graph = nx.DiGraph([(0, 1, {name: "ae"}), (1, 2, {name: "t"})])
    with pytest.raises(lattices.LatticeError, match=f"`{name}`.*`label`"):
        lattices.validate(graph)


def test_one_such_edge_among_good_ones_is_refused():
    with pytest.raises(lattices.LatticeError, match=r"`phone`.*`label`"):
        lattices.validate(fork({"label": "ae"}, {"phone": "ih"}))


@pytest.mark.parametrize("name", ["label", "phone"])
def test_labels_on_the_nodes_are_refused(name):
    graph = nx.path_graph(3, nx.DiGraph)
    nx.set_node_attributes(graph, dict(enumerate(["k", "ae", "t"])), name)
    with pytest.raises(lattices.LatticeError, match=f"nodes have `{name}`.*edge a `label`"):
        lattices.validate(graph)


def test_phones_as_the_names_of_nodes_get_a_warning(caplog):
    lattices.validate(nx.DiGraph([("k", "ae"), ("ae", "t")]))
    assert "no edge has a label" in caplog.text and "`label`" in caplog.text


@pytest.mark.parametrize("name", ["weight", "prob", "logprob", "posterior", "cost", "w"])
def test_scores_under_another_name_get_a_warning(name, caplog):
    lattices.best_path(fork({"label": "ae", name: 0.1}, {"label": "ih", name: 0.9}))
    assert f"`{name}`" in caplog.text and "`acoustic`" in caplog.text


@pytest.mark.parametrize(
    ("scores", "warning"),
    [
        ({"acoustic": 0.1}, "look like probabilities"),
        ({"acoustic": 7.5}, "look like costs"),
        ({"acoustic": -1, "language": 0.2}, "`language` score is below 0"),
        ({"acoustic": -1, "lm_score": -2}, "`lm_score`"),
    ],
)
def test_scores_that_are_no_logs_get_a_warning(scores, warning, caplog):
    lattices.validate(fork({"label": "ae", **scores}, {"label": "ih"}))
    assert warning in caplog.text


def test_a_good_graph_gets_no_warning(caplog):
    graph = fork({"label": "ae", "acoustic": math.log(0.1), "frames": 3, "colour": "red"}, {})
    graph.nodes[0]["label"] = "start"
    for good in graph, lattices.with_posteriors(graph), lattices.from_phones("k ae t"):
        lattices.validate(good)
    assert not caplog.text


@pytest.mark.parametrize("seed", range(8))
def test_graphml_keeps_paths_names_and_attributes(seed, tmp_path):
    graph = random_lattice(seed, ("a", "<b> & 'c'", "ʃ", None))
    for number, (*_, edge) in enumerate(graph.edges(data=True)):
        edge.update(number=number, is_odd=bool(number % 2))
    path = write(tmp_path, "g.xml", lattices.dumps(graph, "graphml"))
    (again,) = lattices.read(path)
    assert best_by_labels(again) == pytest.approx(best_by_labels(graph))
    assert dict(again.nodes(data=True)) == dict(graph.nodes(data=True))
    assert again.graph["id"] == graph.graph["id"]
    numbered = ({e["number"]: (u, v, e) for u, v, e in g.edges(data=True)} for g in (graph, again))
    assert next(numbered) == next(numbered)
    assert nx.read_graphml(path).number_of_edges() == graph.number_of_edges()


def test_graphml_from_networkx_and_several_in_one_file(tmp_path):
    graph = fork({"label": "ae", "acoustic": -2.0}, {"label": "ih", "acoustic": -1.0}, nx.DiGraph)
    nx.write_graphml(nx.relabel_nodes(graph, "n{}".format), tmp_path / "it.graphml")
    (read,) = lattices.read(tmp_path / "it.graphml")
    assert (read.graph["id"], read.graph["end"]) == ("it", "n3")
    assert lattices.best_path(read).labels == ("ih", "t")
    both = "".join(lattices.dumps(lattices.from_phones("a", id=id), "graphml") for id in "xy")
    assert [g.graph["id"] for g in lattices.read(write(tmp_path, "both", both))] == ["x", "y"]


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (('"directed"', '"undirected"'), "no direction"),
        (('attr.name="label"', 'attr.name="phone"'), "`phone`"),
        (("</graph>", ""), "unreadable GraphML"),
        (("<graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml'), "entities"),
    ],
)
def test_bad_graphml(change, error, tmp_path):
    text = lattices.dumps(lattices.from_phones("k ae t"), "graphml").replace(*change)
    with pytest.raises(lattices.LatticeError, match=error):
        list(lattices.read(write(tmp_path, "bad.graphml", text)))
