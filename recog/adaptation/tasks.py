"""The work of phone-layer training that is shared out among cores, or a cluster's workers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from lattices.kernels import Floats
from lattices.table import ArcTable
from recog._util.parallel import Workers
from recog._util.views import View, chosen
from recog.acoustics.pieces import Piece
from recog.decoding import alignment
from recog.decoding.confidence import Posteriors
from recog.decoding.graph_cache import GraphCache
from recog.decoding.options import SearchOptions
from recog.decoding.stream import Stream, word_lattices
from recog.decoding.word_lattice import SecondPass, WordLattice
from recog.errors import RecogError
from recog.hierarchy.units import AlignedStep
from recog.lm.reading import NGramFile
from recog.model import Model
from recog.networks.extra_words import ExtraWords
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.phones.ipa import Alternatives
from recog.search.compiler import frames_at
from recog.search.uncertainty import uncertainty_of
from recog.terminals.boundaries import Onsets, train_boundaries
from recog.terminals.corrections import Said, doubts_of
from recog.terminals.gaps import BOUNDARY, NO_GAPS, Gap
from recog.terminals.phone_layer import LETTERS, OWN_LETTER, AlignedWord, LayerSource, PhoneLayer
from recog.terminals.phone_tables import own_letter_unit
from recog.terminals.scores import gap_cells

_LEAST_MEAN_DOUBT = 0.02  # A matrix with less teaches the corrections next to nothing.
_LARGEST_TASK = 1000  # A cluster's worker holds all of a task's examples at once.
# A corpus has the same few steps and gaps again and again, so each is made once.
_step, _gap = cache(AlignedStep), cache(Gap)

Alignments = Sequence[list[AlignedWord]]  # One for each example.


class Setting(NamedTuple):
    """What every task needs, and a cluster's workers get once."""

    model: Model
    phone_map: Mapping[str, Alternatives]
    second_passes: tuple[SecondPass, ...] = ()
    ngram: NGramFile | None = None  # In place of the model's.

    def graphs(self, layer: PhoneLayer | None, mode: str | None = None) -> GraphCache:
        options = SearchOptions(mode=mode, warns=False, phone_map=self.phone_map)
        vocabulary = Vocabulary(self.model.parts, [self.ngram])
        return GraphCache(vocabulary, LayerSource.of(layer) if layer else None, options)


class Example(NamedTuple):
    """An utterance with its words."""

    piece: Piece
    words: list[str]
    trusted: list[bool] | None = None  # For each word, if the words are the decoder's own.


class Transcript(NamedTuple):
    """The decoder's best words for an utterance."""

    words: list[str]
    posteriors: list[float]


def decoded(
    graphs: GraphCache, piece: Piece, second_passes: Sequence[SecondPass] = ()
) -> WordLattice:
    (lattice,) = word_lattices(Stream(graphs, ExtraWords(), second_passes), [piece])
    return lattice


