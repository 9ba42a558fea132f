"""Best paths, posteriors, pruning and oracle error. A path scores scale · acoustic + language."""

import heapq
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lattices.errors import LatticeError
from lattices.graph import Lattice, as_table
from lattices.kernels import Floats, Ints, kernel
from lattices.table import NO_LABEL, ArcTable


@dataclass(frozen=True)
class Path:
    """One way from start to end. `arcs` index the lattice's ArcTable, unlabelled arcs included.

    Args:
        labels: those of its arcs.
        score: the sum of `acoustic`, scaled, and `language`.
        acoustic, language: natural logs.
        arcs: in order.
    """

    labels: tuple[str, ...]
    score: float
    acoustic: float
    language: float
    arcs: tuple[int, ...]


def forward(table: ArcTable, scores: Floats, *, summed: bool = False) -> Floats:
    """For each node, the best (or summed) score of getting there from the start."""
    return sweep(table.sources, table.targets, scores, len(table.times), table.start, summed)


def backward(table: ArcTable, scores: Floats, *, summed: bool = False) -> Floats:
    """For each node, the best (or summed) score of getting from there to the end."""
    sources, targets = table.targets[::-1].copy(), table.sources[::-1].copy()
    return sweep(sources, targets, scores[::-1].copy(), len(table.times), table.end, summed)


@kernel
def sweep(
    sources: Ints, targets: Ints, scores: Floats, nodes: int, first: int, summed: bool
) -> Floats:
    """Each node's best (or summed) score from the node `first`, over arcs in topological order."""
    totals = np.full(nodes, -np.inf)
    totals[first] = 0.0
    for arc in range(len(sources)):
        old, new = totals[targets[arc]], totals[sources[arc]] + scores[arc]
        totals[targets[arc]] = np.logaddexp(old, new) if summed else max(old, new)
    return totals


def distinct_paths(table: ArcTable, acoustic_scale: float | None = None) -> Iterator[Path]:
    """Yield the best path of each label string, best first; among equals, the earliest arcs."""
    scores = table.scores(acoustic_scale)
    rest = backward(table, scores)
    with np.errstate(invalid="ignore"):
        regrets = (rest[table.sources] - (rest[table.targets] + scores)).tolist()
    offsets, targets, labels = table.offsets.tolist(), table.targets.tolist(), table.labels.tolist()
    prefixes: dict[tuple[int, int], int] = {}
    seen = set()
    # The newest entry wins a tie, so that a lattice of equal scores is searched depth first.
    age = itertools.count(0, -1)
    queue: list[tuple[float, int, int, int, tuple]] = [(0.0, 0, table.start, -1, ())]
    while queue:
        regret, _, node, prefix, trail = heapq.heappop(queue)
        if (node, prefix) in seen:
            continue
        seen.add((node, prefix))
        if node == table.end:
            yield _path(table, trail, scores)
            continue
        for arc in reversed(range(offsets[node], offsets[node + 1])):
            if regrets[arc] < np.inf:
                longer = prefix
                if labels[arc] != NO_LABEL:
                    longer = prefixes.setdefault((prefix, labels[arc]), len(prefixes))
                entry = regret + regrets[arc], next(age), targets[arc], longer, (trail, arc)
                heapq.heappush(queue, entry)


def _path(table: ArcTable, trail: tuple, scores: Floats) -> Path:
    arcs = []
    while trail:
        trail, arc = trail
        arcs.append(arc)
    arcs.reverse()
    labels = tuple(table.symbols[i] for i in table.labels[arcs].tolist() if i != NO_LABEL)
    totals = (float(values[arcs].sum()) for values in (scores, table.acoustic, table.language))
    return Path(labels, next(totals), next(totals), next(totals), tuple(arcs))


def best_path(lattice: Lattice, *, acoustic_scale: float | None = None) -> Path:
    """Find the path with the highest score.

    Args:
        lattice: a graph that keeps the contract.
        acoustic_scale: what the acoustic scores are weighed by; by default the graph's own.

    Returns:
        The path. Among equals, that of the earliest arcs.

    Raises:
        LatticeError: if the graph breaks the contract.
    """
    return next(distinct_paths(as_table(lattice), acoustic_scale))


def nbest(lattice: Lattice, n: int, *, acoustic_scale: float | None = None) -> list[Path]:
    """Find the best paths with distinct label strings.

    Args:
        lattice: a graph that keeps the contract.
        n: how many at most.
        acoustic_scale: what the acoustic scores are weighed by; by default the graph's own.

    Returns:
        The paths, best first.

    Raises:
        LatticeError: if the graph breaks the contract, or `n` is under 1.
    """
    if n < 1:
        raise LatticeError(f"n is {n}; ask for at least one path")
    return list(itertools.islice(distinct_paths(as_table(lattice), acoustic_scale), n))


def posteriors(lattice: Lattice, *, acoustic_scale: float | None = None) -> Floats:
    """Return each arc's share of all paths' probability, in the order of `as_table(lattice)`."""
    table = as_table(lattice)
    scores = table.scores(acoustic_scale)
    before, after = forward(table, scores, summed=True), backward(table, scores, summed=True)
    return np.exp(before[table.sources] + scores + after[table.targets] - before[table.end])


def pruned_table(table: ArcTable, beam: float, acoustic_scale: float | None = None) -> ArcTable:
    if not beam >= 0:
        raise LatticeError(f"the beam is {beam}; give a number of at least 0")
    scores = table.scores(acoustic_scale)
    before, after = forward(table, scores), backward(table, scores)
    best = before[table.end]
    through = before[table.sources] + scores + after[table.targets]
    return table.with_arcs(through >= best - beam - 1e-9 * (1 + abs(best))).trimmed()


def oracle_error(lattice: Lattice, reference: Sequence[str]) -> int:
    """Measure how near any path comes to a reference.

    Args:
        lattice: a graph that keeps the contract.
        reference: the right labels.

    Returns:
        The fewest substitutions, deletions and insertions.

    Raises:
        LatticeError: if the graph breaks the contract.
    """
    table = as_table(lattice).trimmed()
    index = {symbol: number for number, symbol in enumerate(table.symbols)}
    wanted = np.array([index.get(label, NO_LABEL - 1) for label in reference], int)
    steps = np.arange(len(wanted) + 1)
    rows = {table.start: steps}
    for node in range(table.end):
        row = np.minimum.accumulate(rows.pop(node) - steps) + steps
        for arc in range(table.offsets[node], table.offsets[node + 1]):
            label, target = table.labels[arc], int(table.targets[arc])
            moved = row + (label != NO_LABEL)
            if label != NO_LABEL:
                moved[1:] = np.minimum(moved[1:], row[:-1] + (wanted != label))
            rows[target] = np.minimum(rows.get(target, moved), moved)
    return int((rows[table.end] + steps[::-1]).min())
