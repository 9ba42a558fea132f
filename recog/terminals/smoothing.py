"""Correcting an estimate by what was seen in each context."""

import numpy as np

from lattices.kernels import Floats, Ints


def ratios(observed: Floats, expected: Floats, cells: Ints, smoothing: float) -> Floats:
    """Observed over expected counts, pooled in cells and shrunk towards one."""
    observed, expected = (np.bincount(cells.ravel(), c.ravel()) for c in (observed, expected))
    # A rare outcome needs less evidence than a common one: its few cases are all there is.
    prior = smoothing * np.minimum(1, 0.15 + expected)
    return ((observed + prior) / (expected + prior))[cells]
