"""recog revise"""

from typing import Any

import click

from recog import read_utterances, revise_file
from recog.cli import paths, shared
from recog.cli.decode import decoder_of
from recog.cli.failures import Failures
from recog.errors import log


@click.command(cls=paths.Command)
@click.argument("draft", type=paths.INPUT)
@click.option(
    "--speech",
    type=paths.UTTERANCES,
    multiple=True,
    metavar="INPUT",
    help="The recording or its posteriors, as decode takes them. It can mend other words too.",
)
@click.option(
    "--changes", type=paths.OUTPUT, metavar="FILE", help="For a table of them, or a page (.html)."
)
@click.option(
    "-o", "--output", type=paths.OUTPUT, default="-", metavar="FILE", help="For the revised draft."
)
@shared.word_search_options()
@shared.reading_options()
@shared.selection_options
@shared.worker_options
def revise(
    draft: str, speech: tuple[str, ...], changes: str | None, output: str, **options: Any
) -> None:
    """Correct the misheard names in a transcript, such as Whisper's.

    A DRAFT is plain text, SRT, WebVTT, a recognizer's JSON, rows of `id words`, or JSON lines. It
    is written in the same format, and all that is not corrected stays as it was.

    \b
    Example:
      recog revise talk.srt --hotwords names.txt -o revised.srt
    """
    if not (speech or options["hotwords"] or options["hotwords_by_id"]):
        raise click.UsageError("Give a list with --hotwords or --hotwords-by-id, or --speech.")
    reading = shared.take(options, shared.READING + shared.SELECTION)
    utterances = read_utterances(speech, **reading) if speech else None
    decoder = decoder_of(options, reading["device"])
    with Failures() as failures:
        revision = revise_file(decoder, draft, speech=utterances, on_error=failures.add, **options)
        revision.save(output)
        if changes:
            revision.save_changes(changes)
        log.info(f"changes made: {len(revision.changes)}")
