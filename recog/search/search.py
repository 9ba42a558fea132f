"""A search that can be resumed, and that can let go of its past."""

import numpy as np

from lattices.kernels import Ints, Records, kernel
from recog._util.ragged import joined_records
from recog.lm.language_model import LanguageModel, no_grammar
from recog.search.buffers import Buffers
from recog.search.kernel import Task, pass_tokens
from recog.search.network import NO_EXTENSION, Network
from recog.search.word_lattice import WordLattice
from recog.terminals.lattice import CompiledLattice
from recog.terminals.scores import TerminalScores


class Search:
    """`advance` takes more of the lattice, and `finish` takes the last of it.

    Each lattice must start with the one before, as `CompiledLattice.extended` makes it.
    """

    lattice: CompiledLattice

    def __init__(self, task: Task) -> None:
        self._task, self._buffers = task, Buffers.empty()

    def advance(self, lattice: CompiledLattice) -> None:
        self._run(lattice, ends_sentence=False)

    def finish(self, lattice: CompiledLattice) -> WordLattice | None:
        """Return the word lattice, or None if no token reached the network's final state."""
        self._run(lattice, ends_sentence=True)
        tokens = self._tokens(lattice.size - 1)
        tokens = tokens[tokens["state"] == self._task.network.final]
        return self._word_lattice(tokens) if len(tokens) else None

    def so_far(self) -> WordLattice:
        """The words that are complete. Each path ends with the score of the word that it is in."""
        return self._word_lattice(self._tokens(self.lattice.size - 1))

    def settled_junction(self) -> int:
        """The last junction on the best path of every token that can still go on."""
        tokens = self._tokens(self.lattice.oldest_open_node)
        return int(_common_ancestor(tokens, self._buffers.junctions, self._buffers.links))

    def node_of(self, junction: int) -> int:
        return int(self._buffers.junctions["node"][junction])

    def best_junction_before(self, node: int) -> int:
        """The last junction before a node on the path of the best token between words."""
        found = self.so_far()
        junction = int(found.last_tokens["origin"][0])
        for link in found.backtrace(junction):
            if self.node_of(junction) < node:
                break
            junction = int(found.links["source"][link])
        return junction

    def release(self, junction: int) -> WordLattice:
        """Return the word lattice up to a junction, and go on from there as if it were the start.

        Tokens that did not pass the junction are dropped. `lattice` then starts at its node.
        """
        buffers, ending = self._buffers, np.zeros(1, self._buffers.stored.dtype)
        score, _, node, _, first_trace = buffers.junctions[junction].item()
        ending["origin"], ending["score"] = junction, score
        released = self._word_lattice(ending)
        self._forget_tokens(self.lattice.oldest_open_node)
        first_arc = self.lattice.nodes["first_arc"][node]
        self.lattice = self.lattice.since(node)

        junctions = joined_records(buffers.used("junctions")[junction:])
        is_kept = buffers.used("links")["source"] >= junction
        links, numbers = buffers.used("links")[is_kept], np.append(np.cumsum(is_kept) - 1, -1)
        junctions["best_link"] = np.where(np.append(is_kept, False), numbers, -1)[
            junctions["best_link"]
        ]
        traces, tokens = (
            joined_records(buffers.used("traces")[first_trace:]),
            buffers.used("stored"),
        )
        for values, shift in (
            (junctions["node"], node), (junctions["first_trace"], first_trace),
            (links["source"], junction), (links["target"], junction), (links["trace"], first_trace),
            (traces["previous"], first_trace), (traces["arc"], first_arc),
            (tokens["origin"], junction), (tokens["trace"], first_trace),
        ):  # fmt: skip
            values[:] = np.maximum(values - shift, -1)
        tokens["score"][~np.append(_descends(junctions, links), False)[tokens["origin"]]] = -np.inf
        for name, values in ("junctions", junctions), ("links", links), ("traces", traces):
            buffers.status[name] = len(values)
        buffers.status["node"] -= node
        self._buffers = buffers._replace(
            junctions=junctions,
            links=links,
            traces=traces,
            first_stored=buffers.first_stored[node:],
        )
        return released

    def _run(self, lattice: CompiledLattice, ends_sentence: bool) -> None:
        self.lattice, starts = lattice, self._buffers.first_stored
        if len(starts) <= lattice.size:
            starts = np.append(starts, np.zeros(lattice.size + len(starts), np.int32))
            self._buffers = self._buffers._replace(first_stored=starts)
        nodes, arcs = lattice.nodes, lattice.arcs
        while not pass_tokens(self._task, self._buffers, nodes, arcs, ends_sentence):
            node = self._buffers.status["node"][0]
            waiting = arcs["source"][nodes["first_arc"][node] :]
            self._forget_tokens(waiting.min(initial=min(node, lattice.oldest_open_node)))
            self._buffers = self._buffers.enlarged()

    def _forget_tokens(self, oldest_needed: int) -> None:
        buffers = self._buffers
        first = buffers.first_stored[oldest_needed]
        needed = buffers.used("stored")[first:].view(np.uint8)
        buffers.stored.view(np.uint8)[: len(needed)] = needed
        buffers.status["stored"] -= first
        buffers.first_stored[oldest_needed : buffers.status["node"][0] + 1] -= first

    def _tokens(self, first_node: int) -> Records:
        """The stored tokens from a node on."""
        return self._buffers.used("stored")[self._buffers.first_stored[first_node] :]

    def _word_lattice(self, last_tokens: Records) -> WordLattice:
        buffers = self._buffers
        junctions, links, traces = map(buffers.used, ("junctions", "links", "traces"))
        last = joined_records(last_tokens)
        return WordLattice(self.lattice, junctions, links, traces, last, self._task.beam)


def search_whole(
    lattice: CompiledLattice, network: Network, terminals: TerminalScores, beam: float,
    max_tokens: int, language: LanguageModel | None = None, language_scale: float = 1.0,
) -> WordLattice | None:  # fmt: skip
    """One search from start to end."""
    scores = (language or no_grammar()).scores
    task = Task(
        network, NO_EXTENSION, terminals, scores, float(language_scale), float(beam), max_tokens
    )
    return Search(task).finish(lattice)


@kernel
def _common_ancestor(tokens: Records, junctions: Records, links: Records) -> int:
    last = 0
    for token in tokens:
        last = max(last, token.origin if token.score > -np.inf else 0)
    is_open, count = np.zeros(last + 1, np.bool_), 0
    for token in tokens:
        if token.score > -np.inf and not is_open[token.origin]:
            is_open[token.origin], count = True, count + 1
    for junction in range(last, 0, -1):
        if is_open[junction]:
            if count == 1:
                return junction
            parent = links[junctions[junction].best_link].source
            count -= is_open[parent]
            is_open[parent] = True
    return 0


@kernel
def _descends(junctions: Records, links: Records) -> Ints:
    """Whether each junction's best path comes from junction 0."""
    descends = np.zeros(len(junctions), np.bool_)
    descends[0] = True
    for junction in range(1, len(junctions)):
        link = junctions[junction].best_link
        descends[junction] = link >= 0 and descends[links[link].source]
    return descends
