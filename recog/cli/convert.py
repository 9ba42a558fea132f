"""recog convert"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import lattices
from recog import read_utterances
from recog.cli import paths, shared
from recog.cli.printing import deliver, write_symbol_table
from recog.decoding.batch import LATTICE_FORMATS, numbered_dump
from recog.errors import RecogError, log

_BY_SUFFIX = {".slf": "slf", ".lat": "kaldi", ".ark": "kaldi", ".fst": "fst", ".graphml": "graphml"}


@click.command(cls=paths.Command)
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, required=True, metavar="INPUT...")
@click.option(
    "--output-format",
    "--to",
    type=click.Choice(LATTICE_FORMATS),
    help="[default: by the output's suffix, or slf]",
)
@click.option(
    "-o",
    "--output",
    type=paths.OUTPUT_OR_FOLDER,
    metavar="FILE|FOLDER/",
    help="A folder gets a file for each utterance.",
)
@shared.write_symbols_option
@shared.reading_options()
@shared.selection_options
def convert(
    inputs: tuple[str, ...],
    output_format: str | None,
    output: str | None,
    write_symbols: str | None,
    **reading: Any,
) -> None:
    """Write any input as SLF, Kaldi, OpenFst or GraphML, and say what the format cannot hold."""
    suffixes = [_BY_SUFFIX[s] for s in Path(output or "").suffixes if s in _BY_SUFFIX]
    format = output_format or next(iter(suffixes), "slf")
    numbers: dict[str, int] | None = {} if write_symbols else None
    lost: dict[str, None] = {}

    def converted() -> Iterator[tuple[str, str]]:
        for utterance in failures.sift(read_utterances(inputs, **reading)):
            try:
                table = utterance.source.whole().table
            except RecogError as error:
                failures.add(error)
                continue
            lost.update(dict.fromkeys(lattices.losses(table, format)))
            yield utterance.id, numbered_dump(table, format, numbers)

    with shared.Failures() as failures:
        deliver(converted(), format, output, inputs)
        write_symbol_table(write_symbols, numbers)
        if lost:
            log.warning(f"{format} cannot hold: {'; '.join(lost)}")
