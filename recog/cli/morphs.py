"""recog morphs"""

from collections.abc import Iterator

import click

from recog import Model
from recog.cli import paths
from recog.cli.asking import Row, print_answers
from recog.cli.shared import model_option


@click.command(cls=paths.Command)
@click.argument("words", nargs=-1, metavar="[WORD]...")
@model_option
@click.option("--morphemes", is_flag=True, help="Cut only at prefixes, stems and suffixes.")
def morphs(words: tuple[str, ...], model: str | None, morphemes: bool) -> None:
    """Print `word<TAB>tagged morphs<TAB>confidence`. With no WORD, read them from standard input.

    \b
    pre-  root+  uroot (unstressed)  -dsuf (derivational)  =isuf (inflection)  fcn* (function word)
    """
    loaded = Model.load(model)

    def rows(batch: list[str]) -> Iterator[list[Row]]:
        for answers in loaded.pronounce_all(batch):
            # The word's other pronunciations back the best one's analysis if they agree with it.
            cuts = [a.tree.morphemes if morphemes else a.tree.morphs for a in answers]
            share = sum(
                a.confidence for a, cut in zip(answers, cuts, strict=True) if cut == cuts[0]
            )
            yield [(" ".join(map(str, cut)), min(share, 1), "") for cut in cuts[:1]]

    print_answers(words, rows)
