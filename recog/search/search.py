"""A search that can be resumed, and that can let go of its past."""

import numpy as np

from lattices.kernels import Ints, Records, kernel
from recog._util.ragged import joined_records
from recog.errors import RecogError
from recog.lm.language_model import no_grammar
from recog.search.buffers import Buffers
from recog.search.kernel import Task, pass_tokens
from recog.search.lattice import CompiledLattice
from recog.search.network import MOST_TOKENS, NO_EXTENSION, NO_WORD, Network
from recog.search.trellis import Trellis
from recog.terminals.scores import TerminalScores

_FORCED_BEAM, _FORCED_TOKENS = 25.0, 300
_WIDENINGS = (1, 4, 40)


class Search:
    """One beam search. `advance` takes more of the input, and `finish` takes the last of it.

    Each input must start with the one before, as `CompiledLattice.extended` makes it.
    """

    def __init__(self, task: Task, buffers: Buffers | None = None) -> None:
        self.task, self._buffers = task, buffers or Buffers.empty()
        self.input: CompiledLattice

    def advance(self, input: CompiledLattice) -> None:
        self._run(input, ends_sentence=False)

    def finish(self, input: CompiledLattice) -> Trellis | None:
        """Return the trellis, or None if no token reached the network's final state."""
        self._run(input, ends_sentence=True)
        tokens = self._tokens(input.size - 1)
        tokens = tokens[tokens["state"] == self.task.network.final]
        return self._trellis(tokens, ends_sentence=True) if len(tokens) else None

    def so_far(self) -> Trellis:
        """The words that are complete. Each path ends with the score of the word that it is in."""
        return self._trellis(self._tokens(self.input.size - 1))

    def settled_junction(self) -> int:
        """The last junction on the best path of every token that can still go on."""
        tokens = self._tokens(self.input.oldest_open_node)
        return int(_common_ancestor(tokens, self._buffers.junctions, self._buffers.links))

    def count_words(self, first: int, last: int) -> int:
        """How many labels the best path to one junction has after another."""
        trellis = self.so_far()
        labels = trellis.links["label"]
        return sum(labels.item(link) != NO_WORD for link in trellis.backtrace(last, first))

    def node_of(self, junction: int) -> int:
        return int(self._buffers.junctions["node"][junction])

    def best_junction_before(self, node: int) -> int:
        """The last junction before a node on the path of the best token between words."""
        trellis = self.so_far()
        junction = int(trellis.last_tokens["origin"][0])
        for link in trellis.backtrace(junction):
            if self.node_of(junction) < node:
                break
            junction = int(trellis.links["source"][link])
        return junction

    def until(self, junction: int) -> Trellis:
        """The paths that end at a junction."""
        ending = np.zeros(1, self._buffers.stored.dtype)
        ending["origin"], ending["score"] = junction, self._buffers.junctions["score"][junction]
        return self._trellis(ending)

    def since(self, junction: int) -> "Search":
        """A copy that starts at a junction, which becomes its junction 0, and lacks all before.

        Tokens that did not pass the junction are dropped.
        """
        old, start = self._buffers, self._buffers.junctions[junction]
        node, first_trace = int(start["node"]), int(start["first_trace"])
        first_token = old.first_stored[self.input.oldest_open_node]
        kept = np.flatnonzero(old.used("links")["source"] >= junction)
        new = Buffers.empty(len(old.active), 0)._replace(
            junctions=joined_records(old.used("junctions")[junction:]),
            links=old.links.take(kept),
            traces=joined_records(old.used("traces")[first_trace:]),
            stored=joined_records(old.used("stored")[first_token:]),
            first_stored=old.first_stored[node : self.input.size + 1] - first_token,
            status=old.status.copy(),
        )
        # Each column that is an index, and by how much it moves. What is gone becomes -1.
        for column, shift in (
            (new.junctions["node"], node),
            (new.junctions["first_trace"], first_trace),
            (new.links["source"], junction),
            (new.links["target"], junction),
            (new.links["trace"], first_trace),
            (new.traces["previous"], first_trace),
            (new.traces["arc"], self.input.nodes["first_arc"][node]),
            (new.stored["origin"], junction),
            (new.stored["trace"], first_trace),
        ):
            column[:] = np.maximum(column - shift, -1)
        places = kept.searchsorted(best_links := new.junctions["best_link"])
        new.junctions["best_link"] = np.where(np.append(kept, -1)[places] == best_links, places, -1)
        descends = np.append(_descends(new.junctions, new.links), False)
        new.stored["score"][~descends[new.stored["origin"]]] = -np.inf
        for name in "junctions", "links", "traces", "stored":
            new.status[name] = len(getattr(new, name))
        new.status["node"] -= node
        search = Search(self.task, new)
        search.input = self.input.since(node)
        return search

    def _run(self, input: CompiledLattice, ends_sentence: bool) -> None:
        self.input, starts = input, self._buffers.first_stored
        if len(starts) <= input.size:
            starts = np.append(starts, np.zeros(input.size + len(starts), np.int32))
            self._buffers = self._buffers._replace(first_stored=starts)
        nodes, arcs = input.nodes, input.arcs
        while not pass_tokens(self.task, self._buffers, nodes, arcs, ends_sentence):
            node = self._buffers.status["node"][0]
            waiting = arcs["source"][nodes["first_arc"][node] :]
            self._forget_tokens(waiting.min(initial=min(node, input.oldest_open_node)))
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

    def _trellis(self, last_tokens: Records, *, ends_sentence: bool = False) -> Trellis:
        junctions, links, traces = map(self._buffers.used, ("junctions", "links", "traces"))
        last_tokens = joined_records(last_tokens)
        return Trellis(
            self.input, junctions, links, traces, last_tokens, self.task.beam, ends_sentence
        )


def plain_task(network: Network, terminals: TerminalScores, beam: float, max_tokens: int) -> Task:
    """The search of a network that asks no language model."""
    return Task(network, NO_EXTENSION, terminals, no_grammar().scores, 1.0, float(beam), max_tokens)


def widening_search(task: Task, input: CompiledLattice) -> Trellis | None:
    """Search a network whose paths may all die, ever more widely until one gets through."""
    for widening in _WIDENINGS:
        tokens = min(task.max_tokens * widening, MOST_TOKENS)
        wider = task._replace(beam=task.beam * widening, max_tokens=tokens)
        if trellis := Search(wider).finish(input):
            return trellis
    return None


def forced_search(input: CompiledLattice, network: Network, terminals: TerminalScores) -> Trellis:
    """Search a sentence's network. Raises a RecogError if no path gets through."""
    if trellis := widening_search(
        plain_task(network, terminals, _FORCED_BEAM, _FORCED_TOKENS), input
    ):
        return trellis
    raise RecogError("the words are too many for these phones. Check that they belong together.")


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
