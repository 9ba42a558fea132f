"""recog add-words"""

from pathlib import Path

import click

import recog
from recog._util.files import shipped
from recog.cli import paths, shared
from recog.errors import RecogError, log
from recog.model.folder import check_destination


@click.command("add-words", cls=paths.Command)
@click.argument("words", type=paths.INPUT, metavar="FILE")
@shared.model_option
@click.option(
    "-o",
    "--output",
    type=paths.OUTPUT_OR_FOLDER,
    required=True,
    metavar="DIR",
    help="The new model.",
)
def add_words(words: str, model: str | None, output: str) -> None:
    """Write a copy of a model that knows more words.

    FILE has rows of `word [weight] [phonemes]`, as the workbench exports them, or is the table of
    `recog unknown`. Nothing is trained.

    \b
    Example:
      recog add-words checked.tsv -o grown
    """
    if Path(output).resolve() == Path(model or shipped("english")).resolve():
        raise RecogError(f"{output}: this is the model that is read. Choose a new folder.")
    check_destination(output)
    old = recog.Model.load(model)
    (new := recog.add_words(words, old)).save(output)
    count = len(new.vocabulary) - len(old.vocabulary)
    log.info(f"{output} knows {count} more word{'s' * (count != 1)}. Use it with --model.")
