"""Reading links off a trellis: the words that its labels and its paths stand for."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from lattices.kernels import Records
from recog.decoding.graph import DecodingGraph
from recog.decoding.links import LINK, Link, rows_of
from recog.lexicon.tree import Column, ParseTree
from recog.model.parts import Parts
from recog.networks.new_words import path_weight
from recog.search.trellis import Trellis

_EMPTY = np.array([Link()], LINK)
_FROM_SPANS = "source", "target", "first", "last", "score", "language", "number"
# Each column of a WordTable that a link takes as it is.
_FROM_TABLE = {
    "tokens": "token",
    "priors": "prior",
    "is_rare": "is_rare",
    "is_new": "is_new",
    "entries": "entry",
    "affixes": "affix",
}


def read_links(
    spans: Records, trellis: Trellis, graph: DecodingGraph, *, with_paths: bool = True
) -> Records:
    """The links for some spans of a trellis. Without `with_paths`, only their labels are read."""
    # `repeat` would do, but in NumPy 2.0 and 2.1 it copies objects unsafely among threads.
    links, labels = _EMPTY[np.zeros(len(spans), int)], spans["label"]
    for name in _FROM_SPANS:
        links[name] = spans[name]
    for network in graph.networks:
        paths, words = labels - network.first_label, network.words
        places = np.flatnonzero((paths >= 0) & (paths < len(network.rows)))
        rows = network.rows[paths[places]]
        links["word"][places] = [words.spellings[row] for row in rows.tolist()]
        links["phonemes"][places] = [words.phonemes[row] for row in rows.tolist()]
        links["bonus"][places] = words.bonuses[rows] + network.shares[paths[places]]
        for column, name in _FROM_TABLE.items():
            links[name][places] = getattr(words, column)[rows]
        links["tail"][places] = np.where(words.is_tail[rows], words.entries[rows], -1)
        if network.morphs:
            links["morphs"][places] = [network.morphs[row] for row in rows.tolist()]
    if not with_paths:
        return links
    places = np.flatnonzero(links["is_new"] | (links["tail"] >= 0))
    describe = cache(partial(_described, graph))  # Many links have the same path.
    of_morphs = cache(partial(_of_morphs, graph))
    for place, link in zip(places.tolist(), rows_of(links[places]), strict=True):
        if link.morphs:
            fields = of_morphs(*trellis.labels(link.number))
        else:
            steps = [(s.unit, s.column) for s in trellis.steps(link.number) if s.unit >= 0]
            fields = describe(link.tail, *zip(*steps, strict=True))
        prior = link.prior + fields.get("prior", 0.0)
        links[place] = link._replace(**fields | {"prior": prior})
    return links


def _described(
    graph: DecodingGraph, tail: int, units: Sequence[int], columns: Sequence[int]
) -> dict[str, Any]:
    """The fields of a link that follow from its path. A `prior` is to be added to its label's."""
    network, inventory, parts = graph.networks[0], graph.inventory, graph.inventory.parts
    if tail >= 0:
        return _compound(graph, units, tail)
    if graph.mode == "morphs":
        return _listed_morphs(parts, [inventory.unit_names[unit] for unit in units])
    spelling = inventory.spelling_of(units)
    if not graph.vocabulary.has_words:
        return {"word": spelling, "is_new": False}
    weight = path_weight(network.network, network.first_column, columns)
    root = (weight - network.column_bonus * len(columns)) / network.column_scale
    fields: dict[str, Any] = {"root": root, "length": len(columns)}
    if spelling is not None:
        return fields | {"word": spelling}
    model = parts.hierarchy.new_words if graph.mode == "open" else parts.hierarchy.any_words
    tree = ParseTree(tuple(model.columns[column] for column in columns))
    if graph.mode == "sublexical" and (looked_up := _looked_up(parts, tree.columns)):
        fields["word"], tree = looked_up
    return fields | {"phonemes": " ".join(tree.phonemes), "parse": tree}


def _of_morphs(graph: DecodingGraph, *labels: int) -> dict[str, Any]:
    """The word that the loop of a morph n-gram made. Each label is one way to say a morph."""
    network, lexicon = graph.networks[0], graph.inventory.parts.lexicon
    assert network.morphs and network.columns
    rows = network.rows[list(labels)]
    columns = network.columns.take(rows).values.tolist()
    tree = ParseTree(tuple([lexicon.treebank.columns[column] for column in columns]))
    return {
        "word": tree.word,
        "phonemes": " ".join(tree.phonemes),
        "parse": tree,
        "morphs": " ".join([network.morphs[row] for row in rows.tolist()]),
        "is_new": tree.word not in lexicon,
    }


def _compound(graph: DecodingGraph, units: Sequence[int], tail: int) -> dict[str, Any]:
    """Of the heads that sound alike, the search took the likeliest."""
    bank = graph.inventory.parts.lexicon.treebank
    head, prior = graph.heads[tuple(units[: -len(bank.rows.row(tail))])]
    phonemes = " ".join(bank.phonemes(head) + bank.phonemes(tail))
    word = bank.word(head) + bank.word(tail)
    return {"word": word, "phonemes": phonemes, "entry": head, "prior": prior}


def _listed_morphs(parts: Parts, names: Sequence[str]) -> dict[str, Any]:
    """The likeliest parse of some phonemes as listed morphs, or else their syllables alone."""
    bank, hierarchy = parts.lexicon.treebank, parts.hierarchy
    phonemes = [bank.alphabet.by_name[name] for name in names]
    sounds, fields = bank.encoded(phonemes), {"phonemes": " ".join(phonemes)}
    parses = list(hierarchy.parses(sounds)) or hierarchy.parses(sounds, loosely=True)
    if path := max(parses, key=lambda path: path.score, default=None):
        word, root, entry, affix, tail = path
        return fields | {"word": word, "root": root, "entry": entry, "affix": affix, "tail": tail}
    columns = parts.lexicon.maker.syllabifier.columns_of_sounds(phonemes)
    return fields | {"parse": ParseTree(tuple(columns))}


def _looked_up(parts: Parts, columns: Sequence[Column]) -> tuple[str, ParseTree] | None:
    """The commonest word with a path's phonemes, and the path's tree with that word's letters."""
    bank = parts.lexicon.treebank
    if (entry := parts.commonest_homophone([column.phoneme for column in columns])) is None:
        return None
    pairs = zip(columns, bank.tree(entry).columns, strict=True)
    return bank.word(entry), ParseTree(tuple(c._replace(letters=e.letters) for c, e in pairs))
