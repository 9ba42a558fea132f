"""recog show"""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

import recog
from recog._util.outputs import write_lines
from recog.cli import paths, shared
from recog.cli.decode import prepare
from recog.cli.failures import Failures
from recog.decoding.showing import tree_picture
from recog.lexicon.tree import trees_svg
from recog.lm.reading import MORPHS, NGramFile

_OTHER_PICTURES = ".png", ".pdf", ".jpg", ".jpeg", ".eps"


@click.command(cls=paths.Command)
@click.argument("items", type=paths.UTTERANCES, nargs=-1, metavar="WORD... | INPUT... -o FILE")
@click.option(
    "-o",
    "--output",
    type=paths.OUTPUT,
    metavar="FILE",
    help="Decode the INPUT, and write an HTML page, or to a .svg its sentence's parse tree.",
)
@shared.search_options("open")
@shared.reading_options()
@shared.selection_options
def show(items: tuple[str, ...], output: str | None, **options: Any) -> None:
    """Print a word's parse tree, or draw how an input is decoded.

    \b
    Examples:
      recog show unhappiness
      recog show speech.slf -o speech.html
    """
    suffix = Path(output or "").suffix.lower()
    if suffix in _OTHER_PICTURES:
        raise click.UsageError(f"Cannot write a {suffix} file. Name a .svg or a .html.")
    are_files = any(i == "-" or "/" in i or Path(i).suffix or Path(i).exists() for i in items)
    if output and (suffix != ".svg" or are_files or not items):
        _show_inputs(items, output, suffix == ".svg", options)
        return
    if not items or any(Path(item).suffix and Path(item).exists() for item in items):
        raise click.UsageError("Give a WORD for its tree, or an INPUT with -o page.html.")
    model = recog.Model.load(options["model"])
    by_word = ([a.tree for a in model.pronounce(word)] or [model.parse(word)] for word in items)
    if output:
        write_lines(output, [trees_svg([tree for trees in by_word for tree in trees])])
        return
    for trees in by_word:
        click.echo("\n\n".join(map(str, trees)) + "\n")


def _show_inputs(
    inputs: tuple[str, ...], output: str, is_picture: bool, options: dict[str, Any]
) -> None:
    source, lm = click.get_current_context().get_parameter_source("mode"), options["lm"]
    has_morphs = lm and Path(lm).is_file() and NGramFile.read(lm).unit == MORPHS
    if has_morphs and source == ParameterSource.DEFAULT:
        options["mode"] = "morphs"
    with Failures() as failures:
        decoder, utterances = prepare(inputs, options)
        text = (tree_picture if is_picture else recog.html_page)(
            decoder,
            failures.sift(utterances),
            on_error=failures.add,
            hotwords_by_id=options["hotwords_by_id"],
        )
        if ("<rect" if is_picture else "<section>") in text:
            write_lines(output, [text])
