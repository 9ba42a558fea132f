"""A description of everything public: names, members, arguments, flags and routes."""

import dataclasses
import importlib
import inspect

import click

from recog.cli.main import cli

PACKAGES = ("lattices", "recog", "recog.rules", "recog.bootstrap", "recog.acoustics")
# The manual names the public members of these classes, and calls the rest internal.
PARTLY_PUBLIC = {"PhoneLayer": ("load", "save", "weights", "with_weights"), "Utterance": (
    "id", "path", "of_phones", "lattice", "place", "placed", "look_up", "companion_words",
)}  # fmt: skip
# Users get these from a function or a class method, and never call the constructor.
NOT_CONSTRUCTED = (
    "Model",
    "PhoneLayer",
    "Utterance",
    "Hypothesis",
    "Answer",
    "PhoneEstimator",
    "Revision",
    "SentenceTree",
    "Stream",
)


def arguments(function):
    """Each argument as [name, kind, default]. Only plain defaults are compared by value."""
    rows = []
    for name, parameter in inspect.signature(function).parameters.items():
        default = parameter.default
        if default is parameter.empty:
            default = "required"
        else:
            is_plain = isinstance(default, str | int | float | tuple | None)
            default = repr(default) if is_plain else "optional"
        if name not in ("self", "cls"):
            rows.append([name, parameter.kind.name, default])
    return rows


def members(owner):
    fields = [f.name for f in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    names = {
        name
        for name in [
            *(n for c in owner.__mro__ if c.__name__ == owner.__name__ for n in vars(c)),
            *fields,
        ]
        if not name.startswith("_")
    }
    return sorted(PARTLY_PUBLIC.get(owner.__name__, names))


def public_objects():
    """Yield (dotted name, object); the object is None for a field."""
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            yield f"{package}.{name}", (item := getattr(module, name))
            for member in members(item) if inspect.isclass(item) else ():
                yield f"{package}.{name}.{member}", getattr(item, member, None)


def is_called_by_users(name, item):
    if inspect.isclass(item):
        return not issubclass(item, Exception) and name.rpartition(".")[2] not in NOT_CONSTRUCTED
    return inspect.isfunction(item) or inspect.ismethod(item)


def python_api():
    return {
        name: arguments(item) if is_called_by_users(name, item) else None
        for name, item in public_objects()
    }


def command_line(command=cli, name="recog"):
    """Each command's flags, with their choices, and its positional arguments."""
    found = {
        name: {
            flag: list(getattr(parameter.type, "choices", ()))
            for parameter in command.params
            for flag in parameter.opts + parameter.secondary_opts
        }
    }
    if isinstance(command, click.Group):
        for own in command.list_commands(None):
            found |= command_line(command.get_command(None, own), f"{name} {own}")
    return found
