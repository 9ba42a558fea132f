"""A package's names, imported when they are first used."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any


def lazy_exports(package: str, names_by_module: Mapping[str, str]) -> Callable[[str], Any]:
    """Return a module-level `__getattr__`. A module's names are separated by spaces."""

    def find(name: str) -> Any:
        for module, names in names_by_module.items():
            if name in names.split():
                return getattr(importlib.import_module(f"{package}.{module}"), name)
        raise AttributeError(f"{package!r} has no attribute {name!r}")

    return find
