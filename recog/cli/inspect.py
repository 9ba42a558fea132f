"""recog inspect"""

import logging
from typing import Any

import click

from recog import Decoder, RecogError, read_utterances
from recog.cli import paths, shared
from recog.cli.inspection import describe
from recog.cli.printing import printable
from recog.errors import log
from recog.io.inputs import describe_format, input_files


@click.command(cls=paths.Command)
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, required=True, metavar="FILE...")
@shared.model_option
@click.option(
    "--phone-layer", type=paths.INPUT, metavar="NAME|FILE", help="The layer to map the symbols to."
)
@shared.phone_map_option
@shared.reading_options()
def inspect(inputs: tuple[str, ...], **options: Any) -> None:
    """Say what each file is taken for, and why, without decoding it."""
    reading = shared.take(options, shared.READING)
    graphs = Decoder(**options).graphs
    log.setLevel(logging.WARNING)
    with shared.Failures() as failures:
        for path, _ in input_files(inputs):
            try:
                rows = (
                    [("format", describe_format(path, reading["format"]))]
                    if str(path) != "-"
                    else []
                )
                rows += describe(read_utterances(path, **reading), graphs)
            except RecogError as error:
                failures.add(error)
                continue
            click.echo(printable(str(path)))
            for aspect, finding in rows:
                if aspect == "error":
                    failures.add(RecogError(finding))
                else:
                    click.echo(f"  {aspect + ':':12}{printable(finding)}")
