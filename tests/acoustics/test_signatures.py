"""A signature's likeness is the one that its docstring defines."""

import numpy as np
import pytest

from recog.acoustics.signatures import Signature


def correlation(heard, usual):
    heard, usual = (np.concatenate([row - row.mean() for row in rows]) for rows in (heard, usual))
    return np.corrcoef(heard, usual)[0, 1]


@pytest.mark.parametrize("seed", range(5))
def test_the_likeness_is_two_correlations_of_the_labels_that_lose(seed):
    rng = np.random.default_rng(seed)
    means = rng.normal(-8, 3, (7, 7)).astype(np.float32)
    np.fill_diagonal(means, 5)
    scores = (means[rng.integers(7, size=200)] + rng.normal(0, seed, (200, 7))).astype(np.float32)
    best, signature = scores.argmax(axis=1), Signature([*" abcdef"], means)
    labelled = [(row, label) for row, label in zip(scores, best, strict=True) if label]
    wanted = correlation(
        [np.delete(row, [0, label]) for row, label in labelled],
        [np.delete(means[label], [0, label]) for _, label in labelled],
    ) + correlation([scores[best == 0].mean(axis=0)[1:]], [means[0, 1:]])
    assert signature.likeness(scores) == pytest.approx(wanted, abs=1e-3)
    assert signature.likeness(scores[best == 0]) == signature.likeness(scores[best > 0]) == 0
