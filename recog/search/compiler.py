"""From a lattice in a recognizer's own symbols to one in a phone layer's terminals."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from lattices.kernels import Floats, Ints, Records
from lattices.table import NO_LABEL, ArcTable
from recog._util.ragged import Ragged, offsets_of
from recog.errors import RecogError, log
from recog.hierarchy.units import Terminal
from recog.phones.features import PAUSE
from recog.phones.symbols import Symbols
from recog.search.lattice import (
    INPUT_ARC,
    INPUT_NODE,
    CompiledLattice,
    InputPiece,
    arrange,
    score_word_ends,
)
from recog.search.uncertainty import Excerpt, uncertainty_of
from recog.terminals.boundaries import boundary_scores
from recog.terminals.frame_network import FrameNetwork
from recog.terminals.gaps import TICK_SECONDS
from recog.terminals.weights import Weights

_MOMENT_SECONDS = 0.03  # No phone of an HMM recognizer is shorter.
_PAUSE_SECONDS = 0.4
_MOST_UNMAPPED = 0.1  # Of an input's labels. Up to this, the paths through them are left out.
_TIMING = "first_phone", "first_tick", "last_phone", "last_tick"

# Gives the table to search in place of one with a matrix, from that table, its excerpt's frames if
# it is a piece, and the uncertainty at each frame boundary.
Corrector = Callable[[ArcTable, Floats | None, Floats], ArcTable]


def symbol_counts(table: ArcTable) -> dict[str, int]:
    counts = np.bincount(table.labels + 1, minlength=len(table.symbols) + 1)[1:]
    return dict(zip(table.symbols, counts.tolist(), strict=True))


def describe_unmapped(counts: Mapping[str, int]) -> str:
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    listed = ", ".join(f"{symbol[:30]!r} ({count}×)" for symbol, count in ranked[:20])
    more = f" and {len(ranked) - 20} more" if len(ranked) > 20 else ""
    remedy = "Correct them, map them with --phone-map FILE, or choose another --phone-layer."
    if all(symbol.isdecimal() for symbol in counts):
        remedy = "These are numbers: name them with --symbols FILE."
    return f"unknown phones: {listed}{more}. {remedy}"


def arc_scores(
    weights: Weights, arcs: Records, acoustic: Floats, phones: Ints, uncertainty: Floats
) -> Floats:
    """Weigh some arcs, which have these scores in the input and so many phones each.

    `uncertainty` is for each node. All paths cross all times, so scaling by it favours none.
    """
    trust = weights.trust(uncertainty)
    scores = acoustic * (trust * weights.sharpness(uncertainty))[arcs["source"]]
    return (
        scores + weights.phone_bonus * phones * trust[arcs["target"]]
        if weights.phone_bonus
        else scores
    )


def pair_table(terminals: Sequence[Terminal], more: Sequence[tuple[str, str, str]] = ()) -> Ints:
    """The terminal of each two phones, or -1. `more` has two phones that make a single one."""
    phones = {terminal[0]: n for n, terminal in enumerate(terminals) if len(terminal) == 1}
    pairs = {terminal: n for n, terminal in enumerate(terminals) if len(terminal) == 2}
    pairs |= {(first, second): phones[whole] for first, second, whole in more}
    table = np.full((len(phones) + 1, len(phones) + 1) if pairs else (0, 0), -1, np.int32)
    for (first, second), terminal in pairs.items():
        table[phones[first], phones[second]] = terminal
    return table


class LatticeCompiler:
    """Turns lattices of one symbol table into lattices of one phone layer's terminals.

    `is_english` says whether the layer's phones are ARPAbet's. Arcs that no path within `beam` of
    the best crosses are left out. An exact layer gives `after_word`, as `score_word_ends` takes it.
    """

    def __init__(
        self,
        symbols: Symbols,
        terminals: Sequence[Terminal],
        is_english: bool,
        weights: Weights,
        beam: float,
        boundaries: FrameNetwork | None = None,
        corrector: Corrector | None = None,
        after_word: Floats | None = None,
    ) -> None:
        self._after_word = after_word
        self._boundaries, self._corrector = boundaries, corrector
        phones = {terminal[0]: n for n, terminal in enumerate(terminals) if len(terminal) == 1}
        self._pairs = pair_table(terminals, symbols.halves(phones, is_english))
        self._pauses_part_words = symbols.script.is_unspaced
        self._weights, self._beam, self._pause = weights, float(beam), phones.get(PAUSE, -1)
        # For each symbol, and last for no label: the strings of phones that it may stand for.
        readings = [ways or () for ways in symbols.translations(phones, is_english)] + [((),)]
        self._unmapped = {s for s, ways in zip(symbols.names, readings, strict=False) if not ways}
        self._chains = Ragged.of(
            [phones[phone] for phone in way] or [NO_LABEL] for ways in readings for way in ways
        )
        firsts = offsets_of([len(ways) for ways in readings])
        self._choices = Ragged(np.arange(firsts[-1]), firsts)
        # Most tables have one phone at most for each symbol that is ever used.
        is_plain = self._chains.lengths.max() == 1 and self._choices.lengths.max() == 1
        self._plain = np.append(self._chains.values, 0)[firsts[:-1]] if is_plain else None

    @property
    def maps_all(self) -> bool:
        return not self._unmapped

    def unmapped(self, table: ArcTable) -> dict[str, int]:
        """The table's symbols that have no mapping, with their counts."""
        counts = symbol_counts(table) if self._unmapped else {}
        return {name: count for name, count in counts.items() if count and name in self._unmapped}

    def compile(
        self, table: ArcTable, before: CompiledLattice | None = None, excerpt: Excerpt | None = None
    ) -> CompiledLattice:
        """Compile a lattice, or the next piece of one after the pieces `before` it.

        A piece of a matrix is an `excerpt`. Paths through a symbol without a mapping are left out,
        and it is an error if that is all paths.
        """
        numbers = np.arange(len(table.times))
        if not table.frames:
            table, numbers = table.trimmed(), numbers[table.useful_nodes()]
        uncertainty, given = self._uncertainty(table, excerpt), table
        if self._corrector and _has_frames(table):
            table = self._corrector(table, excerpt.scores if excerpt else None, uncertainty)
            numbers = numbers if table is given else np.full(len(table.times), -1)
        nodes, arcs = self._translated(table, _at_nodes(uncertainty, table), numbers)
        beam = self._beam * max(float(nodes["trust"].max()), 1.0)
        nodes, arcs = arrange(nodes, arcs, beam)
        if not len(nodes):
            raise RecogError(describe_unmapped(self.unmapped(table)))
        self._score_boundaries(table, excerpt, nodes, arcs)
        piece = CompiledLattice(nodes, arcs, (InputPiece(0, table),))
        before = before or piece.start()
        if self._after_word is not None:  # An exact layer reads no times.
            score_word_ends(nodes, arcs, self._after_word)
        elif (piece := replace(piece, spacing=before.spacing.after(piece))).spacing.is_even:
            for name in _TIMING:
                arcs[name] = 0
        return before.extended(piece, self._pairs, beam)

    def _score_boundaries(
        self, table: ArcTable, excerpt: Excerpt | None, nodes: Records, arcs: Records
    ) -> None:
        if not (self._boundaries and _has_frames(table) and self._boundaries.reads(table)):
            return
        assert table.frames
        matrix = excerpt.scores if excerpt else table.frames.scores
        labelled = np.flatnonzero(arcs["terminal"] >= 0)
        times = nodes["time"][arcs["source"][labelled]]
        frames, owners = np.unique(frames_at(times, table, len(matrix)), return_inverse=True)
        scores = boundary_scores(self._boundaries, table, matrix, frames)[owners]
        arcs["goes_on"][labelled], arcs["starts_word"][labelled] = scores.T

    def _uncertainty(self, table: ArcTable, excerpt: Excerpt | None) -> Floats:
        """The recognizer's uncertainty at each frame boundary, or one value for all."""
        weights = self._weights
        if not (weights.reads_uncertainty and table.frames and _has_frames(table)):
            return np.array([weights.usual_uncertainty])
        return uncertainty_of(
            excerpt or table.frames, weights.usual_uncertainty, weights.timing_share
        )

    def _translated(
        self, table: ArcTable, uncertainty: Floats, numbers: Ints
    ) -> tuple[Records, Records]:
        """The nodes, and an arc for each phone of each way to say each symbol, sorted by source."""
        if self._plain is None or self.unmapped(table):
            arcs, times, owners = self._spelled_out(table)
            uncertainty, numbers = uncertainty[owners], numbers[owners]
        else:
            arcs, times = np.zeros(len(table.labels), INPUT_ARC), table.times
            arcs["source"] = table.sources
            arcs["target"] = table.targets
            arcs["score"] = table.scores()
            arcs["terminal"], arcs["first_input"] = self._plain[table.labels], np.arange(len(arcs))
        if self._pauses_part_words:  # Or else a long input might be a single word.
            is_long = times[arcs["target"]] - times[arcs["source"]] >= _PAUSE_SECONDS
            is_pause = is_long & (arcs["terminal"] < 0)
            arcs["terminal"][is_pause], arcs["first_input"][is_pause] = self._pause, -1
        is_labelled = arcs["terminal"] >= 0
        arcs["score"] = arc_scores(self._weights, arcs, arcs["score"], is_labelled, uncertainty)
        arcs["second_input"] = -1
        nodes = np.zeros(len(times), INPUT_NODE)
        nodes["time"], nodes["uncertainty"], nodes["input_node"] = times, uncertainty, numbers
        nodes["trust"] = self._weights.trust(uncertainty)
        is_exact = table.origin in ("ctc", "frames", "timit")
        moments = times if is_exact else (times + 1e-6) // _MOMENT_SECONDS
        np.cumsum(moments[1:] != moments[:-1], out=nodes["moment"][1:])
        if not np.isnan(times).any():
            arcs["first_phone"] = arcs["last_phone"] = arcs["terminal"] * is_labelled
            arcs["first_tick"] = arcs["last_tick"] = _ticks(times, table)[arcs["source"]]
        return nodes, arcs

    def _spelled_out(self, table: ArcTable) -> tuple[Records, Floats, Ints]:
        """The arcs and times where a symbol has several phones or ways; each node's input node."""
        scores = table.scores()
        choices = self._choices.take(table.labels % self._choices.rows)
        chains = self._chains.take(choices.values)
        origin = np.repeat(np.repeat(np.arange(len(scores)), choices.lengths), chains.lengths)
        size = np.repeat(chains.lengths, chains.lengths)
        place = np.arange(len(origin)) - np.repeat(chains.offsets[:-1], chains.lengths)
        arcs = np.zeros(len(origin), INPUT_ARC)
        arcs["terminal"], arcs["score"] = chains.values, scores[origin] * (place == 0)
        # A subword's boundary falls between words, so its first letter stands for the subword.
        opens = np.repeat(chains.values[chains.offsets[:-1]] == self._pause, chains.lengths)
        arcs["first_input"] = np.where(place == (opens & (size > 1)), origin, -1)
        sources, targets, times = table.sources[origin], table.targets[origin], table.times
        owners = np.arange(len(times))
        if len(inner := np.flatnonzero(place)):
            # Such a symbol needs nodes of its own, which follow the nodes of its source's time.
            before, after = times[sources[inner]], times[targets[inner]]
            runs = np.append(0, np.cumsum(times[1:] != times[:-1]))
            is_flat = (runs[table.sources] == runs[table.targets]).any()
            keys = owners if is_flat else runs
            order = np.argsort(np.append(keys, keys[sources[inner]]), kind="stable")
            owners = np.append(owners, sources[inner])[order]
            times = np.append(times, before + (after - before) * place[inner] / size[inner])[order]
            sources[inner] = targets[inner - 1] = len(table.times) + np.arange(len(inner))
            rank = np.argsort(order).astype(np.int32)
            sources, targets = rank[sources], rank[targets]
        arcs["source"], arcs["target"] = sources, targets
        return arcs.take(np.argsort(sources, kind="stable")), times, owners


