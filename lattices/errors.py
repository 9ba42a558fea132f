"""The one exception of the package."""


class LatticeError(ValueError):
    """A lattice or its file is unusable. The message says where, why and what to do."""
