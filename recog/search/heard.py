"""A lattice as the kernel reads it: arcs of a phone layer's terminals, grouped by their ends."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lattices.algorithms import backward, forward
from lattices.table import NO_LABEL, ArcTable
from recog.errors import RecogError
from recog.kernels import Floats, Ints, kernel
from recog.layers.gaps import TICK_SECONDS
from recog.layers.phone_layer import Weights
from recog.layers.units import Terminal
from recog.phones.features import Alternatives
from recog.phones.sets import translate
from recog.ragged import Ragged, offsets_of

# `first` and `second` are the arcs of the input that a terminal was made from, or -1. `head`
# and `tail` are its first and last phone, each with the tick at which it starts, or 0 if untimed.
HEARD = np.dtype(
    [("source", "i4"), ("terminal", "i4"), ("first", "i4"), ("second", "i4"), ("weight", "f8"),
     ("head", "i4"), ("head_tick", "i4"), ("tail", "i4"), ("tail_tick", "i4")]
)  # fmt: skip
TIMING = ["head", "head_tick", "tail", "tail_tick"]
# `outlook` is the best score from here to the end. `rival` marks a node at the same moment as the
# node before it, so that the two compete under one beam.
NODE = np.dtype([("arcs", "i8"), ("outlook", "f8"), ("rival", "i8")])

_MOST_NODES_BETWEEN_A_PAIR = 24
_MOMENT_SECONDS = 0.03  # No phone of an HMM recognizer is shorter.
# Times are taken to be made up if this share of the gaps between phones are equal.
_EVENLY_SPACED = 0.75


@dataclass(frozen=True, eq=False)
class Heard:
    table: ArcTable  # The input.
    nodes: np.ndarray  # One more than there are, to end the last node's arcs.
    arcs: np.ndarray
    times: Floats

    def time(self, node: int) -> float | None:
        return None if math.isnan(self.times[node]) else float(self.times[node])

    def best_arcs(self) -> list[int]:
        """The lattice's own best path. Each node's best arc comes first."""
        firsts = self.nodes["arcs"][1:-1]
        steps = list(zip(firsts.tolist(), self.arcs["source"][firsts].tolist(), strict=True))
        arcs, node = [], len(steps)
        while node:
            arc, node = steps[node - 1]
            arcs.append(arc)
        return arcs[::-1]

    def between(self, first: int, last: int, beam: float = math.inf) -> "Heard":
        """The paths from one node to another."""
        ends = np.repeat(np.arange(first, last + 1), np.diff(self.nodes["arcs"][first : last + 2]))
        arcs = self.arcs[self.nodes["arcs"][first] : self.nodes["arcs"][last + 1]]
        inside = arcs["source"] >= first
        arcs, ends = arcs[inside], ends[inside] - first
        arcs["source"] -= first
        return _arranged(self.table, arcs, ends, self.times[first : last + 1], beam)

    def during(self, start: float | None, end: float | None) -> "Heard":
        """The paths between two times, from and to the likeliest nodes of about those times."""
        if start is None and end is None:
            return self
        if np.isnan(self.times).any():
            raise RecogError("the lattice has no times. Spell all of it, or give its nodes times.")
        start, end = (
            self.times[0] if start is None else start,
            self.times[-1] if end is None else end,
        )
        ends = np.repeat(np.arange(len(self.times)), np.diff(self.nodes["arcs"]))
        path = [0, *ends[self.best_arcs()]]
        first, last = (min(path, key=lambda node: abs(self.times[node] - t)) for t in (start, end))
        if not (self.arcs["terminal"][(ends > first) & (ends <= last)] >= 0).any():
            raise RecogError(f"there is no phone between {start} s and {end} s. Give a wider span.")
        return self.between(first, last)


def symbol_counts(table: ArcTable) -> dict[str, int]:
    counts = np.bincount(table.labels + 1, minlength=len(table.symbols) + 1)[1:]
    return dict(zip(table.symbols, counts.tolist(), strict=True))


class Hearing:
    """Compiles lattices for one phone layer."""

    def __init__(
        self, terminals: Mapping[Terminal, int], weights: Weights,
        phone_map: Mapping[str, Alternatives], beam: float,
    ) -> None:  # fmt: skip
        self._phones = {t[0]: number for t, number in terminals.items() if len(t) == 1}
        self._pairs = np.full((len(terminals), len(terminals)), -1, np.int32)
        for terminal, number in terminals.items():
            if len(terminal) == 2:
                self._pairs[self._phones[terminal[0]], self._phones[terminal[1]]] = number
        self._weights, self._phone_map, self._beam = weights, phone_map, beam
        self._known: dict[tuple[str, str], Alternatives | None] = {}

    def _ways(self, symbol: str, phone_set: str) -> Alternatives | None:
        if (symbol, phone_set) not in self._known:
            ways = translate(symbol, phone_set, self._phones, self._phone_map)
            self._known[symbol, phone_set] = ways
        return self._known[symbol, phone_set]

    def unmapped(self, table: ArcTable, phone_set: str) -> dict[str, int]:
        counts = symbol_counts(table)
        return {s: n for s, n in counts.items() if n and self._ways(s, phone_set) is None}

    def compile(self, table: ArcTable, phone_set: str) -> Heard:
        """Paths through a symbol without a mapping are left out; an error if that is all paths."""
        ways = [self._ways(symbol, phone_set) or () for symbol in table.symbols] + [((),)]
        arcs, ends, times = self._translated(table := table.trimmed(), ways)
        if is_timed := not np.isnan(times).any():
            arcs["head"] = arcs["tail"] = np.maximum(arcs["terminal"], 0)
            arcs["head_tick"] = arcs["tail_tick"] = _ticks(times, table)[arcs["source"]]
        if (self._pairs >= 0).any():
            offsets = offsets_of(np.bincount(arcs["source"], minlength=len(times)))
            pairs, pair_ends = _pair_arcs(arcs, ends, offsets, self._pairs)
            arcs, ends = np.concatenate([arcs, pairs]), np.concatenate([ends, pair_ends])
        try:
            heard = _arranged(table, arcs, ends, times, self._beam)
        except RecogError:
            raise RecogError(describe_unmapped(self.unmapped(table, phone_set))) from None
        if is_timed and _is_evenly_spaced(heard):
            heard.arcs[TIMING] = 0
        return heard

    def _translated(
        self, table: ArcTable, ways: Sequence[Alternatives]
    ) -> tuple[np.ndarray, Ints, Floats]:
        """An arc for each phone of each way to say each symbol, sorted by source; ends; times."""
        steps = Ragged.of(
            [self._phones[phone] for phone in way] or [NO_LABEL] for own in ways for way in own
        )
        firsts = offsets_of([len(own) for own in ways])
        choices = Ragged(np.arange(firsts[-1]), firsts).take(table.labels % len(ways))
        chains = steps.take(choices.values)
        origin = np.repeat(np.repeat(np.arange(len(table.labels)), choices.lengths), chains.lengths)
        size = np.repeat(chains.lengths, chains.lengths)
        place = np.arange(len(origin)) - np.repeat(chains.offsets[:-1], chains.lengths)
        scores = self._weights.acoustic_scale * table.scores(table.acoustic_scale)
        arcs = np.zeros(len(origin), HEARD)
        arcs["terminal"], arcs["second"] = chains.values, -1
        arcs["first"] = np.where(place == 0, origin, -1)
        arcs["weight"] = scores[origin] / size + self._weights.phone_bonus * (chains.values >= 0)
        sources, ends, times = table.sources[origin], table.targets[origin], table.times
        if len(inner := np.flatnonzero(place)):
            # A symbol of several phones needs nodes of its own, which follow the symbol's source.
            before, after = times[sources[inner]], times[ends[inner]]
            times = np.append(times, before + (after - before) * place[inner] / size[inner])
            order = np.argsort(
                np.append(np.arange(len(table.times)), sources[inner]), kind="stable"
            )
            sources[inner] = ends[inner - 1] = len(table.times) + np.arange(len(inner))
            rank = np.argsort(order).astype(np.int32)
            sources, ends, times = rank[sources], rank[ends], times[order]
        arcs["source"] = sources
        order = np.argsort(sources, kind="stable")
        return arcs.take(order), ends[order], times


def _ticks(times: Floats, table: ArcTable) -> Ints:
    """A CTC matrix is counted in frames, however long its user says that they are."""
    tick = table.frame_shift if table.origin == "ctc" and table.frame_shift > 0 else TICK_SECONDS
    return np.minimum(np.round((times - times.min()) / tick), 2**30).astype(np.int32)


def _is_evenly_spaced(heard: Heard) -> bool:
    best = heard.arcs[heard.best_arcs()]
    best = best[best["head"] > 0]
    ticks = np.unique(np.append(best["head_tick"], best["tail_tick"]))
    counts = np.unique(np.diff(ticks), return_counts=True)[1]
    return bool(counts.max(initial=0) >= _EVENLY_SPACED * counts.sum())


def describe_unmapped(counts: Mapping[str, int]) -> str:
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    listed = ", ".join(f"{symbol[:30]!r} ({count}×)" for symbol, count in ranked[:20])
    more = f" and {len(ranked) - 20} more" if len(ranked) > 20 else ""
    remedy = "Correct them, map them with --phone-map FILE, or choose another --phone-layer."
    if all(symbol.isdecimal() for symbol in counts):
        remedy = "These are numbers: name them with --symbols FILE."
    return f"unknown phones: {listed}{more}. {remedy}"


def _arranged(table: ArcTable, arcs: np.ndarray, ends: Ints, times: Floats, beam: float) -> Heard:
    """Prune, and put the likelier of a moment's nodes and of a node's arcs first."""
    order = np.argsort(arcs["source"], kind="stable")
    arcs, ends = arcs.take(order), ends[order].astype(np.int32)
    sources, weights = arcs["source"].copy(), arcs["weight"].copy()
    shape = replace(table, sources=sources, targets=ends, times=times, start=0, end=len(times) - 1)
    before, after = forward(shape, weights), backward(shape, weights)
    if after[0] == -np.inf:
        raise RecogError("no path is left")
    through = before[sources] + weights + after[ends]
    kept = np.flatnonzero((through >= after[0] - beam - 1e-6) & (through > -np.inf))
    ticks = (
        times if table.origin in ("ctc", "frames", "timit") else (times + 1e-6) // _MOMENT_SECONDS
    )
    same_moment = np.append(False, ticks[1:] == ticks[:-1])
    moments = np.cumsum(~same_moment)
    is_tangled = np.isin(moments, moments[ends][moments[sources] == moments[ends]])
    moments = np.cumsum(~same_moment | is_tangled)
    alive = np.unique(np.concatenate([[0], ends[kept]]))
    alive = alive[np.lexsort((-(before + after)[alive], moments[alive]))]
    rank = np.full(len(times), -1, np.int32)
    rank[alive] = np.arange(len(alive))
    kept = kept[rank[sources[kept]] >= 0]
    kept = kept[np.lexsort((-through[kept], rank[ends[kept]]))]
    arcs = arcs.take(kept)
    arcs["source"] = rank[arcs["source"]]
    nodes = np.zeros(len(alive) + 1, NODE)
    nodes["arcs"] = offsets_of(np.bincount(rank[ends[kept]], minlength=len(alive)))
    nodes["outlook"][:-1] = after[alive]
    nodes["rival"][1:-1] = np.diff(moments[alive]) == 0
    return Heard(table, nodes, arcs, times[alive])


@kernel
def _pair_arcs(arcs: np.ndarray, ends: Ints, offsets: Ints, pairs: Ints) -> tuple[np.ndarray, Ints]:
    """An arc for each two phones that make one terminal, with nothing but blanks between them."""
    found = [(0, 0, 0.0)][:0]
    opens_pair = (pairs >= 0).sum(axis=1) > 0
    for first in range(len(arcs)):
        if arcs[first].terminal < 0 or not opens_pair[arcs[first].terminal]:
            continue
        waiting = [(ends[first], arcs[first].weight)]
        for _ in range(_MOST_NODES_BETWEEN_A_PAIR):
            if not waiting:
                break
            waiting.sort()
            node, weight = waiting.pop(0)
            while waiting and waiting[0][0] == node:
                weight = waiting.pop(0)[1]
            for second in range(offsets[node], offsets[node + 1]):
                if arcs[second].terminal < 0:
                    waiting.append((ends[second], weight + arcs[second].weight))
                elif pairs[arcs[first].terminal, arcs[second].terminal] >= 0:
                    found.append((first, second + 0, weight + arcs[second].weight))
    joined, joined_ends = np.empty(len(found), arcs.dtype), np.empty(len(found), np.int32)
    for index, (first, second, weight) in enumerate(found):
        joined[index] = arcs[first]
        joined[index].terminal = pairs[arcs[first].terminal, arcs[second].terminal]
        joined[index].second, joined[index].weight = arcs[second].first, weight
        joined[index].tail, joined[index].tail_tick = arcs[second].tail, arcs[second].tail_tick
        joined_ends[index] = ends[second]
    return joined, joined_ends
