"""The rule that accepts a change: from its evidence to the chance that it is right, or harmful."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util import perceptron
from recog._util.archive import pack, require, unpacking
from recog._util.files import PathLike, shipped
from recog._util.outputs import writing
from recog.revision import evidence, speech

FILE, KIND = "draft.rule", "rule for drafts"
# A change is right, or it is wrong where the draft was wrong too, or it adds errors.
RIGHT, FUTILE, HARMFUL = OUTCOMES = range(3)
# With speech, a row has the text's evidence, the speech's, and what all the recordings show.
POOLED = "doubt", "disagreement", "share_of_blame"
_EVIDENCE = [*evidence.EVIDENCE, *speech.EVIDENCE, *POOLED]

_NETWORKS, _HIDDEN, _STEPS, _LEARNING_RATE = 4, 96, 25_000, 0.01
# Evidence that a whole draft shares gets more noise, or a network would know the drafts by it.
_IS_SHARED = np.isin(_EVIDENCE, [*evidence.OF_THE_DRAFT, *POOLED])
_NOISE = np.where(_IS_SHARED, 0.5, 0.15).astype(np.float32)

_ROWS_AT_ONCE = 2000  # The hidden layer takes far more memory than a row does.


class Rule(NamedTuple):
    """A network of one hidden layer, with a score for each of the OUTCOMES."""

    means: Floats
    deviations: Floats
    weights: list[Floats]
    futility: float  # What a futile change costs, where a harmful one costs what a right one gains.

    @classmethod
    def fit(cls, rows: Floats, outcomes: Ints, futility: float) -> "Rule":
        """Several small networks are trained, and then averaged."""
        means, deviations = rows.mean(axis=0), rows.std(axis=0) + 1e-3
        inputs = perceptron.standardized(rows, means, deviations).astype(np.float32)
        random = np.random.default_rng(0)
        networks = [
            perceptron.trained(
                perceptron.untrained(inputs.shape[1], _HIDDEN, len(OUTCOMES), random),
                inputs.__getitem__,
                outcomes,
                random,
                epochs=-(-_STEPS * perceptron.BATCH // len(rows)),
                learning_rate=_LEARNING_RATE,
                input_noise=_NOISE[: rows.shape[1]],
            )
            for _ in range(_NETWORKS)
        ]
        return cls(means, deviations, perceptron.averaged(networks), futility)

    def chances(self, rows: Floats, weights: Sequence[float] | float = 1.0) -> Floats:
        """Of each outcome, for each row. A phrase's weight multiplies its odds of being right."""
        inputs = perceptron.standardized(rows, self.means, self.deviations)
        blocks = np.array_split(inputs, 1 + len(inputs) // _ROWS_AT_ONCE)
        scores = np.concatenate([perceptron.outputs(self.weights, block) for block in blocks])
        scores[:, RIGHT] += np.log(weights)
        return perceptron.softmax(scores)

    def gains(self, chances: Floats) -> Floats:
        """A change is made if this is above 0."""
        return chances[:, RIGHT] - chances[:, HARMFUL] - self.futility * chances[:, FUTILE]


class Rules(NamedTuple):
    """One for a draft alone, and one for a draft with its speech."""

    text: Rule
    speech: Rule

    def save(self, path: PathLike) -> None:
        contents = {name: rule._asdict() for name, rule in self._asdict().items()}
        with writing(path, compress=False) as stream:
            stream.write(pack(KIND, {**contents, "evidence": _EVIDENCE}))


@cache
def shipped_rules() -> Rules:
    with unpacking(shipped(FILE), KIND) as stored:
        require(stored["evidence"] == _EVIDENCE, "its evidence and this release's")
        return Rules(*(Rule(**stored[name]) for name in Rules._fields))
