"""recog unknown"""

from typing import Any

import click

from recog import unknown_words
from recog._util.outputs import write_lines
from recog.cli import paths, shared
from recog.cli.decode import prepare
from recog.cli.failures import Failures
from recog.errors import log
from recog.io.unknown_table import table_lines


@click.command(cls=paths.Command)
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, metavar="INPUT...")
@shared.search_options(usual_mode="open")
@shared.reading_options()
@shared.selection_options
@click.option(
    "-o", "--output", type=paths.OUTPUT, default="-", metavar="FILE", help="For the table."
)
@shared.worker_options
def unknown(inputs: tuple[str, ...], output: str, **options: Any) -> None:
    """List the words of a corpus that the model lacks.

    An INPUT is anything that decode takes. The surest word comes first. Check the table with `recog
    workbench`, and keep its words with `recog add-words`.

    \b
    Example:
      recog unknown recordings/ -o unknown.tsv
    """
    decoder, utterances = prepare(inputs, options)
    with Failures() as failures:
        words = unknown_words(decoder, utterances, on_error=failures.add, **options)
        if words or not failures.count:
            write_lines(output, table_lines(words))
        sure = sum(word.confidence >= 0.5 for word in words)
        log.info(f"words listed: {len(words)}; more likely right than wrong: {sure}")
