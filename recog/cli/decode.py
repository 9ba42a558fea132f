"""recog decode"""

import re
from collections.abc import Iterable
from typing import Any

import click

from recog import Decoder, RecogError, Utterance, decode_all, read_utterances
from recog._util.progress import progress
from recog.cli import paths, shared
from recog.cli.failures import Failures
from recog.cli.printing import deliver, write_symbol_table
from recog.decoding.batch import FORMATS


def prepare(
    inputs: tuple[str, ...], options: dict[str, Any], id: str = "utterance"
) -> tuple[Decoder, Iterable[Utterance | RecogError]]:
    """Take the search and reading options out of `options`. `id` is that of --phones."""
    phones = options.pop("phones")
    if (phones is None) == (not inputs):
        raise click.UsageError("Give either INPUT files or --phones.")
    reading = shared.take(options, shared.READING + shared.SELECTION)
    if not inputs and (reading["only"] or reading["exclude"]):
        raise click.UsageError("--only and --except choose among INPUT files, and not --phones.")
    utterances = read_utterances(inputs, **reading) if inputs else [Utterance.of_phones(phones, id)]
    return decoder_of(options, reading["device"]), utterances


def decoder_of(options: dict[str, Any], device: str) -> Decoder:
    """Take the search options that a command has out of `options`, and read its lists by id."""
    if path := options.get("hotwords_by_id"):
        from recog.io.hotwords import read_hotwords_by_id

        options["hotwords_by_id"] = read_hotwords_by_id(path)
    decoder = Decoder(**shared.take(options, options.keys() & shared.SEARCH), device=device)
    if added := options.pop("add_words"):
        decoder.add_words(added)
    return decoder


@click.command(cls=paths.Command)
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, metavar="INPUT...")
@shared.search_options()
@shared.reading_options()
@shared.selection_options
@click.option(
    "--nbest", type=click.IntRange(1), default=1, metavar="N", help="Distinct hypotheses."
)
@click.option("--output-format", type=click.Choice(FORMATS), default="text", show_default=True)
@shared.output_or_folder_option
@shared.write_symbols_option
@shared.worker_options
@click.option("--shard", default="1/1", metavar="I/N", help="Every Nth utterance, from the Ith on.")
def decode(
    inputs: tuple[str, ...],
    output_format: str,
    output: str | None,
    write_symbols: str | None,
    shard: str,
    **options: Any,
) -> None:
    """Turn posteriors, lattices, transcripts or audio into words.

    An INPUT is a file, a folder, or - for standard input. Its format is detected.

    \b
    Examples:
      recog decode logits.npz --symbols vocab.json
      recog decode --phones "sh iy hv ae dcl d ih tcl"
    """
    if not (parts := re.fullmatch(r"(\d{1,9})/(\d{1,9})", shard)):
        raise click.UsageError(f"--shard is {shard!r}. Give I/N, such as 2/8.")
    decoder, utterances = prepare(inputs, options, "" if output_format == "text" else "utterance")
    numbers: dict[str, int] | None = {} if write_symbols else None
    results = decode_all(
        decoder,
        utterances,
        format=output_format,
        shard=(int(parts[1]), int(parts[2])),
        numbers=numbers,
        **options,
    )
    with Failures() as failures:
        deliver(failures.sift(progress(results, "decoding")), output_format, output, inputs)
        write_symbol_table(write_symbols, numbers)
