"""recog score"""

from collections.abc import Iterator, Sequence
from typing import Any

import click

import recog
from recog.cli import paths, shared
from recog.cli.printing import print_table
from recog.evaluation.sentences import UNITS
from recog.io.scoring import RATE_NAMES, alignment_lines, summary


@click.command(cls=paths.Command)
@click.argument("reference", type=paths.INPUT)
@click.argument("hypothesis", type=paths.INPUT, default="-")
@click.option("--unit", type=click.Choice(UNITS), help="[default: what both sides have]")
@shared.model_option
@shared.groups_option
@click.option(
    "--compare", type=paths.INPUT, metavar="OTHER", help="Say whether another system differs."
)
@click.option("--alignment", is_flag=True, help="Print each utterance's alignment first.")
@click.option("--present", is_flag=True, help="Score only the utterances that HYPOTHESIS has.")
@shared.selection_options
def score(reference: str, hypothesis: str, alignment: bool, **options: Any) -> None:
    """Count the errors of decoded words, morphs or characters.

    HYPOTHESIS is what decode writes, and defaults to standard input. REFERENCE is such a file, a
    TIMIT folder, a `.wrd` file or TIMIT's alignment file.

    \b
    Example:
      recog score test.text decoded.text --compare other.text
    """
    rates, unit = recog.error_rates(reference, hypothesis, **options), options["unit"] or "words"
    for id, sentence in rates[0].sentences.items() if alignment else ():
        click.echo("\n".join([id, *alignment_lines(recog.align_words(*sentence)), ""]))
    if options["compare"]:
        print_table(_comparison(rates, unit))
    elif options["groups"]:
        print_table(_by_group(rates, unit))
    else:
        click.echo(summary(rates[0].score, unit))


def _percents(*shares: float) -> list[str]:
    return [f"{100 * share:.2f}" for share in shares]


def _by_group(rates: Sequence[recog.ErrorRate], unit: str) -> Iterator[Sequence[object]]:
    kinds = "errors", "substitutions", "deletions", "insertions"
    yield "group", "sentences", unit, *kinds, RATE_NAMES[unit].lower(), "low", "high"
    for rate in rates:
        counts = (getattr(rate.score, name) for name in ("sentences", "words", *kinds))
        yield rate.group, *counts, *_percents(rate.score.wer, rate.low, rate.high)


def _comparison(rates: Sequence[recog.ErrorRate], unit: str) -> Iterator[Sequence[object]]:
    rate_name = RATE_NAMES[unit].lower()
    yield "group", "sentences", unit, rate_name, "other", "difference", "low", "high", "differ"
    for rate in rates:
        assert rate.other
        first, second = rate.score.wer, rate.other.wer
        figures = _percents(first, second, first - second, rate.low, rate.high)
        verdict = "yes" if rate.differs else "no"
        yield rate.group, rate.score.sentences, rate.score.words, *figures, verdict
