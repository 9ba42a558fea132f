"""recog workbench"""

from contextlib import closing

import click

from lattices.files import note_input
from recog._util.outputs import write_lines
from recog.bootstrap.workbench.bench import Bench, merged_entries
from recog.bootstrap.workbench.store import Store
from recog.cli import paths
from recog.errors import RecogError, log, optional
from recog.lexicon.entries import read_lexicon, read_words


@click.command(cls=paths.Command)
@click.argument("word_list", type=paths.INPUT, metavar="WORDS")
@click.option("--lexicon", type=paths.UPDATED, metavar="FILE", help="Words that are already known.")
@click.option(
    "--file",
    "path",
    type=paths.INPUT,
    metavar="FILE",
    help="Where verdicts are kept. [default: WORDS.workbench]",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8765,
    show_default=True,
    help="0 takes any free one.",
)
@click.option(
    "--export",
    type=paths.OUTPUT,
    metavar="FILE",
    help="Write the lexicon with the verdicts, and serve no page.",
)
def workbench(
    word_list: str, lexicon: str | None, path: str | None, port: int, export: str | None
) -> None:
    """Grow a lexicon in a local web page. WORDS has a word on each line."""
    words, known = read_words(word_list, "\t"), read_lexicon(lexicon) if lexicon else []
    if not words:
        raise RecogError(f"{word_list}: the list is empty. Write a word on each line.")
    with closing(Store(path := path or f"{word_list}.workbench")) as store:
        note_input(path)
        if export:
            write_lines(export, (entry.line() for entry in merged_entries(known, store.verdicts())))
            return
        optional("flask", "workbench")
        from recog.bootstrap.workbench.server import LOOPBACK, listening

        server = listening(Bench(words, known, store), port)
        log.info(f"verdicts are kept in {path}. Open this page, and stop with Ctrl+C:")
        click.echo(f"http://{LOOPBACK}:{server.port}/")
        server.serve_forever()
