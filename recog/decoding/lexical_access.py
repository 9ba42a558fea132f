"""What the links of a word lattice mean: their words, spellings and language scores."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from recog.decoding.engine import Engine
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import UNKNOWN
from recog.networks.graph import PROPOSED, Graph
from recog.networks.word_table import WordTable
from recog.search.word_lattice import Link, WordLattice
from recog.terminals.lattice import CompiledLattice
from recog.terminals.phone_layer import OWN_LETTER

if TYPE_CHECKING:
    from recog.decoding.speller import Spelled

_REMEMBERED = 30


@dataclass
class Memory:
    """What a search has spelled: the words before its lattice, and the spans in it."""

    words: list["Spelled"] = field(default_factory=list)
    spans: dict[tuple[object, ...], tuple[CompiledLattice, list["Spelled"]]] = field(
        default_factory=dict
    )


class LinkWords:
    """`graphs` are the network's and its extension's. `best` has the words of the best path."""

    def __init__(
        self, found: WordLattice, engine: Engine, graphs: Sequence[Graph], memory: Memory,
        best: Sequence[Link],
    ) -> None:  # fmt: skip
        self.found, self.engine, self.graphs, self._memory = found, engine, graphs, memory
        is_spelling = engine.mode == "open" and not engine.is_letters
        self._roots = [link for link in best if link.label == PROPOSED and is_spelling]
        self._known = [memory.words]  # Before each of those.

    def graph(self, label: int) -> Graph:
        return self.graphs[-1 if self.graphs[-1].first_label <= label < PROPOSED else 0]

    def row(self, link: Link) -> tuple[WordTable, int]:
        """Of a link that is not PROPOSED."""
        graph = self.graph(link.label)
        return graph.words, graph.rows.item(link.label - graph.first_label)

    def said(self, link: Link) -> list[str]:
        """The names of the units of a link that are no skips."""
        names = self.engine.unit_names
        return [names[unit] for unit, _ in self.found.steps(link) if unit >= 0 and names[unit]]

    def phonemes(self, link: Link) -> list[str]:
        alphabet = self.engine.parts.lexicon.treebank.alphabet
        return [alphabet.by_name[name] for name in self.said(link)]

    def name(self, link: Link) -> str:
        """The link's word if that is known without spelling it, or else UNKNOWN."""
        if link.label != PROPOSED:
            words, row = self.row(link)
            return words.spellings[row]
        if self.engine.is_letters and (said := self.said(link))[0].startswith(OWN_LETTER):
            return "".join(name.removeprefix(OWN_LETTER) for name in said)
        if self.engine.mode == "open":
            return UNKNOWN
        tree = self._parsed(link)
        return tree.word or UNKNOWN

    def word(self, link: Link) -> str:
        name = self.name(link)
        if name == UNKNOWN and self.engine.mode == "open" and (spelled := self.spelled(link)[1]):
            return spelled[0].spelling
        return name

    def text(self, link: Link) -> str:
        """What a hypothesis shows of the link: its word, or in that mode its morphs."""
        if self.engine.mode == "morphs":
            return " ".join(map(str, self.tree(link).morphs))
        return self.word(link)

    def tree(self, link: Link) -> ParseTree:
        parts = self.engine.parts
        if link.label != PROPOSED:
            words, row = self.row(link)
            return words.tree(row, parts)
        if self.engine.is_letters and self.engine.mode != "morphs":
            return parts.answerer.any_tree(self.name(link))
        if self.engine.mode == "open" and (spelled := self.spelled(link)[1]):
            from recog.decoding.speller import speller_of

            return speller_of(self.engine).tree(spelled[0])
        return self._parsed(link)

    def _parsed(self, link: Link) -> ParseTree:
        """The phonemes of a proposed word as listed morphs, as a listed word, or bare."""
        parts, phonemes = self.engine.parts, self.phonemes(link)
        lexicon = parts.lexicon
        if self.engine.mode == "morphs":
            morphs, sounds = parts.hierarchy.morphs, lexicon.treebank.encoded(phonemes)
            paths = list(morphs.parses(sounds)) or morphs.parses(sounds, loosely=True)
            if path := max(paths, key=lambda own: own.score, default=None):
                return lexicon.parse_along(*path[:4])
        entry = parts.commonest_homophone(phonemes)
        if entry is None:
            return ParseTree(tuple(lexicon.maker.syllabifier.columns_of_sounds(phonemes)))
        return lexicon.treebank.tree(entry)

    def spelled(self, link: Link) -> tuple[CompiledLattice, list["Spelled"]]:
        """The piece of lattice under a link, and its spellings as an unknown word."""
        return self._spelled(link, self.remembered(link.first))

    def _spelled(
        self, link: Link, earlier: list["Spelled"]
    ) -> tuple[CompiledLattice, list["Spelled"]]:
        from recog.decoding.speller import speller_of

        key = link.first, link.last, *(own.spelling for own in earlier)
        if key not in self._memory.spans:
            piece = self.found.lattice.between(link.first, link.last)
            self._memory.spans[key] = piece, speller_of(self.engine).spell(piece, earlier=earlier)
        return self._memory.spans[key]

    def remembered(self, node: float = math.inf) -> list["Spelled"]:
        """The last distinct new roots of the best path before a node."""
        for link in self._roots[len(self._known) - 1 :]:
            if link.last > node:
                break
            words = [*self._known[-1], *self._spelled(link, self._known[-1])[1][:1]]
            self._known.append(list({own.spelling: own for own in words}.values())[-_REMEMBERED:])
        return self._known[bisect(self._roots, node, key=lambda link: link.last)]

    def root_score(self, link: Link) -> float:
        """What the network's own arcs gave a proposed word."""
        units = [unit for unit, _ in self.found.steps(link) if unit >= 0]
        return self.graphs[0].proposed_score(units)

    def prior(self, link: Link) -> float:
        """What the link's word adds to the language model's answer, unscaled."""
        if link.label == PROPOSED:
            return self.graphs[0].proposed_prior
        words, row = self.row(link)
        return float(words.priors[row])
