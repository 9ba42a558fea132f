"""How inner loops are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy.typing as npt

from lattices.kernel_cache import KernelCache

Ints = npt.NDArray[Any]
Floats = npt.NDArray[Any]
Flags = npt.NDArray[Any]
Records = npt.NDArray[Any]  # A structured array.
Record = Any  # One element of it. In a kernel, assigning to its fields changes the array.

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function, **special: bool) -> _Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    options: dict[str, Any] = _OPTIONS | special
    compiled: Any = numba.njit(**options)(function)
    compiled._cache = KernelCache(compiled)
    return cast(_Function, compiled)


def vector_kernel(function: _Function) -> _Function:
    """A kernel that may reorder its sums to use vector instructions. It must meet no infinity."""
    return kernel(function, fastmath=True)


def unmanaged_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, and so need not count references to its many arrays."""
    return kernel(function, _nrt=False)


def inlined(function: _Function) -> _Function:
    """A helper that only kernels call. It allocates nothing, and is compiled into its callers."""
    options = {**_OPTIONS, "_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))
