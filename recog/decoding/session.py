"""One search through an input that comes in pieces, in memory that does not grow."""

import numpy as np

from lattices.kernels import Floats
from lattices.table import ArcTable
from recog.decoding.engine import Engine
from recog.decoding.lexical_access import Memory
from recog.decoding.readout import Readout
from recog.errors import RecogError, log
from recog.networks.graph import Graph
from recog.phones.symbols import Symbols
from recog.search.search import Search
from recog.terminals.compiler import Spacing, describe_unmapped, symbol_counts
from recog.terminals.lattice import CompiledLattice

# Past this many nodes, the search lets go of what has settled. Past twice as many, it settles on
# its best path up to some way back, if its paths still have not met.
_WINDOW_NODES, _FORCED_LAG = 2000, 500
_MOST_UNMAPPED = 0.1  # Of a lattice's labels. Up to this, the paths through them are left out.
_MOST_WORDS_A_SECOND, _FEWEST_TO_TIME = 10, 2


def compile_table(
    engine: Engine, symbols: Symbols, table: ArcTable, before: CompiledLattice | None = None,
    spacing: Spacing | None = None, uncertainty: Floats | None = None,
) -> CompiledLattice:  # fmt: skip
    """`LatticeCompiler.compile`, with an error or a warning for symbols that have no mapping."""
    compiler = engine.compiler(symbols)
    unmapped = compiler.unmapped(table)
    if unmapped and sum(unmapped.values()) > _MOST_UNMAPPED * sum(symbol_counts(table).values()):
        raise RecogError(describe_unmapped(unmapped))
    lattice = compiler.compile(table, before, spacing, uncertainty)
    if unmapped:
        log.warning(f"{table.id}: paths were left out for {describe_unmapped(unmapped)}")
    return lattice


class Session:
    """`advance` with each piece but the last, `release` at will, and `finish` with the last."""

    def __init__(self, engine: Engine, hotwords: Graph | None = None) -> None:
        self.engine, self.memory = engine, Memory()
        self.graphs = [engine.graph, hotwords] if hotwords else [engine.graph]
        self.search = Search(engine.task(hotwords))
        self._spacing, self._has_begun = Spacing(), False

    def _compiled(
        self, symbols: Symbols, table: ArcTable, uncertainty: Floats | None
    ) -> CompiledLattice:
        before = self.search.lattice if self._has_begun else None
        lattice = compile_table(self.engine, symbols, table, before, self._spacing, uncertainty)
        self._has_begun = True
        return lattice

    def advance(self, symbols: Symbols, table: ArcTable, uncertainty: Floats | None = None) -> None:
        self.search.advance(self._compiled(symbols, table, uncertainty))

    def finish(
        self, symbols: Symbols, table: ArcTable, uncertainty: Floats | None = None
    ) -> Readout:
        found = self.search.finish(self._compiled(symbols, table, uncertainty))
        assert found, "the fallback token always reaches the end"
        readout = Readout(found, self.engine, self.graphs, self.memory)
        words, seconds = len(readout.best.words), np.ptp(found.lattice.nodes["time"][:-1])
        if words > _FEWEST_TO_TIME and 0 < seconds < words / _MOST_WORDS_A_SECOND:
            log.warning(
                f"some utterances have over {_MOST_WORDS_A_SECOND} words a second, so their times "
                "were probably misread. Check --frame-shift and --input-format."
            )
        return readout

    def release(self, settled: int | None = None) -> Readout | None:
        """If the search has grown large, return its settled part, and go on from there.

        `settled` is its `settled_junction`, if the caller has that.
        """
        search = self.search
        if search.lattice.size < _WINDOW_NODES:
            return None
        junction = search.settled_junction() if settled is None else settled
        remaining = search.lattice.size - search.node_of(junction)
        if remaining > 2 * _WINDOW_NODES:
            junction = max(search.best_junction_before(search.lattice.size - _FORCED_LAG), junction)
        elif remaining > search.lattice.size / 2:
            return None
        released = Readout(search.release(junction), self.engine, self.graphs, self.memory)
        self.memory = Memory(released.words.remembered())
        return released
