"""recog rules"""

import sys
from typing import Any

import click

from recog import Model, PhoneLayer, RecogError, read_utterances
from recog import rules as library
from recog._util.tables import table_line
from recog.cli import paths, shared
from recog.cli.failures import Failures
from recog.cli.printing import print_table, printable
from recog.phones.words import normal_spelling

lexicon_options = shared.together(
    click.option(
        "--rules",
        "rule_file",
        type=paths.INPUT,
        default="default",
        show_default=True,
        metavar="NAME|FILE",
        help="default, cross-word, or your own.",
    ),
    click.option(
        "--lexicon",
        "sources",
        type=paths.INPUT,
        multiple=True,
        metavar="FILE",
        help="A source lexicon; may be repeated. [default: the model's]",
    ),
    shared.model_option,
    click.option(
        "--lexiconp",
        type=paths.OUTPUT,
        metavar="FILE",
        help="Write surface forms with probabilities for Kaldi.",
    ),
)


def _lexicon(options: dict[str, Any]) -> library.SurfaceLexicon:
    sources, model, rule_file = shared.take(options, ("sources", "model", "rule_file")).values()
    return library.SurfaceLexicon(sources or [Model.load(model)], rule_file)


@click.group(cls=paths.Group)
def rules() -> None:
    """Write, measure and read phonological rules.

    \b
    Example:
      recog rules expand butter
    """


@rules.command()
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, required=True, metavar="INPUT...")
@shared.text_option
@shared.groups_option
@lexicon_options
@click.option(
    "--chart", type=paths.OUTPUT, metavar="FILE", help="Draw a bar chart: .png, .svg or .pdf."
)
@shared.phone_map_option
@shared.reading_options("timit")
@shared.selection_options
@shared.worker_options
def estimate(
    inputs: tuple[str, ...], lexiconp: str | None, chart: str | None, **options: Any
) -> None:
    """Measure how often each rule applies in some speech.

    Each line has a rule, a group of speakers, the rule's probability, its opportunities, the ends
    of a 95% interval, and the milliseconds that a phone lasts.

    \b
    Example:
      recog rules estimate timit/ --groups sex
    """
    utterances = read_utterances(inputs, **shared.take(options, shared.READING + shared.SELECTION))
    lexicon = _lexicon(options)
    with Failures() as failures:
        rows = library.estimate(utterances, lexicon=lexicon, on_error=failures.add, **options)
        for rule, group, probability, chances, low, high, rate in rows:
            click.echo(
                f"{rule}\t{group}\t{probability:.3f}\t{round(chances)}\t{low:.3f}\t{high:.3f}\t{rate:.1f}"
            )
        if chart:
            library.draw_chart(rows, chart)
        if lexiconp:
            lexicon.write_lexiconp(
                lexiconp, {r.rule: r.probability for r in rows if r.group == "all"}
            )


@rules.command()
@click.argument("phrase")
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, required=True, metavar="INPUT...")
@shared.text_option
@shared.groups_option
@shared.model_option
@click.option(
    "--phone-layer", type=paths.INPUT, metavar="NAME|FILE", help="To align. [default: by the input]"
)
@shared.phone_map_option
@shared.reading_options()
@shared.selection_options
@shared.worker_options
def variants(phrase: str, inputs: tuple[str, ...], **options: Any) -> None:
    """Count the ways in which a word or phrase was said.

    The table has 95% intervals and examples. Where brackets choose some letters of the PHRASE, only
    their phones are counted.

    \b
    Example:
      recog rules variants "ha[d y]our" timit/
    """
    utterances = read_utterances(inputs, **shared.take(options, shared.READING + shared.SELECTION))
    with Failures() as failures:
        rows = (
            (" ".join(phones), group, count, *(f"{s:.3f}" for s in shares), " ".join(examples))
            for phones, group, count, *shares, examples in library.variants(
                phrase, utterances, on_error=failures.add, **options
            )
        )
        print_table([("phones", "group", "count", "share", "low", "high", "examples"), *rows])


@rules.command()
@click.argument("words", nargs=-1, metavar="[WORD]...")
@lexicon_options
def expand(words: tuple[str, ...], lexiconp: str | None, **options: Any) -> None:
    """Print the surface forms that rules give to words.

    With no WORD, the whole lexicon is expanded.

    \b
    Example:
      recog rules expand butter --rules cross-word
    """
    lexicon, wanted = _lexicon(options), [normal_spelling(word) for word in words]
    with Failures() as failures:
        for word in wanted:
            if word not in lexicon.bases:
                failures.add(
                    RecogError(f"{word!r} is in no source lexicon. Add one with --lexicon.")
                )
        if lexiconp:
            lexicon.write_lexiconp(lexiconp)
        if wanted or not lexiconp:
            sys.stdout.writelines(f"{line}\n" for line in lexicon.tagged_lines(wanted))


@rules.command()
@click.argument("phoneme", required=False)
@click.option(
    "--phone-layer", type=paths.INPUT, default="timit", show_default=True, metavar="NAME|FILE"
)
@click.option("--top", type=click.IntRange(1), metavar="N", help="Only the N strongest rules.")
def show(phoneme: str | None, phone_layer: str, top: int | None) -> None:
    """Print what a phone layer has learned, as rules.

    Each line has a rule, its probability, count and opportunities, the ends of a 95% interval, and
    examples.

    \b
    Example:
      recog rules show t --phone-layer timit --top 5
    """
    learned = library.learned_rules(loaded := PhoneLayer.load(phone_layer), phoneme)[:top]
    for rule, examples in zip(learned, library.rule_examples(loaded, learned), strict=True):
        counts = f"{rule.probability:.2f}", rule.uses, rule.opportunities
        ends = (f"{end:.2f}" for end in rule.interval)
        others = table_line([*counts, *ends, printable(" ".join(examples))])
        click.echo(f"{printable(str(rule))}\t{others}")  # A phoneme such as `@` stays as it is.


@rules.command()
@click.argument("rule_file", type=paths.INPUT, metavar="RULES")
@shared.model_option
@click.option("-o", "--output", type=paths.OUTPUT, required=True, metavar="FILE")
def layer(rule_file: str, model: str | None, output: str) -> None:
    """Make a phone layer from rules with probabilities.

    Decode with it, or give it to `train phones --prior`.

    \b
    Example:
      recog rules layer cockney.rules -o cockney.phones
    """
    library.layer_from_rules(rule_file, Model.load(model)).save(output)
