"""Audio in, phone lattices out. Reading audio needs the extra `[audio]`."""

from recog.acoustics.estimator import PhoneEstimator
from recog.acoustics.features import write_features

__all__ = ["PhoneEstimator", "write_features"]
