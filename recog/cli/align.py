"""recog align"""

from typing import Any

import click

from recog import align_all, read_utterances
from recog._util.progress import progress
from recog.cli import paths, shared
from recog.cli.decode import decoder_of
from recog.cli.failures import Failures
from recog.cli.printing import deliver
from recog.io.aligned_output import FORMATS


@click.command(cls=paths.Command)
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, required=True, metavar="INPUT...")
@click.option(
    "--text",
    type=paths.INPUT,
    required=True,
    metavar="FILE",
    help="What was said, in any format that revise takes.",
)
@click.option("--output-format", type=click.Choice(FORMATS), default="ctm", show_default=True)
@shared.output_or_folder_option
@shared.hearing_options
@shared.reading_options()
@shared.selection_options
@shared.worker_options
def align(
    inputs: tuple[str, ...], text: str, output_format: str, output: str | None, **options: Any
) -> None:
    """Find the time of each word and phone of a transcript.

    An INPUT is anything that decode takes. Several are matched to the text by their ids. Words that
    were not said are marked, and so is speech that the text lacks.

    \b
    Example:
      recog align talk.wav --text talk.txt -o talk.ctm
    """
    reading = shared.take(options, shared.READING + shared.SELECTION)
    decoder, utterances = decoder_of(options, reading["device"]), read_utterances(inputs, **reading)
    results = align_all(decoder, utterances, text, format=output_format, **options)
    with Failures() as failures:
        deliver(failures.sift(progress(results, "aligning")), output_format, output, inputs)
