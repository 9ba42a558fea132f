"""recog perplexity"""

import click

import recog
from recog.cli import paths, shared
from recog.cli.printing import print_table


@click.command(cls=paths.Command)
@click.argument("text", type=paths.INPUT)
@click.argument("ngrams", type=paths.INPUT, nargs=-1, required=True, metavar="NGRAM...")
@shared.model_option
def perplexity(text: str, ngrams: tuple[str, ...], model: str | None) -> None:
    """Compare n-grams of any unit on one text.

    The table has each n-gram's coverage of TEXT, and its perplexity for each word.

    \b
    Example:
      recog perplexity test.txt words.arpa morphs.arpa
    """
    loaded = recog.Model.load(model)
    fits = {name: recog.perplexity(name, text, model=loaded) for name in ngrams}
    rows = (
        (name, fit.units, fit.words, f"{100 * fit.coverage:.2f}", f"{fit.perplexity:.1f}")
        for name, fit in fits.items()
    )
    print_table([("ngram", *recog.Perplexity._fields), *rows])
