"""From a lattice in a recognizer's own symbols to one in a phone layer's terminals."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from lattices.kernels import Floats, Ints
from lattices.table import NO_LABEL, ArcTable
from recog._util.ragged import Ragged, offsets_of
from recog.errors import RecogError
from recog.hierarchy.units import Terminal
from recog.phones.features import PAUSE
from recog.phones.symbols import Symbols
from recog.terminals.gaps import TICK_SECONDS
from recog.terminals.lattice import ARC, NODE, CompiledLattice, arrange
from recog.terminals.uncertainty import local_uncertainty, losses_and_labels
from recog.terminals.weights import Weights

_MOMENT_SECONDS = 0.03  # No phone of an HMM recognizer is shorter.
# Times are taken to be made up if this share of the gaps between phones are equal.
_EVENLY_SPACED = 0.75
_TIMING = "first_phone", "first_tick", "last_phone", "last_tick"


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


class Spacing:
    """The gaps between the phones of a lattice's best path, counted piece by piece."""

    def __init__(self) -> None:
        self._gaps: Counter[int] = Counter()
        self._last: list[int] = []

    def add(self, piece: CompiledLattice) -> None:
        best = piece.arcs[piece.best_arcs()]
        ticks = list(
            dict.fromkeys(self._last + best["first_tick"][best["first_phone"] > 0].tolist())
        )
        self._gaps.update(later - tick for tick, later in pairwise(ticks))
        self._last = ticks[-1:]

    @property
    def is_even(self) -> bool:
        return max(self._gaps.values(), default=0) >= _EVENLY_SPACED * self._gaps.total()


