"""What a recognizer needs to verify a proposal, checked against its own graph."""

import math
import pickle

import networkx as nx
import pytest

import lattices
import recog
from recog import Decoder, RecogError
from tests.helpers import ROOT, every_path, spelled, write

PHONES = ["dh", "ah", "b", "l", "ae", "k", "n", "ah", "s", "ah", "z", "k", "ey", "m"]


@pytest.fixture
def graph():
    """Nodes with names and no times, a second choice, and a branch that leads nowhere."""
    graph = nx.MultiDiGraph(start="n0", end=f"n{len(PHONES)}")
    graph.add_edge("n1", "lost", label="t")
    for number, phone in enumerate(PHONES):
        graph.add_edge(f"n{number}", f"n{number + 1}", label=phone)
    graph.add_edge("n12", "n13", label="ah", acoustic=-1.5)
    return graph


def strings_between(graph, first, last):
    paths = nx.all_simple_edge_paths(graph, first, last) if first != last else [[]]
    return {" ".join(filter(None, (graph.edges[e]["label"] for e in path))) for path in paths}


@pytest.mark.parametrize("unit", ["words", "morphs", "letters"])
def test_an_edge_has_the_phones_between_its_input_nodes(open_decoder, english, graph, unit):
    proposed = open_decoder.propose(graph, unit)
    at = dict(proposed.nodes(data="input_node"))
    assert (at[proposed.graph["start"]], at[proposed.graph["end"]]) == ("n0", "n14")
    for source, target, edge in proposed.edges(data=True):
        assert edge["phones"] in strings_between(graph, at[source], at[target])
        kinds = [type(edge[name]) for name in ("phonemes", "phones", "posterior", "oov")]
        assert kinds == [str, str, float, bool]
        if unit == "words" and edge["label"]:
            assert edge["oov"] == (edge["label"] not in english)
            listed = [answer.text for answer in english.pronounce(edge["label"])]
            assert edge["oov"] or edge["phonemes"] in listed
    edges = [edge for *_, edge in proposed.edges(data=True)]
    wanted = {
        "words": ("blacknesses", "B L AE1 K N AH0 S AH0 Z"),
        "morphs": ("black+", "B L AE1 K"),
    }
    assert wanted.get(unit, ("b", "B")) in [(e["label"], e["phonemes"]) for e in edges if e["oov"]]


def test_posteriors_are_those_of_enumeration(tiny_model):
    proposed = Decoder(tiny_model).propose("ah k ae t s ae t")
    paths = list(every_path(proposed, proposed.graph["acoustic_scale"]))
    total = sum(math.exp(score) for _, score, _ in paths)
    assert len(paths) > 1
    for *edge, share in proposed.edges(keys=True, data="posterior"):
        through = sum(math.exp(score) for _, score, edges in paths if tuple(edge) in edges)
        assert share == pytest.approx(through / total)


def test_nodes_of_a_matrix_stand_at_their_own_times(open_decoder):
    heard = spelled("the zorblatt came")
    proposed = open_decoder.propose(heard)
    for _, node in proposed.nodes(data=True):
        assert heard.nodes[node["input_node"]]["time"] == node["time"]
    *ends, edge = next(e for e in proposed.edges(data=True) if e[2]["label"] == "zorblatt")
    assert edge["oov"] and edge["phonemes"].startswith("Z AO")
    nodes = tuple(proposed.nodes[end]["input_node"] for end in ends)
    assert open_decoder.spell(heard, nodes=nodes)[0].spelling == "zorblatt"


def test_a_span_by_nodes_is_spelled_with_phonemes(open_decoder, graph):
    best, *_ = spellings = open_decoder.spell(graph, nodes=("n2", "n11"))
    assert spellings == open_decoder.spell(" ".join(PHONES[2:11]))
    spelling, confidence = best
    assert (spelling, best) == ("blacknesses", (spelling, confidence))
    assert " ".join(best.phonemes) == "B L AE1 K N AH0 S AH0 Z"
    assert pickle.loads(pickle.dumps(best)).phonemes == best.phonemes
    word = open_decoder.decode(graph).words[1]
    assert word.spellings[0].phonemes == word.phonemes
    assert all(other.phonemes for other in word.spellings + word.alternatives)


def test_a_span_off_the_best_path_is_spelled(open_decoder, graph):
    nx.add_path(graph, ["n2", "a", "b", "c", "n11"], acoustic=-20)
    for (source, target), phone in zip(
        [("n2", "a"), "ab", "bc", ("c", "n11")], ["s", "f", "uw", "t"], strict=True
    ):
        graph.edges[source, target, 0]["label"] = phone
    assert open_decoder.spell(graph, nodes=("a", "n11"))[0].phonemes == ("F", "UW1", "T")


@pytest.mark.parametrize(
    ("times", "nodes"),
    [
        (("n2", "n8"), None),
        ((2, 8), None),
        ((), ("n8", "n2")),
        ((), ("n2", "n2")),
        ((), ("n2", "n99")),
        ((), "n2"),
        ((0.1,), ("n2", "n8")),
    ],
)
def test_a_bad_span_names_nodes(open_decoder, graph, times, nodes):
    with pytest.raises(RecogError, match="nodes"):
        open_decoder.spell(graph, *times, nodes=nodes)


def test_graphml_goes_in_and_out(run, graph, tmp_path):
    path = write(tmp_path, "in.graphml", lattices.dumps(graph, "graphml"))
    result = run("decode", path, "--mode", "open", "--output-format", "graphml")
    proposed = nx.parse_graphml(result.stdout)
    at = dict(proposed.nodes(data="input_node"))
    spans = {
        (at[u], at[v]) for u, v, e in proposed.edges(data=True) if e.get("label") == "blacknesses"
    }
    assert ("n2", "n11") in spans
    run("convert", ROOT / "examples/speech.slf", "-o", tmp_path / "speech.graphml")
    (before,), (after,) = (
        recog.read_utterances(file)
        for file in (ROOT / "examples/speech.slf", tmp_path / "speech.graphml")
    )
    assert Decoder().decode(after).score == pytest.approx(Decoder().decode(before).score)


def test_a_misbuilt_graph_is_refused_by_the_decoder(tiny_model):
    with pytest.raises(RecogError, match="`label`"):
        Decoder(tiny_model).decode(nx.DiGraph([(0, 1, {"phone": "ah"})]))
