"""What the input and the terminal layer give the paths of a trellis, under any weights.

It takes the same steps as the search did, through the functions that the search scores them with.
"""

import numpy as np

from lattices.kernels import Flags, Floats, Ints, Records, inlined, kernel
from recog._util.ragged import offsets_of
from recog.search.compiler import arc_scores
from recog.search.trellis import StepTable, Trellis
from recog.terminals import scores as layer
from recog.terminals.scores import NOTHING, TerminalScores
from recog.terminals.weights import Weights


class Replay:
    """Some links of a trellis whose input was compiled under `weights`.

    `links` has the columns `number`, `first` and `last` of a span. `phones` has the number of
    phones in each terminal.
    """

    def __init__(
        self, trellis: Trellis, links: Records, is_word: Flags, phones: Ints, weights: Weights
    ) -> None:
        self._nodes, self._arcs = trellis.input.nodes, trellis.input.arcs
        self._uncertainty = self._nodes["uncertainty"][:-1].astype(float)
        self._phones = np.append(phones, 0)[self._arcs["terminal"]]
        self._spans = np.column_stack([links["first"], links["last"], is_word])
        self._steps = StepTable(*map(np.ascontiguousarray, trellis.step_table(links["number"])))
        self._offsets = offsets_of(np.bincount(self._steps.owners, minlength=len(links)))
        # An arc's score is linear in what the input gave it, so two values tell that again.
        at_zero, at_one = (
            self._arc_scores(weights, np.full(len(self._arcs), x)) for x in (0.0, 1.0)
        )
        self._acoustic = (self._arcs["score"] - at_zero) / (at_one - at_zero)

    def _arc_scores(self, weights: Weights, acoustic: Floats) -> Floats:
        return arc_scores(weights, self._arcs, acoustic, self._phones, self._uncertainty)

    def scores(self, weights: Weights, terminals: TerminalScores) -> Floats:
        """Each link's score, without what its network and the language model add."""
        scores, trust = self._arc_scores(weights, self._acoustic), weights.trust(self._uncertainty)
        return _replay(
            terminals,
            self._nodes,
            self._arcs,
            scores,
            trust,
            self._spans,
            self._steps,
            self._offsets,
        )


@inlined
def _unlabelled(
    nodes: Records, arcs: Records, scores: Floats, first: int, last: int, best: Floats
) -> float:
    """The best score from one node to another over unlabelled arcs, which leave no steps."""
    best[first] = 0.0
    for node in range(first + 1, last + 1):
        best[node] = -np.inf
        for number in range(nodes[node].first_arc, nodes[node + 1].first_arc):
            if arcs[number].terminal < 0 and arcs[number].source >= first:
                best[node] = max(best[node], best[arcs[number].source] + scores[number])
    return best[last]


@kernel
def _replay(
    terminals: TerminalScores,
    nodes: Records,
    arcs: Records,
    scores: Floats,
    trust: Floats,
    spans: Ints,
    steps: StepTable,
    offsets: Ints,
) -> Floats:
    totals, best = np.zeros(len(spans)), np.empty(len(nodes))
    for link in range(len(spans)):
        node, last, is_word = spans[link]
        for step in range(offsets[link], offsets[link + 1]):
            unit, number, context = steps.units[step], steps.arcs[step], steps.contexts[step]
            terminal, heard = NOTHING, 0.0
            if number >= 0:
                arc = arcs[number]
                totals[link] += (
                    _unlabelled(nodes, arcs, scores, node, arc.source, best) + scores[number]
                )
                node, terminal = arc.target, arc.terminal
                heard = layer.gap_score(terminals, context, arc)
            if unit >= 0:
                heard += layer.unit_score(terminals, context, terminal, unit)
            else:
                heard += layer.skip_score(terminals, context, terminal, not is_word)
            totals[link] += trust[node] * heard
        totals[link] += _unlabelled(nodes, arcs, scores, node, last, best)
    return totals
