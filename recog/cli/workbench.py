"""recog workbench"""

from contextlib import closing
from pathlib import Path

import click

from lattices.files import note_input
from recog import Model
from recog._util.outputs import check_output, note_update
from recog.bootstrap.workbench.bench import Bench
from recog.bootstrap.workbench.export import export_lexicon
from recog.bootstrap.workbench.recordings import with_recordings
from recog.bootstrap.workbench.store import Store
from recog.bootstrap.workbench.worklist import Worklist, read_worklist
from recog.cli import paths
from recog.errors import RecogError, log, optional
from recog.lexicon.entries import Entry, read_lexicon
from recog.phones.features import Alphabet


@click.command(cls=paths.Command)
@click.argument("word_list", type=paths.INPUT, metavar="WORDS")
@click.option(
    "--lexicon",
    type=paths.UPDATED,
    metavar="FILE",
    help="Words that are already known. [default: the one given last time]",
)
@click.option(
    "--model",
    type=paths.INPUT,
    metavar="DIR",
    help="Pronounces what you type. [default: for a table in ARPAbet, English]",
)
@click.option(
    "--recordings",
    type=paths.INPUT,
    metavar="FOLDER",
    help="For a table: audio that is named like its utterances.",
)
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
    word_list: str,
    lexicon: str | None,
    model: str | None,
    recordings: str | None,
    path: str | None,
    port: int,
    export: str | None,
) -> None:
    """Check words and grow a lexicon in a local web page.

    WORDS has a word on each line, or is the table of `recog unknown`.

    \b
    Examples:
      recog workbench unknown.tsv
      recog workbench unknown.tsv --export checked.tsv
    """
    worklist, path = read_worklist(word_list), path or f"{word_list}.workbench"
    if export and not (Path(path).is_file() and Path(path).stat().st_size):
        raise RecogError(f"{path}: no verdicts are kept here. Name their file with --file.")
    given = read_lexicon(lexicon) if lexicon else None
    with closing(Store(path)) as store:
        note_input(path)
        known = _remembered_lexicon(store) if given is None else given
        if export:
            check_output(export)
            export_lexicon(export, known, store)
            return
        optional("flask", "workbench")
        from recog.bootstrap.workbench.server import LOOPBACK, listening

        rows = with_recordings(worklist.rows, recordings) if recordings else worklist.rows
        server = listening(Bench(worklist.words, known, store, rows, _model(model, worklist)), port)
        if lexicon:
            store.remember_lexicon(lexicon)
        log.info(f"verdicts are kept in {path}. Open this page, and stop with Ctrl+C:")
        click.echo(f"http://{LOOPBACK}:{server.port}/")
        server.serve_forever()


def _remembered_lexicon(store: Store) -> list[Entry]:
    if not (path := store.lexicon()):
        return []
    if not path.is_file():
        raise RecogError(f"{path}: the verdicts' lexicon is gone. Name it with --lexicon.")
    log.info(f"the lexicon is {path}, as last time")
    note_update(path)
    return read_lexicon(path)


def _model(folder: str | None, worklist: Worklist) -> Model | None:
    heard = Alphabet(phoneme for row in worklist.rows.values() for phoneme in row.phonemes)
    is_english = heard.is_arpabet and all(map(str.isupper, heard.symbols))
    return Model.load(folder) if folder or is_english else None
