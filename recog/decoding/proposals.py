"""A search's likely words as a lattice of words, morphs or letters, for others to rescore."""

import itertools
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lattices.kernels import Record
from lattices.table import ArcTable, concatenate
from lattices.table_builder import TableBuilder
from lattices.to_graph import with_posterior_column
from recog.decoding.input_nodes import InputNodes
from recog.decoding.links import Link, rows_of
from recog.decoding.timing import spoken_time
from recog.decoding.word_lattice import WordLattice
from recog.io.results import Hypothesis, TimedPhone
from recog.lexicon.tree import OPENS_MORPH, ParseTree
from recog.lm.ngram import UNKNOWN
from recog.phones.ipa import as_written

UNITS = ("words", "morphs", "letters")
WORD_END = "|"


class _Unit(NamedTuple):
    """What one edge stands for: a word, or a part of one."""

    label: str | None
    phonemes: Sequence[str] = ()
    phones: Sequence[TimedPhone] = ()
    oov: bool = False  # Of the whole word.


class _Proposals:
    """Collects the edges, each with what a recognizer needs to verify it."""

    def __init__(self, id: str) -> None:
        self.builder, self._id = TableBuilder(f"utterance {id}"), id
        self._units: list[_Unit] = []
        self._input_nodes: dict[Hashable, Hashable] = {}

    def add_node(self, node: Hashable, time: float | None, input_node: Hashable) -> None:
        self.builder.node(node, time)
        self._input_nodes[node] = input_node

    def add_edge(self, source: Hashable, target: Hashable, unit: _Unit, *scores: float) -> None:
        self.builder.arc(source, target, unit.label, *scores)
        self._units.append(unit)

    def finish(self, acoustic_scale: float = 1.0) -> ArcTable:
        columns = {
            "phonemes": (" ".join(unit.phonemes) for unit in self._units),
            "phones": (" ".join(phone.label for phone in unit.phones) for unit in self._units),
            "oov": (unit.oov for unit in self._units),
        }
        input_nodes = map(self._input_nodes.get, self.builder.nodes)
        return self.builder.finish(
            self._id,
            acoustic_scale=acoustic_scale,
            arc_columns={name: np.fromiter(values, object) for name, values in columns.items()},
            node_columns={"input_node": np.fromiter(input_nodes, object)},
        )


def proposed_lattice(
    stretches: Iterable[WordLattice], unit: str, input_nodes: InputNodes | None
) -> ArcTable:
    """An input's word lattices with `language` and `acoustic` apart, and words cut into units.

    Under the table's `acoustic_scale`, a path has its score divided by the n-gram's scale. Without
    `input_nodes`, the caller reads only the labels, scores and times.
    """
    table = concatenate([_stretch_table(stretch, unit, input_nodes) for stretch in stretches])
    return with_posterior_column(table)


def _stretch_table(lattice: WordLattice, unit: str, input_nodes: InputNodes | None) -> ArcTable:
    lattice, scale = lattice.pruned(lattice.beam), lattice.weights.language_scale
    links, nodes = rows_of(lattice.links), lattice.trellis.input.nodes
    proposals, delays = _Proposals(lattice.trellis.input.table.id), lattice.clock.delays

    def add_node(name: Hashable, node: Record) -> None:
        proposals.add_node(name, spoken_time(node, delays), input_nodes and input_nodes.name(node))

    places = {link.target: link.last for link in links}
    places |= {link.source: link.first for link in links}
    for junction in sorted(places):
        add_node(junction, nodes[places[junction]])
    for number, link in enumerate(links):
        units, inner = [_Unit(link.word or None)], list[Record]()
        if input_nodes or unit != "words":
            units, inner = _units(lattice, link, unit)
        names = [link.source, *((number, place) for place in range(len(inner))), link.target]
        for name, node in zip(names[1:], inner, strict=False):
            add_node(name, node)
        language = link.language + link.prior
        scores: tuple[float, ...] = link.score - scale * language, language
        for (source, target), part in zip(itertools.pairwise(names), units, strict=True):
            proposals.add_edge(source, target, part, *scores)
            scores = ()
    return proposals.finish(1 / scale)


def _units(lattice: WordLattice, link: Link, unit: str) -> tuple[list[_Unit], list[Record]]:
    """A link's units, and the nodes of the search at which one ends and the next starts."""
    parts, (trellis, steps, *_) = lattice.graph.vocabulary.model, lattice.heard(link)
    is_cut, input = link.word and unit != "words", trellis.input
    tree = link.tree(parts) if is_cut else ParseTree(())
    phones = lattice.timed_phones(link, tree)
    oov = bool(link.word) and lattice.graph.is_oov(link.word)
    if not is_cut:
        phonemes = link.pronunciation(parts) if link.word else ()
        return [_Unit(link.word or None, phonemes, phones, oov)], []
    units = _cut(link.word, tree, phones, oov, unit)
    # Each phone leads up to the end of its arc in the search. Two may share one.
    ends = [
        input.nodes[input.arcs["target"][step.arc]]
        for step in steps
        for field in ("first_input", "second_input")
        if step.arc >= 0 and input.arcs[field][step.arc] >= 0
    ]
    first, last = lattice.trellis.input.nodes[[link.first, link.last]]
    counts = itertools.accumulate(len(part.phones) for part in units[:-2])
    return units, [*(ends[count - 1] if count else first for count in counts), last]


def single_path_table(hypothesis: Hypothesis, input: ArcTable, unit: str) -> ArcTable:
    """The same, for a parser that finds no alternatives. Its phones are arcs of `input`."""
    units = [
        part
        for word in hypothesis.words
        for part in _cut(word.word, word.tree, word.timed_phones, word.oov, unit)
    ]
    input = replace(input, node_names=np.fromiter(map(input.name, range(len(input.times))), object))
    input = input if input.frames else input.trimmed()  # As the parser had it.
    proposals, node = _Proposals(input.id), input.start
    proposals.add_node(0, None, input.name(node))
    for number, part in enumerate([_Unit(None), *units], 1):
        node = input.targets[part.phones[-1].arc] if part.phones else node
        proposals.add_node(number, None, input.name(node if number <= len(units) else input.end))
        proposals.add_edge(number - 1, number, part, hypothesis.score if number == 1 else 0.0)
    return with_posterior_column(proposals.finish())


def _cut(
    word: str, tree: ParseTree, phones: Sequence[TimedPhone], oov: bool, unit: str
) -> list[_Unit]:
    """A word's units. A skipped phone, or a column without letters, joins the one before it."""
    labels, owners = [word], [0] * len(tree.columns)
    if word != UNKNOWN and unit == "morphs":
        labels, spans = [*map(str, tree.morphs)], enumerate(tree.spans(OPENS_MORPH))
        owners = [number for number, (first, stop) in spans for _ in range(first, stop)]
    elif word != UNKNOWN and unit == "letters":
        labels, sizes = [*word], np.array([len(column.letters) for column in tree.columns])
        owners = np.clip(sizes.cumsum() - np.maximum(sizes, 1), 0, len(word) - 1).tolist()
    phonemes, heard = [list[str]() for _ in labels], [list[TimedPhone]() for _ in labels]
    for owner, column in zip(owners, tree.columns, strict=True):
        phonemes[owner] += [column.phoneme] * bool(column.phoneme)
    owner = 0
    for phone in phones:
        owner = owner if phone.column is None else max(owners[phone.column], owner)
        heard[owner].append(phone)
    rows = zip(labels, map(as_written, phonemes), heard, strict=True)
    return [_Unit(*row, oov) for row in rows] + [_Unit(WORD_END, oov=oov)] * (unit != "words")
