"""The links of a word lattice: their columns, and how those are read off a search's labels."""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from lattices.kernels import Records
from recog.decoding.graph import DecodingGraph
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import UNKNOWN
from recog.model.parts import Parts
from recog.networks.word_network import NEW_WORD
from recog.search.trellis import Trellis
from recog.terminals.phone_layer import OWN_LETTER


class Link(NamedTuple):
    """A word, or what lies between two words. It needs no network to say what it is."""

    source: int  # Junctions. The target is the higher.
    target: int
    first: int  # Nodes of the input.
    last: int
    score: float  # All that the link adds to a path.
    word: str = ""  # Empty between words, and UNKNOWN for a new word that is not spelled.
    phonemes: str = ""  # With spaces between them. A new word that was heard in letters has none.
    language: float = 0.0  # The n-gram's log probability.
    prior: float = 0.0  # The log probability that the word adds to that.
    root: float = 0.0  # A new word's log probability under the model of its units.
    bonus: float = 0.0  # The part of the score that no weight changes, such as a variant's share.
    is_rare: bool = False  # Whether only the hierarchy lists the word.
    is_new: bool = False  # Whether the search made the word up.
    entry: int = -1  # In the lexicon.
    boundary: int = 0  # These two are as in MorphPath, for a word of two runs of listed morphs.
    is_prefixed: bool = False
    number: int = -1  # Of the link in the trellis that has its steps.

    def tree(self, parts: Parts) -> ParseTree:
        lexicon, phonemes = parts.lexicon, self.phonemes.split()
        if self.entry >= 0:
            return lexicon.treebank.tree(self.entry)
        if self.boundary:
            return lexicon.parse_along(self.word, phonemes, self.boundary, self.is_prefixed)
        if self.word == UNKNOWN:
            return ParseTree(tuple(lexicon.maker.syllabifier.columns_of_sounds(phonemes)))
        return parts.answerer.any_tree(self.word, phonemes)


# Many links are an array with a named column for each field of Link.
_TYPES = {int: "i4", float: "f8", bool: "?", str: "O"}
LINK = np.dtype([(name, _TYPES[kind]) for name, kind in Link.__annotations__.items()])
_EMPTY = np.array([Link(0, 0, 0, 0, 0.0)], LINK)
_FROM_SPANS = "source", "target", "first", "last", "score", "language", "number"


def rows_of(links: Records) -> list[Link]:
    return [*map(Link._make, links.tolist())]


def read_links(spans: Records, trellis: Trellis, graph: DecodingGraph) -> Records:
    """The links for some spans of a trellis, with the words that their labels stand for."""
    links, labels = _EMPTY.repeat(len(spans)), spans["label"]
    for name in _FROM_SPANS:
        links[name] = spans[name]
    for network in graph.networks:
        paths, words = labels - network.first_label, network.words
        places = np.flatnonzero((paths >= 0) & (paths < len(network.rows)))
        rows = network.rows[paths[places]]
        links["word"][places] = [words.spellings[row] for row in rows.tolist()]
        links["phonemes"][places] = [words.phonemes[row] for row in rows.tolist()]
        links["bonus"][places] = words.bonuses[rows] + network.shares[paths[places]]
        links["prior"][places], links["is_rare"][places] = words.priors[rows], words.is_rare[rows]
        links["entry"][places] = words.entries[rows]
        links["boundary"][places] = words.boundaries[rows]
        links["is_prefixed"][places] = words.is_prefixed[rows]
    if len(places := np.flatnonzero(labels == NEW_WORD)):
        new_word = cache(partial(_new_word, graph))  # Many links have the same units.
        steps = map(trellis.steps, spans["number"][places].tolist())
        made = np.array(
            [new_word(tuple([s.unit for s in path if s.unit >= 0])) for path in steps], LINK
        )
        for name in set(Link._fields) - set(_FROM_SPANS):
            links[name][places] = made[name]
    return links


def _new_word(graph: DecodingGraph, units: Sequence[int]) -> Link:
    """What some units are: their letters; listed morphs or a listed word in the modes that look
    for those; or else an unknown word.
    """
    network, inventory, parts = graph.networks[0], graph.inventory, graph.inventory.parts
    root = network.new_word_score(units)
    link = Link(0, 0, 0, 0, 0.0, UNKNOWN, prior=network.new_word_prior, root=root, is_new=True)
    names = [inventory.unit_names[unit] for unit in units]
    if names[0].startswith(OWN_LETTER):
        return link._replace(word="".join(name.removeprefix(OWN_LETTER) for name in names))
    bank = parts.lexicon.treebank
    phonemes = [bank.alphabet.by_name[name] for name in names]
    if graph.mode == "morphs":
        morphs, sounds = parts.hierarchy.morphs, bank.encoded(phonemes)
        parses = list(morphs.parses(sounds)) or morphs.parses(sounds, loosely=True)
        if path := max(parses, key=lambda path: path.score, default=None):
            link = link._replace(word=path.spelling, phonemes=" ".join(path.phonemes))
            return link._replace(boundary=path.boundary, is_prefixed=path.is_prefixed)
    if graph.mode != "open" and (entry := parts.commonest_homophone(phonemes)) is not None:
        return link._replace(
            word=bank.word(entry), phonemes=" ".join(bank.phonemes(entry)), entry=entry
        )
    return link._replace(phonemes=" ".join(phonemes))
