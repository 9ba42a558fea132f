"""recog inspect"""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from recog import Decoder, RecogError, read_utterances
from recog._util.files import reading
from recog.cli import paths, shared
from recog.cli.failures import Failures
from recog.cli.inspection import describe
from recog.cli.own_files import describe_own
from recog.cli.printing import printable
from recog.decoding.graph_cache import GraphCache
from recog.errors import log
from recog.io.input_files import input_files
from recog.io.inputs import describe_format
from recog.io.own_files import FEATURES, file_kind, folder_kind, likely_kind


@click.command(cls=paths.Command)
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, required=True, metavar="FILE...")
@shared.model_option
@click.option(
    "--phone-layer", type=paths.INPUT, metavar="NAME|FILE", help="The layer to map the symbols to."
)
@shared.phone_map_option
@shared.reading_options()
def inspect(inputs: tuple[str, ...], **options: Any) -> None:
    """Say what each file is taken for, without decoding it.

    \b
    Example:
      recog inspect logits.npz --symbols vocab.json
    """
    how_to_read = shared.take(options, shared.READING)
    graphs = Decoder(**options).graphs
    with Failures() as failures:
        for path in _files(inputs):
            try:
                rows = list(_findings(path, how_to_read, graphs))
            except RecogError as error:
                failures.add(error)
                continue
            click.echo(printable(str(path)))
            for aspect, finding in rows:
                if aspect == "error":
                    failures.add(RecogError(finding))
                else:
                    click.echo(f"  {aspect + ':':12}{printable(finding)}")


def _files(inputs: Sequence[str]) -> Iterator[Path]:
    """A model's folder counts as one."""
    for path in map(Path, inputs):
        yield from [path] if folder_kind(path) else (file.path for file in input_files([path]))


def _findings(path: Path, options: dict[str, Any], graphs: GraphCache) -> Iterator[tuple[str, str]]:
    kind = guess = None
    if path.is_dir():
        kind = folder_kind(path)
    elif path.is_file() and not options["format"]:
        with reading(path) as file:
            kind, guess = file_kind(file), likely_kind(file)
    if guess is FEATURES and not options["symbols"]:
        kind = guess
    if kind:
        yield from describe_own(path, kind)
        return
    if path.is_file():
        yield "format", describe_format(path, options["format"])
    if guess:
        yield "or else", f"{guess.name}. {guess.use}"
    log.setLevel(logging.ERROR if guess else logging.WARNING)  # A lexicon's ids would all repeat.
    yield from describe(read_utterances(path, **options), graphs)
