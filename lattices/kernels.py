"""How inner loops are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy.typing as npt

Ints = npt.NDArray[Any]
Floats = npt.NDArray[Any]
Flags = npt.NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function, **special: bool) -> _Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", **special}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package nor the user's cache folder is writable.
        return cast(_Function, numba.njit(**options)(function))


def vector_kernel(function: _Function) -> _Function:
    """A kernel that may reorder its sums to use vector instructions. It must meet no infinity."""
    return kernel(function, fastmath=True)


def unmanaged_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, and so need not count references to its many arrays."""
    return kernel(function, _nrt=False)


def inlined(function: _Function) -> _Function:
    """Paste a helper into the kernels that call it: a call counts references to every array."""
    return cast(_Function, numba.njit(inline="always")(function))