class LatticeCompiler:
    """Compiles lattices of one symbol table for one phone layer.

    `is_english` says whether the layer's phones are ARPAbet's. Arcs that no path within `beam` of
    the best crosses are left out.
    """

    def __init__(
        self, symbols: Symbols, terminals: Sequence[Terminal], is_english: bool, weights: Weights,
        beam: float,
    ) -> None:  # fmt: skip
        phones = {own[0]: number for number, own in enumerate(terminals) if len(own) == 1}
        self._pairs = np.full((len(phones) + 1, len(phones) + 1), -1, np.int32)
        for number, terminal in enumerate(terminals):
            if len(terminal) == 2:
                self._pairs[phones[terminal[0]], phones[terminal[1]]] = number
        for first, second, whole in symbols.halves(phones, is_english):
            self._pairs[phones[first], phones[second]] = phones[whole]
        self._pairs = self._pairs if (self._pairs >= 0).any() else np.zeros((0, 0), np.int32)
        self._weights, self._beam, self._pause = weights, float(beam), phones.get(PAUSE, -1)
        ways = [*symbols.translations(phones, is_english), ((),)]  # The last is for no label.
        self._unmapped = {name for name, own in zip(symbols.names, ways, strict=False) if not own}
        self._chains = Ragged.of(
            [phones[phone] for phone in way] or [NO_LABEL] for own in ways for way in own or ()
        )
        firsts = offsets_of([len(own or ()) for own in ways])
        self._choices = Ragged(np.arange(firsts[-1]), firsts)
        # Most tables have one phone at most for each symbol that is ever used.
        is_plain = self._chains.lengths.max() == 1 and self._choices.lengths.max() == 1
        self._plain = np.append(self._chains.values, 0)[firsts[:-1]] if is_plain else None

    def unmapped(self, table: ArcTable) -> dict[str, int]:
        counts = symbol_counts(table) if self._unmapped else {}
        return {name: count for name, count in counts.items() if count and name in self._unmapped}

    def compile(
        self,
        table: ArcTable,
        before: CompiledLattice | None = None,
        spacing: Spacing | None = None,
        uncertainty: Floats | None = None,
    ) -> CompiledLattice:
        """Compile a lattice, or the next piece of one after the pieces `before` it.

        `spacing` carries on from piece to piece. `uncertainty`, for each frame boundary, replaces
        what the piece's own frames would give. Paths through a symbol without a mapping are left
        out, and it is an error if that is all paths.
        """
        table = table if table.frames else table.trimmed()
        nodes, arcs = self._translated(table, uncertainty)
        beam = self._beam * max(float(nodes["trust"].max()), 1.0)
        nodes, arcs = arrange(nodes, arcs, beam)
        if not len(nodes):
            raise RecogError(describe_unmapped(self.unmapped(table)))
        piece, spacing = CompiledLattice(nodes, arcs, ((0, table),)), spacing or Spacing()
        spacing.add(piece)
        for name in _TIMING if spacing.is_even else ():
            arcs[name] = 0
        return (before or piece.start()).extended(piece, self._pairs, beam)

    def _uncertainty(self, table: ArcTable, given: Floats | None) -> Floats:
        """For each node."""
        usual = self._weights.usual_uncertainty
        if given is None and table.frames and table.origin == "ctc" and self.reads_uncertainty:
            given = local_uncertainty(losses_and_labels(table.frames), usual)
        if given is None or not table.frame_shift or np.isnan(table.times).any():
            return np.full(len(table.times), usual)
        frames = np.round((table.times - table.times.min()) / table.frame_shift).astype(int)
        return given[np.minimum(frames, len(given) - 1)]

    @property
    def reads_uncertainty(self) -> bool:
        return bool(self._weights.sharpening or self._weights.caution)

    def _translated(self, table: ArcTable, given: Floats | None) -> tuple[Ints, Ints]:
        """The nodes, and an arc for each phone of each way to say each symbol, sorted by source."""
        weights, uncertainty = self._weights, self._uncertainty(table, given)
        trust, scores = weights.trust(uncertainty), table.scores(table.acoustic_scale)
        scales = trust * weights.sharpness(uncertainty)
        scores *= scales[table.sources]  # All paths cross all times, so this favours none.
        if self._plain is None or self.unmapped(table):
            arcs, times, owners = self._spelled_out(table, scores)
            uncertainty, trust = uncertainty[owners], trust[owners]
        else:
            arcs, times = np.zeros(len(scores), ARC), table.times
            arcs["source"], arcs["target"], arcs["score"] = table.sources, table.targets, scores
            arcs["terminal"], arcs["first_input"] = self._plain[table.labels], np.arange(len(arcs))
        arcs["second_input"] = -1
        is_labelled = arcs["terminal"] >= 0
        if weights.phone_bonus:
            arcs["score"] += weights.phone_bonus * is_labelled * trust[arcs["target"]]
        nodes = np.zeros(len(times), NODE)
        nodes["time"], nodes["trust"], nodes["uncertainty"] = times, trust, uncertainty
        is_exact = table.origin in ("ctc", "frames", "timit")
        moments = times if is_exact else (times + 1e-6) // _MOMENT_SECONDS
        np.cumsum(moments[1:] != moments[:-1], out=nodes["moment"][1:])
        if not np.isnan(times).any():
            arcs["first_phone"] = arcs["last_phone"] = arcs["terminal"] * is_labelled
            arcs["first_tick"] = arcs["last_tick"] = _ticks(times, table)[arcs["source"]]
        return nodes, arcs

    def _spelled_out(self, table: ArcTable, scores: Floats) -> tuple[Ints, Floats, Ints]:
        """The arcs and times where a symbol has several phones or ways; each node's input node."""
        choices = self._choices.take(table.labels % self._choices.rows)
        chains = self._chains.take(choices.values)
        origin = np.repeat(np.repeat(np.arange(len(scores)), choices.lengths), chains.lengths)
        size = np.repeat(chains.lengths, chains.lengths)
        place = np.arange(len(origin)) - np.repeat(chains.offsets[:-1], chains.lengths)
        arcs = np.zeros(len(origin), ARC)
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


def _ticks(times: Floats, table: ArcTable) -> Ints:
    """A CTC matrix is counted in frames, however long its user says that they are."""
    tick = table.frame_shift if table.origin == "ctc" and table.frame_shift > 0 else TICK_SECONDS
    return (np.round((times - min(times.min(), 0)) / tick) % 2**30).astype(np.int32)
