"""How inner loops are compiled and cached, and the array types that they take."""

import hashlib
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy.typing as npt
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Ints = npt.NDArray[Any]
Floats = npt.NDArray[Any]
Flags = npt.NDArray[Any]
Records = npt.NDArray[Any]  # A structured array.
Record = Any  # One element of it. In a kernel, assigning to its fields changes the array.

_Function = TypeVar("_Function", bound=Callable[..., Any])

_IMPORT = re.compile(rb"^ *from ([\w.]+) import \(?\s*([\w, ]*)", re.MULTILINE)
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _read_module(path: Path, root: Path) -> tuple[bytes, list[Path]]:
    """A file's text, and the files under `root` that it imports from."""
    text = path.read_bytes()
    modules: list[Path] = []
    for module, names in _IMPORT.findall(text):
        if (root / module.decode().partition(".")[0]).is_dir():
            base = root.joinpath(*module.decode().split("."))
            files = [base / name.strip() for name in names.decode().split(",") if name.strip()]
            modules += files if base.is_dir() else [base]
    return text, [file for name in modules if (file := name.with_suffix(".py")).is_file()]


@cache
def _source_digest(path: Path, root: Path) -> str:
    """A hash of a file and of all that it imports, directly or not, from the packages in `root`."""
    sources, waiting = {path}, [path]
    while waiting:
        new = set(_read_module(waiting.pop(), root)[1]) - sources
        sources |= new
        waiting += new
    texts = (_read_module(file, root)[0] for file in sorted(sources))
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:16]


class _KernelCache(FunctionCache):
    """Numba's cache, but tied to all of a kernel's source, and harmless when the disk fails.

    Numba itself watches only the kernel's own file, though helpers and constants from other files
    are compiled into it.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        path = Path(function.__code__.co_filename)
        self._source = path, path.parents[function.__module__.count(".")]

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return *super()._index_key(signature, codegen), _source_digest(*self._source)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba would import its whole compiler here. Compiled code needs only the runtime.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # A damaged cache can fail in any way.
            with suppress(OSError):
                self.flush()  # Saving reads the index too, and would fail at the same place.
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            super().save_overload(signature, data)
        except Exception as error:
            logging.getLogger("lattices").debug(f"a kernel was not cached: {error}")


def kernel(function: _Function, **special: bool) -> _Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    options: dict[str, Any] = _OPTIONS | special
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # Neither the package nor the user's cache is writable.
        compiled._cache = _KernelCache(function)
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
