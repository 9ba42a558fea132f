"""recog convert"""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click

import lattices
from lattices.table import ArcTable
from recog import Utterance, read_utterances
from recog._util.parallel import Workers
from recog.cli import paths, shared
from recog.cli.failures import Failures
from recog.cli.printing import deliver, write_symbol_table
from recog.decoding.batch import LATTICE_FORMATS, numbered_dump
from recog.errors import attempt, log

_BY_SUFFIX = {".slf": "slf", ".lat": "kaldi", ".ark": "kaldi", ".fst": "fst", ".graphml": "graphml"}


class _Converted(NamedTuple):
    id: str
    lattice: ArcTable | str
    losses: list[str]


@click.command(cls=paths.Command)
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, required=True, metavar="INPUT...")
@click.option(
    "--output-format",
    "--to",
    type=click.Choice(LATTICE_FORMATS),
    help="[default: by the output's suffix, or slf]",
)
@shared.output_or_folder_option
@shared.write_symbols_option
@shared.reading_options()
@shared.selection_options
@shared.worker_options
def convert(
    inputs: tuple[str, ...],
    output_format: str | None,
    output: str | None,
    write_symbols: str | None,
    jobs: int,
    scheduler: str | None,
    **reading: Any,
) -> None:
    """Write any input as an SLF, Kaldi, OpenFst or GraphML lattice.

    A warning says what the format cannot hold.

    \b
    Example:
      recog convert logits.npz --symbols vocab.json --to slf -o lattices/
    """
    suffixes = [_BY_SUFFIX[s] for s in Path(output or "").suffixes if s in _BY_SUFFIX]
    format = output_format or next(iter(suffixes), "slf")
    numbers: dict[str, int] | None = {} if write_symbols else None
    lost: dict[str, None] = {}

    def texts(results: Iterable[_Converted]) -> Iterator[tuple[str, str]]:
        for id, lattice, losses in results:
            lost.update(dict.fromkeys(losses))
            yield (
                id,
                lattice if isinstance(lattice, str) else numbered_dump(lattice, format, numbers),
            )

    work = partial(attempt, partial(_converted, is_numbered=numbers is not None))
    with Failures() as failures, Workers(format, jobs, scheduler) as workers:
        results = failures.sift(workers.map(work, read_utterances(inputs, **reading)))
        deliver(texts(results), format, output, inputs)
        write_symbol_table(write_symbols, numbers)
        if lost:
            log.warning(f"{format} cannot hold: {'; '.join(lost)}")


def _converted(format: str, utterance: Utterance, *, is_numbered: bool) -> _Converted:
    """Labels get their numbers in the order of the input, so no worker can write those."""
    table = utterance.source.whole().table
    lattice = table if is_numbered else lattices.dumps(table, format)
    return _Converted(utterance.id, lattice, lattices.losses(table, format))
