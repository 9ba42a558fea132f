"""Keeping compiled kernels on disk, in files that installing the package can make in advance.

Numba's own cache ties a kernel to its file's path and time, so nothing made for a wheel would be
found again. It also overlooks the helpers and constants that come from other files. Here a file is
named by all that was compiled into it.
"""

import hashlib
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

FOLDER = "_compiled"  # In each top package.
_CONSTANTS = int, float, str, tuple, np.dtype, np.generic, np.ndarray
_settings: Any = numba.config


class KernelCache(NullCache):
    """One function's kernels. A failing disk costs time, and never a result."""

    def __init__(self, kernel: Any) -> None:
        self._kernel, function = kernel, kernel.py_func
        self._name = f"{function.__module__}.{function.__name__}"
        parents = Path(function.__code__.co_filename).parents
        self._built_in = parents[function.__module__.count(".") - 1] / FOLDER

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in self._folders():
            with suppress(Exception):  # A damaged file can fail in any way.
                if parts := self._file(folder, signature, context.codegen()).load(None):
                    # Numba would import its whole compiler. Compiled code needs only the runtime.
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return
        for folder in self._folders(with_built_in=not _settings.CACHE_DIR):
            try:
                folder.mkdir(parents=True, exist_ok=True)
                self._remove_outdated(folder)
                file = self._file(folder, signature, compiled.codegen)
                file.flush()  # Saving reads the index first, and a damaged one would stop it.
                file.save(None, compiled._reduce())
                return
            except Exception as error:
                logging.getLogger("lattices").debug(f"a kernel was not cached: {error}")

    def _folders(self, *, with_built_in: bool = True) -> Iterator[Path]:
        """The package's own, and then the one that Numba would choose."""
        if with_built_in:
            yield self._built_in
        with suppress(RuntimeError, OSError):  # No folder is writable.
            yield Path(CompileResultCacheImpl(self._kernel.py_func).locator.get_cache_path())

    def _file(self, folder: Path, signature: Any, codegen: Any) -> IndexDataCacheFile:
        machine = numba.__version__, sys.implementation.cache_tag, codegen.magic_tuple()
        variant = _digest([machine, _settings.BOUNDSCHECK, *map(_layout, signature)])
        name = f"{self._name}-{_code_digest(self._kernel)}-{variant}"
        return IndexDataCacheFile(str(folder), name, source_stamp=None)

    def _remove_outdated(self, folder: Path) -> None:
        for path in folder.glob(f"{self._name}-*"):
            if _code_digest(self._kernel) not in path.name:
                path.unlink(missing_ok=True)


def _digest(parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _layout(kind: Any) -> object:
    """A Numba type, with the names of its fields if it is a named tuple."""
    if hasattr(kind, "instance_class"):
        return kind.instance_class.__name__, kind.fields, [*map(_layout, kind)]
    return str(kind)


@cache
def _code_digest(kernel: Any) -> str:
    """A hash of a compiled function's options and code, and of all that the code names."""
    options = sorted(kernel.targetoptions.items())
    return _digest([options, *_code_parts(kernel.py_func.__code__, kernel.py_func)])


def _code_parts(code: CodeType, function: Callable[..., Any]) -> Iterator[object]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        is_code = isinstance(constant, CodeType)
        yield from _code_parts(constant, function) if is_code else [constant]
    values = [function.__globals__.get(name) for name in code.co_names]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        values += [vars(module).get(name) for name in code.co_names]
    for value in values:
        if hasattr(value, "py_func"):
            yield _code_digest(value)
        elif isinstance(value, type):
            yield value.__name__, getattr(value, "_fields", None)
        elif isinstance(value, _CONSTANTS):
            yield value
