"""recog spell"""

from collections.abc import Iterator
from typing import Any

import click

from recog import Model
from recog.cli import paths
from recog.cli.asking import Row, answer_options, print_answers


@click.command(cls=paths.Command)
@click.argument("pronunciations", nargs=-1, metavar='["PHONEMES"]...')
@answer_options
def spell(pronunciations: tuple[str, ...], model: str | None, tree: bool, **options: Any) -> None:
    """Give the spellings of any pronunciation.

    Each line has the phonemes, a spelling and a confidence. Stress is optional. With no PHONEMES, a
    pronunciation is read from each line of standard input.

    \b
    Example:
      recog spell "N AY T"
    """
    loaded = Model.load(model)

    def rows(batch: list[str]) -> Iterator[list[Row]]:
        for answers in loaded.spell_all(batch, **options):
            yield [(a.text, a.confidence, str(a.tree) if tree else "") for a in answers]

    print_answers(pronunciations, rows)
