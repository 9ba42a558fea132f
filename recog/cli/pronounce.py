"""recog pronounce"""

from collections.abc import Iterator
from typing import Any

import click

import recog
from recog.cli import paths
from recog.cli.asking import Row, answer_options, print_answers


@click.command(cls=paths.Command)
@click.argument("words", nargs=-1, metavar="[WORD]...")
@answer_options
@click.option(
    "--letter-rules",
    type=paths.INPUT,
    metavar="FILE",
    help="Use rules from `train letter-rules`, not a model.",
)
@click.option(
    "--refine",
    type=paths.INPUT,
    metavar="FILE",
    help="Correct generated answers with rules from `train refinement`.",
)
@click.option(
    "--explain", is_flag=True, help="With --letter-rules: show the rule behind each letter."
)
def pronounce(
    words: tuple[str, ...],
    model: str | None,
    tree: bool,
    letter_rules: str | None,
    refine: str | None,
    explain: bool,
    **options: Any,
) -> None:
    """Give the phonemes of any word.

    Each line has the word, its phonemes and a confidence. With no WORD, a word is read from each
    line of standard input.

    \b
    Example:
      recog pronounce zorblax --nbest 3
    """
    if (letter_rules and (model or tree or refine)) or (explain and not letter_rules):
        raise click.UsageError(
            "--letter-rules goes with --explain, and not with --model, --tree or --refine."
        )
    if letter_rules:
        from recog.bootstrap import LetterRules

        rules = LetterRules.load(letter_rules)

        def by_rules(batch: list[str]) -> Iterator[list[Row]]:
            for word in batch:
                answer = rules.pronounce(word)
                below = "\n".join(f"\t{rule}" for rule in answer.rules) if explain else ""
                row = " ".join(answer.phonemes), answer.confidence, below
                yield [row] if answer.phonemes else []

        print_answers(words, by_rules)
        return
    loaded = recog.Model.load(model)
    if refine:
        from recog.bootstrap import Refinement

        refinement = Refinement.load(refine)

    def by_model(batch: list[str]) -> Iterator[list[Row]]:
        for answers in loaded.pronounce_all(batch, **options):
            answers = (
                [refinement.apply(answer, loaded) for answer in answers] if refine else answers
            )
            yield [(a.text, a.confidence, str(a.tree) if tree else "") for a in answers]

    print_answers(words, by_model)
