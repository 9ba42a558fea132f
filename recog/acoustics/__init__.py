"""Audio in, lattices out. Reading audio needs the extra `[audio]`."""

from typing import TYPE_CHECKING

from recog._util.lazy import lazy_exports

if TYPE_CHECKING:
    from recog.acoustics.archives import write_features
    from recog.acoustics.estimator import PhoneEstimator

__all__ = ["PhoneEstimator", "write_features"]

__getattr__ = lazy_exports(__name__, {"estimator": "PhoneEstimator", "archives": "write_features"})