class UnmappedSymbols:
    """Counts an input's labels that have no mapping, over all its pieces."""

    def __init__(self) -> None:
        self._counts, self._labels = Counter[str](), 0

    def compile(
        self,
        compiler: LatticeCompiler,
        table: ArcTable,
        before: CompiledLattice | None = None,
        excerpt: Excerpt | None = None,
        *,
        is_last: bool = True,
    ) -> CompiledLattice:
        """`LatticeCompiler.compile`, with a warning for each such symbol, and in the end an error
        if they are too many.
        """
        counts = self._counts + Counter(compiler.unmapped(table))
        labels = self._labels + int(np.count_nonzero(table.labels != NO_LABEL))
        if is_last and counts.total() > _MOST_UNMAPPED * labels:
            raise RecogError(describe_unmapped(counts))
        lattice = compiler.compile(table, before, excerpt)
        if len(counts) > len(self._counts):
            log.warning(f"{table.id}: paths were left out for {describe_unmapped(counts)}")
        self._counts, self._labels = counts, labels
        return lattice


def _has_frames(table: ArcTable) -> bool:
    """Whether it has a CTC matrix, and times that tell its frames."""
    is_timed = table.frame_shift and not np.isnan(table.times).any()
    return bool(table.frames and table.origin == "ctc" and is_timed)


def _at_nodes(by_frame: Floats, table: ArcTable) -> Floats:
    if len(by_frame) == 1:
        return by_frame.repeat(len(table.times))
    frames = np.round((table.times - table.times.min()) / table.frame_shift).astype(int)
    return by_frame.take(frames, mode="clip")


def frames_at(times: Floats, table: ArcTable, frames: int) -> Ints:
    """The rows for some times, in a matrix of so many frames that ends where the table does."""
    rows = frames - np.round((table.times.max() - times) / table.frame_shift).astype(int)
    return np.clip(rows, 0, frames - 1)


def _ticks(times: Floats, table: ArcTable) -> Ints:
    """A CTC matrix is counted in frames, however long its user says that they are."""
    tick = table.frame_shift if table.origin == "ctc" and table.frame_shift > 0 else TICK_SECONDS
    return (np.rint((times - min(times.min(), 0)) / tick).astype(np.int64) % 2**30).astype(np.int32)
