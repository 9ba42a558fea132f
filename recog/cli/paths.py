"""The types of the arguments that name files, so that a clash is refused before any work.

The rule itself is in `recog._util.outputs`, which checks again when it writes.
"""

from pathlib import Path
from typing import Any

import click

from lattices.files import note_input
from recog._util.outputs import check_output, note_update
from recog.errors import RecogError


class _PathType(click.types.StringParamType):
    """Text that may name a file. Each instance is one role."""

    name = "file"


INPUT = _PathType()
UTTERANCES = _PathType()  # Files and folders, as `read_utterances` takes them.
UPDATED = _PathType()  # An input that the output holds whole, and so may replace.
OUTPUT = _PathType()
OUTPUT_OR_FOLDER = _PathType()

_HUB_MODEL_SUFFIXES = ".json", ".safetensors", ".model"


class Command(click.Command):
    def invoke(self, ctx: click.Context) -> Any:
        for path in _paths(ctx, OUTPUT):
            if Path(path).is_dir():
                raise click.UsageError(f"{path} is a folder. Name a file to write.", ctx)
        outputs = [
            path for path in _paths(ctx, OUTPUT) + _paths(ctx, OUTPUT_OR_FOLDER) if path != "-"
        ]
        if outputs:
            _note_inputs(ctx)
        places = [Path(path).resolve() for path in outputs]
        for path, place in zip(outputs, places, strict=True):
            if places.count(place) > 1 and (place.is_file() or not place.exists()):
                raise RecogError(f"{path}: two outputs have this name. Give each its own.")
            check_output(path)
        return super().invoke(ctx)


class Group(click.Group):
    command_class = Command


def _paths(ctx: click.Context, kind: _PathType) -> list[str]:
    values = (ctx.params[p.name] for p in ctx.command.params if p.type is kind and p.name)
    return [path for v in values if v for path in ([v] if isinstance(v, str) else v)]


def _note_inputs(ctx: click.Context) -> None:
    for path in map(Path, _paths(ctx, INPUT)):
        note_input(path)
        if (path / "config.json").is_file():  # Transformers opens a model's files itself.
            for file in path.iterdir():
                if file.suffix in _HUB_MODEL_SUFFIXES:
                    note_input(file)
    for name in _paths(ctx, UPDATED):
        note_update(name)
    if utterances := _paths(ctx, UTTERANCES):
        from recog.io.input_files import input_files

        input_files(utterances)
