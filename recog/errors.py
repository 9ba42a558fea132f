"""The exception, the notices, and the import of optional packages."""

import importlib
import logging
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar

Result = TypeVar("Result")

# Notices for the user: which phone layer was chosen, what was bridged. Commands print them.
log = logging.getLogger("recog")


class RecogError(ValueError):
    """A mistake in the input. The message says where, why and what to do."""


def fail(error: RecogError) -> None:
    """The default for an `on_error` argument."""
    raise error


def attempt(work: Callable[..., Result], *arguments: Any) -> Result | RecogError:
    """The result or the error of some work, so that a batch can go on. An argument that is an
    error already is passed on.
    """
    if errors := [argument for argument in arguments if isinstance(argument, RecogError)]:
        return errors[0]
    try:
        return work(*arguments)
    except RecogError as error:
        return error


def optional(module: str, extra: str) -> ModuleType:
    """Import a package that only an extra installs."""
    try:
        return importlib.import_module(module)
    except (ImportError, OSError):
        raise RecogError(
            f"this needs the package {module}. Install recog again with its extra, as "
            f"recog[{extra}]. In a clone, that is: pip install '.[{extra}]'"
        ) from None
