"""recog show"""

from pathlib import Path
from typing import Any

import click

import recog
from recog._util.outputs import write_lines
from recog.cli import paths, shared
from recog.cli.decode import prepare


@click.command(cls=paths.Command)
@click.argument("items", type=paths.UTTERANCES, nargs=-1, metavar="WORD... | INPUT... -o PAGE")
@click.option(
    "-o",
    "--output",
    type=paths.OUTPUT,
    metavar="PAGE",
    help="Decode the INPUT, and write an HTML page.",
)
@shared.search_options("open")
@shared.reading_options()
def show(items: tuple[str, ...], output: str | None, **options: Any) -> None:
    """Print a word's parse tree, or with -o write a page that shows how an input is decoded."""
    with shared.Failures() as failures:
        if output:
            decoder, utterances = prepare(items, options)
            page = recog.html_page(
                decoder,
                failures.sift(utterances),
                on_error=failures.add,
                hotwords_by_id=options["hotwords_by_id"],
            )
            if "<section>" in page:
                write_lines(output, [page])
            return
        if not items or any(Path(item).suffix and Path(item).exists() for item in items):
            raise click.UsageError("Give a WORD for its tree, or an INPUT with -o page.html.")
        model = recog.Model.load(options["model"])
        for word in items:
            trees = [answer.tree for answer in model.pronounce(word)] or [model.parse(word)]
            click.echo("\n\n".join(map(str, trees)) + "\n")
