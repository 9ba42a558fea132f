"""A lexical network: arcs that say a unit, and exits that end a word."""

from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from recog.kernels import Floats, Ints, kernel
from recog.lm.ngram import NGram
from recog.ragged import Ragged, offsets_of

# A state is inside a word, or is a junction where the word lattice has a node. An arc into a state
# of the first two kinds is scored by the network's n-gram of phonemes; the second ends the word.
IN_UNKNOWN, AFTER_UNKNOWN, INSIDE, BETWEEN_MORPHS, BETWEEN_WORDS = range(5)
NO_WORD = -1

ARC = np.dtype([("unit", "i4"), ("target", "i4"), ("weight", "f4")])
# `lookahead` is the part of the n-gram's score that the arcs before the exit have already paid.
EXIT = np.dtype(
    [("label", "i4"), ("word", "i4"), ("target", "i4"), ("weight", "f4"), ("lookahead", "f4")]
)
STATE = np.dtype([("arcs", "i4"), ("exits", "i4"), ("kind", "i4"), ("ranking", "i4")])

# States with this many arcs list them best first for each terminal.
_CROWDED = 16


class Network(NamedTuple):
    """Paths run from state 0 to `final`. A state's arcs and exits end where the next state's start.

    An exit asks the n-gram for its `word`, if it has one. An exit into a junction records its
    `label` in the word lattice.
    """

    states: np.ndarray
    arcs: np.ndarray
    exits: np.ndarray
    rankings: Ints  # terminal × (a crowded state's `ranking` + rank): arcs.
    final: int
    silent_words: bool  # Whether a word may be deleted whole.
    phonemes: NGram  # Over the rows of the phone layer's context table.


@dataclass
class NetworkBuilder:
    kinds: list[Ints] = field(default_factory=list)
    _arcs: list[tuple[Ints, np.ndarray]] = field(default_factory=list)
    _exits: list[tuple[Ints, np.ndarray]] = field(default_factory=list)

    def add_states(self, count: int, kind: int = INSIDE) -> int:
        """Return the first new state."""
        self.kinds.append(np.full(count, kind))
        return sum(map(len, self.kinds[:-1]))

    def add_arcs(self, sources: ArrayLike, **fields: ArrayLike) -> None:
        self._arcs.append(_records(ARC, sources, fields))

    def add_exits(self, sources: ArrayLike, **fields: ArrayLike) -> None:
        self._exits.append(_records(EXIT, sources, fields))

    def add_trie(
        self, roots: ArrayLike, units: Ragged, weights: Floats | float
    ) -> tuple[Ints, Floats]:
        """Add a path from its root for each row of units, sharing their beginnings.

        Each arc pays as much of the weight as is sure by then. Returns each path's last state, and
        the weight that is left for its exit.
        """
        first = self.add_states(0)
        starts = np.zeros(units.rows, np.int32) + np.asarray(roots, np.int32)
        weights = np.zeros(units.rows) + weights
        parents, said, best, ends = _trie(starts, *units, weights, first)
        self.add_states(len(parents))
        paid = np.where(parents >= first, best[np.maximum(parents - first, 0)], 0)
        self.add_arcs(parents, unit=said, target=first + np.arange(len(said)), weight=best - paid)
        return ends, weights - best[ends - first]

    def finish(
        self,
        emission: Floats,
        *,
        final: int = 0,
        silent_words: bool = False,
        phonemes: NGram | None = None,
    ) -> Network:
        kinds = np.concatenate(self.kinds)
        states = np.zeros(len(kinds) + 1, STATE)
        states["kind"][:-1] = kinds
        tables = {}
        for name, parts in ("arcs", self._arcs), ("exits", self._exits):
            sources = np.concatenate([part[0] for part in parts])
            states[name] = offsets_of(np.bincount(sources, minlength=len(kinds)))
            order = np.argsort(sources, kind="stable")
            tables[name] = np.concatenate([part[1] for part in parts]).take(order)
        sizes = np.diff(states["arcs"])
        crowded = np.where(sizes >= _CROWDED, sizes, 0)
        states["ranking"][:-1] = np.where(crowded, offsets_of(crowded)[:-1], -1)
        arcs = np.flatnonzero(np.repeat(crowded, sizes)).astype(np.int32)
        scores = tables["arcs"]["weight"][arcs] + emission[:, tables["arcs"]["unit"][arcs]]
        # One sort serves all states: the state decides first, then the score.
        keys = 256.0 * np.repeat(np.arange(len(sizes)), crowded) - np.clip(scores, -120, 120)
        rankings = np.ascontiguousarray(arcs[np.argsort(keys, axis=1)])
        return Network(
            states,
            tables["arcs"],
            tables["exits"],
            rankings,
            final,
            silent_words,
            phonemes or no_grammar(),
        )


@cache
def no_grammar() -> NGram:
    """For a search that asks for no word. It ends a sentence for free."""
    return NGram.uniform([])


def _records(
    layout: np.dtype, sources: ArrayLike, fields: dict[str, ArrayLike]
) -> tuple[Ints, np.ndarray]:
    sources = np.atleast_1d(sources).astype(np.int32)
    records = np.zeros(len(sources), layout)
    for name, values in fields.items():
        records[name] = values
    return sources, records


@kernel
def _trie(
    roots: Ints, units: Ints, offsets: Ints, weights: Floats, first: int
) -> tuple[Ints, Ints, Floats, Ints]:
    """Return each new state's parent, unit and best weight, and each row's last state."""
    mask = (1 << int(np.log2(len(units) + 1) + 1.5)) - 1
    table = np.full(mask + 1, -1, np.int32)
    parents, said = np.empty(len(units), np.int32), np.empty(len(units), np.int32)
    best = np.full(len(units), -np.inf)
    ends = np.empty(len(roots), np.int32)
    count = 0
    for row in range(len(roots)):
        state = roots[row]
        for unit in units[offsets[row] : offsets[row + 1]]:
            place = (state + 40503 * unit) & mask
            node = table[place]
            while node >= 0 and (parents[node] != state or said[node] != unit):
                place = (place + 7919) & mask
                node = table[place]
            if node < 0:
                table[place] = node = count
                parents[node], said[node] = state, unit
                count += 1
            best[node] = max(best[node], weights[row])
            state = first + node
        ends[row] = state
    return parents[:count], said[:count], best[:count], ends