def share_out(
    workers: Workers[Setting],
    task: Callable[..., list[Any]],
    examples: Sequence[Example],
    **arguments: Any,
) -> list[Any]:
    """Run a task on the examples, and return its results for them in order.

    Each batch builds a graph of its own, so there are no more than can run at once.
    """
    size = min(max(-(-len(examples) // workers.share), 1), _LARGEST_TASK)
    batches = (examples[start : start + size] for start in range(0, len(examples), size))
    return [
        result for batch in workers.map(partial(task, **arguments), batches) for result in batch
    ]


def align(
    setting: Setting, examples: Sequence[Example], layer: PhoneLayer
) -> list[list[AlignedWord] | RecogError]:
    """Align each example's words with its phones."""
    graphs, model = setting.graphs(layer), setting.model
    said = [word for example in examples for word in example.words]
    known = cache(lambda vocabulary: alignment.KnownWords(vocabulary, said))
    results: list[list[AlignedWord] | RecogError] = []
    timing = cache(_timing_gaps)
    for piece, words, trusted in examples:
        try:
            inventory, vocabulary = graphs.hearing(piece)
            input = graphs.compile(piece.table, inventory)
            if not vocabulary.model:  # Without phonemes there is nothing to count.
                results.append([])
                continue
            lattice = alignment.align(
                timing(inventory), input, words, known(vocabulary), variants=False
            )
            is_spelled = inventory.source.is_for_letters
            is_listed = [is_spelled or link.word in model for link in lattice.best.words]
            results.append(list(_aligned_words(lattice, iter(trusted or is_listed))))
        except RecogError as error:
            results.append(RecogError(f"utterance {piece.table.id}: {error}"))
    return results


def _timing_gaps(inventory: Inventory) -> Inventory:
    """The search notes the phones' times only if it has scores for gaps, so give it flat ones."""
    if len(inventory.scores.gaps) > 1:
        return inventory
    size = 1 + sum(len(terminal) == 1 for terminal in inventory.terminals)
    flat = np.zeros((size, size, *NO_GAPS.shape[2:]), NO_GAPS.dtype)
    scores = inventory.scores._replace(gaps=flat)
    return replace(inventory, compiled=inventory.compiled._replace(scores=scores))


def _aligned_words(lattice: WordLattice, trusted: Iterator[bool]) -> Iterator[AlignedWord]:
    """The best path as a phone layer counts it."""
    inventory, links, arcs = lattice.graph.inventory, lattice.best.links, lattice.trellis.input.arcs
    steps = lattice.trellis.step_table(np.array([link.number for link in links]))
    heard = arcs.take(steps.arcs) if len(arcs) else np.zeros(len(steps.arcs), arcs.dtype)
    cells = gap_cells(steps.contexts, heard["first_phone"], heard["first_tick"])
    rows = np.column_stack(
        [steps.units, np.where(steps.arcs < 0, 0, heard["terminal"]), *cells]
    ).tolist()
    times = lattice.trellis.input.nodes["time"][heard["source"]].tolist()
    bounds = np.searchsorted(steps.owners, np.arange(len(links) + 1)).tolist()
    terminals, units, is_trusted = inventory.terminals, inventory.parts.units.listed, True
    for link, first, stop in zip(links, bounds, bounds[1:], strict=False):
        aligned, gaps, onsets = list[AlignedStep](), [], []
        for step, (number, terminal, before, after, ticks, crossed) in enumerate(
            rows[first:stop], first
        ):
            if number >= 0 and inventory.unit_names[number].startswith(OWN_LETTER):
                unit = own_letter_unit(initial=not any(earlier.unit for earlier in aligned))
                aligned.append(_step(unit, terminals[terminal]))
            else:
                aligned.append(_step(units[number] if number >= 0 else None, terminals[terminal]))
            if terminal and before and after:
                gaps.append(_gap(crossed, terminals[before][0], terminals[after][0], ticks))
                onsets.append(times[step])
        is_trusted = next(trusted) if link.word else is_trusted
        yield AlignedWord(link.word, tuple(aligned), is_trusted, tuple(gaps), tuple(onsets))


def tables_of(examples: Sequence[Example]) -> Sequence[ArcTable]:
    return View(attrgetter("piece.table"), examples)


def counted(prior: PhoneLayer, examples: Sequence[Example], alignments: Alignments) -> PhoneLayer:
    """A layer after some aligned examples. Matrices of phones also teach it where words start."""

    def onsets(table: ArcTable, words: list[AlignedWord]) -> Onsets:
        assert table.frames
        times = np.array([time for word in words for time in word.onsets])
        crossed = np.array([gap.crossed for word in words for gap in word.gaps], int)
        frames = frames_at(times, table, len(table.frames.scores))
        return Onsets(table, frames, crossed & BOUNDARY > 0)

    layer, tables = prior.after(alignments), tables_of(examples)
    is_timed = (table.frames and table.frame_shift for table in tables)
    timed = chosen(View(onsets, tables, alignments), is_timed)
    boundaries = train_boundaries(timed) if layer.weights.gap_scale else None
    return replace(layer, boundaries=boundaries or prior.boundaries)


def said(examples: Sequence[Example], alignments: Alignments) -> Sequence[Said]:
    def of(table: ArcTable, words: list[AlignedWord]) -> Said:
        return Said(table, [unit.phoneme for word in words for unit, _ in word.steps if unit])

    return View(of, tables_of(examples), alignments)


def spelled(setting: Setting, examples: Sequence[Example], layer: PhoneLayer) -> Sequence[Said]:
    """The matrices of single letters in which the recognizer is in doubt, with the right ones."""
    graphs, weights, tables = setting.graphs(layer), layer.weights, tables_of(examples)
    kept = []  # Without the tables, which are read again when they are needed.
    for number, (piece, words, _) in enumerate(examples):
        table, symbols = piece.table, graphs.symbols(piece.table)
        if not (table.frames and symbols.kind == LETTERS):
            continue
        usual = weights.usual_uncertainty
        doubts = doubts_of(uncertainty_of(table.frames, usual, weights.timing_share), usual)
        if doubts.mean() > _LEAST_MEAN_DOUBT:
            names = dict(zip(symbols.plain_texts[::-1], symbols.names[::-1], strict=True))
            text = "".join(symbols.script.spell(word) + " " * (" " in names) for word in words)
            kept.append((number, [names.get(c, c).lower() for c in text], doubts))

    def with_table(row: tuple[int, list[str], Floats]) -> Said:
        number, labels, doubts = row
        return Said(tables[number], labels, doubts)

    return View(with_table, kept)


def transcribe(
    setting: Setting, examples: Sequence[Example], layer: PhoneLayer
) -> list[Transcript]:
    graphs, results = setting.graphs(layer), []
    for example in examples:
        lattice = decoded(graphs, example.piece)
        links, posteriors = lattice.best.words, Posteriors(lattice)
        words = [link.word for link in links]
        results.append(
            Transcript(words, [posteriors.by_word(link).get(link.word, 0.0) for link in links])
        )
    return results
