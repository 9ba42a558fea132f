"""A sentence's parse tree, and the page of `recog show`."""

import random
import re
from xml.etree import ElementTree

import networkx as nx
import pytest

import recog
from tests.helpers import BROWSER, DATA, ROOT, needs_data, new_page, write

SENTENCE = "h# sh iy hv ae dcl y ix dcl d aa kcl s ux tcl en gcl g r iy s iy epi w aa dx axr h#"


def labels(graph, layer):
    return [graph.nodes[n]["label"] for n in graph if graph.nodes[n]["layer"] == layer]


def lineage(graph, node):
    return [graph.nodes[n]["layer"] for n in nx.shortest_path(graph, 0, node)]


@pytest.mark.parametrize("mode", ["words", "sublexical", "morphs", "open"])
@pytest.mark.parametrize("seed", range(6))
def test_the_leaves_are_the_input_whatever_was_skipped(mode, seed, tiny_model):
    phones = random.Random(seed).choices(
        ["k", "ae", "t", "s", "ah", "h#", "m", "zh"], [3, 3, 3, 2, 1, 1, 1, 1], k=14
    )
    best = recog.Decoder(tiny_model, phone_layer="timit", mode=mode).decode(" ".join(phones))
    graph = best.tree.to_networkx()
    assert nx.is_arborescence(graph) and list(nx.dfs_preorder_nodes(graph, 0)) == list(graph)
    assert labels(graph, "phones") == phones
    assert labels(graph, "word") == [word.word for word in best.words]
    assert labels(graph, "phoneme") == [p for word in best.words for p in word.tree.phonemes]
    assert len(labels(graph, "boundary")) == max(len(best.words) - 1, 0)
    whole = ["sentence", "word", "morph", "stress", "part", "class", "phoneme", "phones"]
    for node in (n for n in graph if graph.nodes[n]["layer"] == "phones"):
        assert (lineage(graph, node) != whole) == graph.nodes[node]["skipped"]
    ElementTree.fromstring(best.tree.svg())


def test_a_sentence_as_text(tiny_model):
    tree = recog.Decoder(tiny_model, phone_layer="timit").decode("h# ah kcl k ae s").tree
    rows = [line.split(maxsplit=1) for line in str(tree).splitlines()]
    cells = {name: [cell.strip() for cell in row.split("|") if cell.strip()] for name, row in rows}
    assert cells["word"] == ["a", "#", "cats"] and cells["phoneme"] == ["AH0", "K", "AE1", "T", "S"]
    assert cells["phones"] == ["(h#)", "ah", "kcl k", "ae", "·", "s"]
    silence = recog.Decoder(tiny_model, phone_layer="timit").decode("h#").tree
    assert labels(silence.to_networkx(), "phones") == ["h#"]


def test_a_words_tree_as_a_graph(english):
    graph = english.parse("cats").to_networkx()
    assert nx.is_arborescence(graph) and labels(graph, "morph") == ["cat+", "=s"]
    (ending,) = (n for n in graph if graph.nodes[n]["label"] == "=s")
    below = [graph.nodes[n]["label"] for n in sorted(nx.descendants(graph, ending))]
    assert below[-2:] == ["S", "s"]


def test_a_name_that_ends_in_svg_gets_a_picture(run, tmp_path):
    def texts(*arguments):
        assert run("show", *arguments, "-o", tmp_path / "tree.svg").exit_code == 0
        root = ElementTree.parse(tmp_path / "tree.svg").getroot()
        assert root.tag.endswith("svg") and float(root.get("width")) < 900
        return [element.text for element in root if element.tag.endswith("text")]

    assert {"sentence", "she", "#", "(h#)", "phones"} <= set(texts("--phones", SENTENCE))
    assert {"cat+", "=s", "letters"} <= set(texts("cats"))
    added = "--add-words", write(tmp_path, "words", "<b>&x Z AO1 R B L AE2 K S\n")
    assert "<b>&x" in texts("--phones", "z ao r b l ae k s", *added)
    assert run("show", "--phones", "k ae t", "-o", tmp_path / "tree.png").exit_code == 2


def test_alternatives_are_the_words_of_the_next_best_sentences():
    decoder = recog.Decoder(phone_layer="timit")
    best, second = decoder.nbest("h# dcl d aa kcl s ux tcl h#", 2)
    (pair,) = (p for p in zip(best.words, second.words, strict=True) if p[0].word != p[1].word)
    assert pair[1].word in [word for word, _ in pair[0].alternatives]
    for word in best.words:
        assert word.confidence + sum(share for _, share in word.alternatives) <= 1 + 1e-9


@needs_data
def test_the_timeline_has_the_path_of_a_corrected_matrix():
    folder = DATA / "librispeech" / "posteriors"
    item = next(recog.read_utterances(folder / "dev.npz", symbols=folder / "symbols.txt"))
    decoder = recog.Decoder()
    chosen = re.findall(r'font-size="12" fill="#fff">(\w+)<', recog.html_page(decoder, [item]))
    assert chosen == labels(decoder.decode(item).tree.to_networkx(), "phones")


@pytest.mark.skipif(not BROWSER, reason="there is no Chromium")
def test_the_page_can_be_read_at_any_width(run, tmp_path):
    from playwright.sync_api import sync_playwright

    inputs = write(tmp_path, "in", f"u-01 {SENTENCE}\n"), ROOT / "examples" / "speech.slf"
    run("show", *inputs, "-o", tmp_path / "page.html")
    with sync_playwright() as playwright:
        page = new_page(playwright)
        page.goto((tmp_path / "page.html").as_uri())
        assert "dark" in page.locator("figcaption td").all_inner_texts()
        for width in 400, 1400:
            page.set_viewport_size({"width": width, "height": 800})
            boxes = page.evaluate(
                "[...document.querySelectorAll('text, td')].filter(e => e.textContent)"
                ".map(e => e.getBoundingClientRect().toJSON())"
            )
            assert min(box["height"] for box in boxes) >= 12
            assert max(box["right"] for box in boxes) <= width
            # Each line of a tree has the names of its rows beside it.
            assert page.evaluate(
                """[...document.querySelectorAll('.tree')].every(tree => {
                    const bottoms = query => [...tree.querySelectorAll(query)]
                        .map(e => Math.round(e.getBoundingClientRect().bottom));
                    return bottoms('.morph').every(y => bottoms('.legend div').includes(y));
                })"""
            )
