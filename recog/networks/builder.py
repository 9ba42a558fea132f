"""Putting a network together from tries, n-grams and single arcs."""

import numpy as np
from numpy.typing import ArrayLike

from lattices.kernels import Floats, Ints, Records, kernel
from recog._util.ragged import Ragged, joined_records, offsets_of
from recog.errors import RecogError
from recog.search.network import ARC, EXIT, INSIDE, MOST_UNITS, NO_COLUMN, NO_STATE, STATE, Network
from recog.terminals.scores import TerminalScores, letter_bits

# States with this many arcs list them best first for each terminal.
_CROWDED = 20
_MOST_RANKS = 12_000_000


class NetworkBuilder:
    """Collects the states, arcs and exits of a network, and sorts them into its arrays.

    States are numbered from `first_state`, which for an extension is its network's size.
    """

    def __init__(self, first_state: int = 0) -> None:
        self._first = self.next_state = first_state
        self._kinds: list[Ints] = []
        self._arcs = [_records(ARC, [], {})]
        self._exits = [_records(EXIT, [], {})]
        self._backoffs: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = []

    def add_states(self, count: int, kind: int = INSIDE) -> int:
        """Add states of one kind, and return the first."""
        self._kinds.append(np.full(count, kind))
        self.next_state += count
        return self.next_state - count

    def add_arcs(self, sources: ArrayLike, **fields: ArrayLike) -> None:
        """A state's arcs must be added in the order of their columns."""
        fields.setdefault("column", NO_COLUMN)
        if max(np.max(fields[name], initial=0) for name in ("unit", "column")) >= MOST_UNITS:
            raise RecogError(
                f"there are over {MOST_UNITS:,} kinds of column or letter. Use fewer phonemes, "
                "or a table of fewer distinct characters."
            )
        self._arcs.append(_records(ARC, sources, fields))

    def add_exits(self, sources: ArrayLike, **fields: ArrayLike) -> None:
        self._exits.append(_records(EXIT, sources, fields))

    def add_backoffs(self, sources: ArrayLike, targets: ArrayLike, weights: ArrayLike) -> None:
        self._backoffs.append((sources, targets, weights))

    def add_trie(
        self, roots: ArrayLike, units: Ragged, weights: Floats | float
    ) -> tuple[Ints, Floats]:
        """Add a path from its root for each row of units, sharing their beginnings.

        Each arc pays as much of the weight as is sure by then. Returns each path's last state, and
        the weight that is left for its exit.
        """
        first, size = self.next_state, len(units.values)
        ends = np.zeros(units.rows, np.int32) + np.asarray(roots, np.int32)
        weights, best = np.zeros(units.rows) + weights, np.full(size, -np.inf)
        parents, arc_units = np.empty((2, size), np.int32)
        table = np.full(2 << size.bit_length(), -1, np.int32)
        count = _grow_trie(*units, weights, first, table, ends, parents, arc_units, best)
        self.add_states(count)
        parents = parents[:count]
        paid = np.where(parents >= first, best[np.maximum(parents - first, 0)], 0)
        targets = first + np.arange(count)
        self.add_arcs(parents, unit=arc_units[:count], target=targets, weight=best[:count] - paid)
        return ends, weights - best[ends - first]

    def finish(
        self, terminals: TerminalScores, *, final: int = 0, has_silent_words: bool = False
    ) -> Network:
        """Make the network, with its arcs in the order in which a layer's search wants them."""
        kinds = np.concatenate(self._kinds)
        states = np.zeros(len(kinds) + 1, STATE)
        states["kind"][:-1], states["backoff"] = kinds, NO_STATE
        for sources, targets, weights in self._backoffs:
            places = np.asarray(sources) - self._first
            states["backoff"][places], states["backoff_weight"][places] = targets, weights
        tables = []
        for name, parts in ("first_arc", self._arcs), ("first_exit", self._exits):
            sources = np.concatenate([sources for sources, _ in parts]) - self._first
            states[name] = offsets_of(np.bincount(sources, minlength=len(kinds)))
            records = joined_records(*(records for _, records in parts))
            if terminals.is_exact and name == "first_arc":
                bits = letter_bits(records["unit"].astype(np.int32))
                np.bitwise_or.at(states["letters"], sources, bits)
                sources = sources.astype(np.int64) * MOST_UNITS + records["unit"]
            tables.append(records.take(np.argsort(sources, kind="stable")))
        arcs, exits = tables
        return Network(
            states, arcs, exits, _rankings(states, arcs, terminals), final, has_silent_words
        )


def _rankings(states: Records, arcs: Records, terminals: TerminalScores) -> Ints:
    """The crowded states' arcs, best first for each terminal. Sets each `first_rank` too."""
    sizes, emission = np.diff(states["first_arc"]), terminals.emission
    least = MOST_UNITS**2 if terminals.is_exact else _CROWDED
    while sizes[sizes >= least].sum() * len(emission) > _MOST_RANKS and least < sizes.max():
        least += least // 4
    crowded = np.where(sizes >= least, sizes, 0)
    states["first_rank"][:-1] = np.where(crowded, offsets_of(crowded)[:-1], -1)
    numbers = np.flatnonzero(np.repeat(crowded, sizes)).astype(np.int32)
    weights, units = arcs["weight"][numbers], arcs["unit"][numbers]
    # One sort serves all states: the state decides first, then the score.
    owners = 512.0 * np.repeat(np.arange(len(sizes)), crowded)
    rankings = np.empty((len(emission), len(numbers)), np.int32)
    block = max(200_000 // (len(numbers) + 1), 1)
    for first in range(0, len(emission), block):
        scores = np.clip(weights + emission[first : first + block, units], -250, 250)
        rankings[first : first + block] = numbers[np.argsort(owners - scores, axis=1)]
    return rankings


def _records(
    layout: np.dtype, sources: ArrayLike, fields: dict[str, ArrayLike]
) -> tuple[Ints, Records]:
    sources = np.atleast_1d(sources).astype(np.int32)
    records = np.zeros(len(sources), layout)
    for name, values in fields.items():
        records[name] = values
    return sources, records


@kernel
def _grow_trie(
    units: Ints,
    offsets: Ints,
    weights: Floats,
    first: int,
    table: Ints,
    ends: Ints,
    parents: Ints,
    arc_units: Ints,
    best: Floats,
) -> int:
    """Move each row's state in `ends` along its units. Fills in each new state's parent, unit and
    best weight, and returns how many there are. `table` is an empty hash table.
    """
    mask, count = len(table) - 1, 0
    for row in range(len(ends)):
        for position in range(offsets[row], offsets[row + 1]):
            state, unit = ends[row], units[position]
            slot = (state + 40503 * unit) & mask
            node = table[slot]
            while node >= 0 and (parents[node] != state or arc_units[node] != unit):
                slot = (slot + 7919) & mask
                node = table[slot]
            if node < 0:
                table[slot] = node = count
                parents[node], arc_units[node] = state, unit
                count += 1
            if weights[row] > best[node]:
                best[node] = weights[row]
            ends[row] = first + node
    return count
