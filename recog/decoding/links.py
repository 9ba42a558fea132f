"""The links of a word lattice: their columns, and what a path pays for each."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lattices.kernels import Records
from lattices.table import ArcTable
from recog.lexicon.morph_units import with_morphs
from recog.lexicon.morphs import Morph
from recog.lexicon.tree import ParseTree, tree_of_letters
from recog.model.parts import Parts
from recog.phones.ipa import as_written
from recog.search.trellis import Step, Trellis
from recog.terminals.weights import Weights


class Heard(NamedTuple):
    """The steps of a path through the input of a trellis."""

    trellis: Trellis
    steps: list[Step]
    end: int = -1  # The junction that it is the best path to, if it starts at the first.
    unit_names: Sequence[str] = ()  # If another inventory than the word lattice's has the units.

    def input_labels(self) -> Iterator[tuple[ArcTable, int]]:
        """The label of each arc of the input that the path took, after its piece of the input."""
        input = self.trellis.input
        arcs = input.arcs[[step.arc for step in self.steps if step.arc >= 0]]
        for pair in arcs[["first_input", "second_input"]].tolist():
            for table, arc in (input.input_arc(number) for number in pair if number >= 0):
                yield table, table.labels.item(arc)


class Link(NamedTuple):
    """A word, or what lies between two words. It needs no network to say what it is."""

    source: int = 0  # Junctions. The target is the higher.
    target: int = 0
    first: int = 0  # Nodes of the input.
    last: int = 0
    score: float = 0.0  # All that the link adds to a path.
    word: str = ""  # Empty between words, and UNKNOWN for a new word that is not spelled.
    phonemes: str = ""  # With spaces between them. A new word that was heard in letters has none.
    token: int = -1  # What the language model was asked for.
    language: float = 0.0  # The n-gram's log probability.
    prior: float = 0.0  # The log probability that the word adds to that.
    root: float = 0.0  # A new word's log probability under the n-gram of columns, or of letters.
    length: int = 0  # How many of those it has.
    spelling: float = 0.0  # The log probability of a new word's letters, given its phonemes.
    bonus: float = 0.0  # The part of the score that no weight changes, such as a variant's share.
    is_rare: bool = False  # Whether only the hierarchy lists the word.
    is_new: bool = False  # Whether the search made the word up.
    is_homophone: bool = False  # Whether a new word sounds like a listed word, or like two.
    entry: int = -1  # In the lexicon. With an `affix` or a `tail`, these are as in MorphPath.
    affix: int = -1
    tail: int = -1
    parse: ParseTree | None = None  # A new word's columns.
    morphs: str = ""  # The tokens that an n-gram of morphs has for it, with spaces between them.
    number: int = -1  # Of the link in the trellis that has its steps.
    heard: Heard | None = None  # In place of those, if a second pass has heard the word again.

    def tree(self, parts: Parts | None) -> ParseTree:
        """Without the `parts` of a model of its language, a word has letters and no phonemes."""
        tree = self._own_tree(parts)
        morphs = [*map(Morph.of_token, self.morphs.split())]
        return with_morphs(tree, morphs) if morphs else tree

    def pronunciation(self, parts: Parts | None) -> tuple[str, ...]:
        """The phonemes of its tree as the lexicon writes them, without the tree if that can be."""
        is_whole = self.phonemes and max(self.affix, self.tail) < 0
        return as_written(self.phonemes.split() if is_whole else self._own_tree(parts).phonemes)

    def _own_tree(self, parts: Parts | None) -> ParseTree:
        if parts is None:
            return tree_of_letters(self.word)
        if self.parse:
            return self.parse
        if max(self.affix, self.tail) >= 0:
            return ParseTree(parts.hierarchy.morphs.columns(self.entry, self.affix, self.tail))
        if self.entry >= 0:
            return parts.lexicon.treebank.tree(self.entry)
        return parts.answerer.any_tree(self.word, self.phonemes.split())


# Many links are an array with a named column for each field of Link.
_TYPES = {int: "i4", float: "f8", bool: "?"}
LINK = np.dtype([(name, _TYPES.get(kind, "O")) for name, kind in Link.__annotations__.items()])


def rows_of(links: Records) -> list[Link]:
    return [*map(Link._make, links.tolist())]


def as_known(link: Link) -> Link:
    """A new word as it is when it comes again: it need not be made up a second time."""
    return Link(word=link.word, phonemes=link.phonemes, is_rare=True, parse=link.parse)


def word_score(link: Any, weights: Weights, mode: str = "open") -> Any:
    """What a word adds to a path beside how it was heard, for a Link or a recarray of many."""
    if mode == "sublexical":
        return weights.sublexical_scale * link.root + weights.sublexical_bonus
    made_up = (
        weights.root_scale * link.root
        + weights.column_bonus * link.length
        + weights.spelling_scale * link.spelling
        + weights.homophone_bonus * link.is_homophone
    )
    listed = weights.word_scores(link.prior, link.is_rare, link.is_new) + link.bonus
    return weights.language_scale * link.language + listed + made_up
