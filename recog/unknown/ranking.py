"""From a row's evidence to the chance that each of its spellings is right, or that none is."""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from recog._util import perceptron
from recog._util.archive import Contents, pack, require, unpacking
from recog._util.files import PathLike, shipped
from recog._util.loglinear import softmax_within
from recog._util.outputs import writing
from recog._util.ragged import offsets_of
from recog.unknown.joint import EVIDENCE

FILE, _KIND = "unknown.ranker", "ranker"

_NETWORKS, _HIDDEN, _EPOCHS, _LEARNING_RATE, _INPUT_NOISE = 8, 64, 12, 0.015, 0.15
_BATCH_ROWS = 128


class Ranker(NamedTuple):
    """A network of one hidden layer that scores each spelling. "None of these" scores 0."""

    means: Floats
    deviations: Floats
    weights: list[Floats]
    least_odds: float  # For two occurrences to be one word: see `joint.rows_of`.

    @classmethod
    def fit(
        cls,
        rows: Sequence[Floats],
        right: Sequence[Flags],
        is_staged: Sequence[bool],
        least_odds: float,
    ) -> "Ranker":
        """Learn from rows' evidence. Several small networks are trained, and then averaged.

        Rows that were staged, to have more examples, are easier than real ones. An input that only
        training has tells them apart, so that they do not raise the confidences.
        """
        table, random = np.concatenate(rows), np.random.default_rng(0)
        untrained = cls(table.mean(axis=0), table.std(axis=0) + 1e-3, [], least_odds)
        inputs = [
            np.insert(untrained._standardized(row), len(EVIDENCE), 2 * flag, axis=1)
            for row, flag in zip(rows, is_staged, strict=True)
        ]
        outcomes = [np.append(flags, not flags.any()) for flags in right]

        def lesson_of(batch: Ints) -> perceptron.Lesson:
            numbers = batch.tolist()
            errors_of = partial(_errors, [outcomes[number] for number in numbers])
            return np.concatenate([inputs[number] for number in numbers]), errors_of

        networks = []
        for _ in range(_NETWORKS):
            order = np.concatenate([random.permutation(len(rows)) for _ in range(_EPOCHS)])
            batches = np.array_split(order, -(-len(order) // _BATCH_ROWS))
            start = perceptron.untrained(len(EVIDENCE) + 1, _HIDDEN, 1, random)
            rates = {"learning_rate": _LEARNING_RATE, "input_noise": _INPUT_NOISE}
            networks.append(perceptron.descended(start, batches, lesson_of, random, **rates))
        hidden, *rest = perceptron.averaged(networks)
        return untrained._replace(weights=[hidden[:-1], *rest])

    def _standardized(self, evidence: Floats) -> Floats:
        return perceptron.standardized(evidence, self.means, self.deviations)

    def confidences(self, evidence: Floats) -> Floats:
        """For the candidates of one row. They sum to less than one."""
        scores = perceptron.outputs(self.weights, self._standardized(evidence))[:, 0].astype(float)
        return softmax_within(*_with_none(scores, [len(scores)]))[:-1]


def _with_none(scores: Floats, sizes: Sequence[int]) -> tuple[Floats, Ints]:
    """Each row's scores with a 0 after them, and the rows' offsets."""
    return np.insert(scores, np.cumsum(sizes), 0), offsets_of(np.add(sizes, 1))


class Rankers(NamedTuple):
    """A recognizer of letters has spelled already, so its evidence means something else."""

    phones: Ranker
    letters: Ranker

    def save(self, path: PathLike) -> None:
        contents: Contents = {name: ranker._asdict() for name, ranker in self._asdict().items()}
        with writing(path, compress=False) as stream:
            stream.write(pack(_KIND, contents | {"evidence": EVIDENCE}))


@cache
def shipped_rankers() -> Rankers:
    with unpacking(shipped(FILE), _KIND) as stored:
        require(tuple(stored["evidence"]) == EVIDENCE, "its evidence and this release's")
        return Rankers(*(Ranker(**stored[name]) for name in Rankers._fields))


def _errors(outcomes: Sequence[Flags], outputs: Floats) -> Floats:
    """The loss's slopes. Each row's outcomes say which spellings are right, or that none is."""
    scores, offsets = _with_none(outputs[:, 0], [len(flags) - 1 for flags in outcomes])
    wanted = softmax_within(np.where(np.concatenate(outcomes), scores, -np.inf), offsets)
    errors = np.delete(softmax_within(scores, offsets) - wanted, offsets[1:] - 1)
    return errors[:, None].astype(np.float32)
