"""recog morphs"""

import math
import sys
from collections.abc import Iterator, Sequence

import click

from recog import Answer, Model
from recog.cli import paths
from recog.cli.asking import Row, print_answers
from recog.cli.shared import model_option


@click.command(cls=paths.Command)
@click.argument("words", nargs=-1, metavar="[WORD]...")
@model_option
@click.option("--morphemes", is_flag=True, help="Cut only at prefixes, stems and suffixes.")
@click.option(
    "--text", type=paths.INPUT, metavar="FILE", help="Print each line of a text as tagged morphs."
)
@click.option(
    "--boundaries",
    is_flag=True,
    help="With --text, mark what goes on with a word as an n-gram does.",
)
def morphs(
    words: tuple[str, ...], model: str | None, morphemes: bool, text: str | None, boundaries: bool
) -> None:
    """Cut words, or a whole text, into tagged morphs.

    Each line has the word, its morphs and a confidence. With no WORD, words are read from standard
    input. The tags are: pre- for a prefix, root+ for a stressed root, none for an unstressed root,
    -dsuf for a derivational suffix, =isuf for an inflection, and fcn* for a function word.

    \b
    Examples:
      recog morphs unhappiness
      recog morphs --text novel.txt
    """
    if (words or morphemes) if text else boundaries:
        raise click.UsageError("Give either --text and its --boundaries, or WORDs and --morphemes.")
    loaded = Model.load(model)
    if text:
        lines = loaded.morph_text(text, boundaries=boundaries)
        sys.stdout.writelines(f"{line}\n" for line in lines)
        return

    def rows(batch: list[str]) -> Iterator[list[Row]]:
        phrases = [[item] if item in loaded else item.split() or [item] for item in batch]
        answers = iter(loaded.pronounce_all([word for phrase in phrases for word in phrase]))
        for phrase in phrases:
            if not all(by_word := [next(answers) for _ in phrase]):
                yield []
                continue
            cuts, shares = zip(*(_best_cut(ways, morphemes) for ways in by_word), strict=True)
            yield [(" ".join(cuts), math.prod(shares), "")]

    print_answers(words, rows)


def _best_cut(answers: Sequence[Answer], morphemes: bool) -> tuple[str, float]:
    """A word's other pronunciations back the best one's analysis if they agree with it."""
    cuts = [a.tree.morphemes if morphemes else a.tree.morphs for a in answers]
    share = sum(a.confidence for a, cut in zip(answers, cuts, strict=True) if cut == cuts[0])
    return " ".join(map(str, cuts[0])), min(share, 1)
