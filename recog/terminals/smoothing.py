"""Correcting an estimate by what was seen in each context."""

import numpy as np

from lattices.kernels import Floats, Ints


def ratios(observed: Floats, expected: Floats, cells: Ints, smoothing: float) -> Floats:
    """Observed over expected, pooled in cells and shrunk towards one."""
    seen, due = (np.bincount(cells.ravel(), counts.ravel()) for counts in (observed, expected))
    # A rare outcome needs less evidence than a common one: its few cases are all there is.
    prior = smoothing * np.minimum(1, 0.15 + due)
    return ((seen + prior) / (due + prior))[cells]
