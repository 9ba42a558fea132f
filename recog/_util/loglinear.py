"""Fitting the weights of a softmax over lists of candidates."""

import numpy as np

from lattices.kernels import Flags, Floats, Ints

_NEWTON_STEPS = 25


def softmax_within(scores: Floats, offsets: Ints) -> Floats:
    """Normalise each list; list i is `scores[offsets[i]:offsets[i + 1]]`."""
    sizes = np.diff(offsets)
    starts, sizes = offsets[:-1][sizes > 0], sizes[sizes > 0]
    if not len(starts):
        return np.zeros(0)
    weights = np.exp(scores - np.repeat(np.maximum.reduceat(scores, starts), sizes))
    return weights / np.repeat(np.add.reduceat(weights, starts), sizes)


def fit(features: Floats, offsets: Ints, right: Flags, prior: Floats, pull: float) -> Floats:
    """Return weights under which each list's right candidates are likely.

    A Gaussian of precision `pull` holds them near `prior`, so little data changes little.
    """
    lists = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    usable = np.bincount(lists, right, len(offsets) - 1)[lists] > 0
    features, right = features[usable], right[usable]
    starts = np.flatnonzero(np.diff(lists[usable], prepend=-1))
    offsets, weights = np.append(starts, len(right)), np.array(prior, float)

    def loss(trial: Floats) -> float:
        shares = np.add.reduceat(softmax_within(features @ trial, offsets) * right, starts)
        return float(pull / 2 * ((trial - prior) ** 2).sum() - np.log(shares + 1e-300).sum())

    for _ in range(_NEWTON_STEPS if len(starts) else 0):
        scores = features @ weights
        shares = softmax_within(scores, offsets)
        wanted = softmax_within(np.where(right, scores, -np.inf), offsets)
        means = np.add.reduceat(features * shares[:, None], starts)
        curvature = (features.T * shares) @ features - means.T @ means + pull * np.eye(len(prior))
        step = np.linalg.solve(curvature, (wanted - shares) @ features - pull * (weights - prior))
        before = loss(weights)
        while loss(weights + step) > before and np.abs(step).max() > 1e-6:
            step /= 2
        weights += step
        if np.abs(step).max() < 1e-4:
            break
    return weights


def fit_logistic(features: Floats, right: Flags, prior: Floats, pull: float) -> Floats:
    """Logistic regression, as lists of two: the case itself, and a rival that scores zero."""
    pairs = np.stack([features, np.zeros_like(features)], axis=1).reshape(-1, features.shape[1])
    offsets = 2 * np.arange(len(right) + 1)
    return fit(pairs, offsets, np.column_stack([right, ~right]).ravel(), prior, pull)
