"""recog train"""

from typing import Any

import click

import recog
from recog.cli import paths, shared
from recog.cli.failures import Failures
from recog.errors import log
from recog.model.folder import check_destination

lexicon_option = click.option(
    "--lexicon", type=paths.INPUT, required=True, metavar="FILE", help="A pronouncing lexicon."
)
file_option = click.option("-o", "--output", type=paths.OUTPUT, required=True, metavar="FILE")
order_option = click.option(
    "--order", type=click.IntRange(1, 9), default=3, show_default=True, help="Of the n-gram."
)


@click.group(cls=paths.Group)
def train() -> None:
    """Train a model, an n-gram, a phone layer or letter rules.

    \b
    Example:
      recog train model --lexicon dutch.tsv -o dutch
    """


@train.command()
@lexicon_option
@click.option(
    "--lm", type=paths.INPUT, metavar="FILE", help="A word n-gram: ARPA, or a Sphinx .lm.bin."
)
@click.option(
    "--text", type=paths.INPUT, metavar="FILE|FOLDER", help="Text to estimate an n-gram from."
)
@order_option
@click.option(
    "--rare-words",
    type=paths.INPUT,
    metavar="FILE|FOLDER",
    help="Text whose rare words open mode learns.",
)
@click.option(
    "--word-list",
    type=paths.INPUT,
    metavar="FILE",
    help="Rows of a word and its frequency, which open mode learns.",
)
@click.option(
    "--column-order",
    type=click.IntRange(2, 9),
    default=5,
    show_default=True,
    metavar="N",
    help="Of the n-gram that makes new words. 2 is the layered bigram alone.",
)
@click.option("--language", metavar="CODE", help="Such as nl. [default: en, for ARPAbet]")
@click.option("--vocabulary", type=paths.INPUT, metavar="FILE", help="Train on these words alone.")
@click.option(
    "--merge",
    type=paths.INPUT,
    multiple=True,
    metavar="FILE",
    help="Another lexicon, in any phoneme set.",
)
@click.option(
    "--affixes",
    type=paths.INPUT,
    metavar="FILE",
    help="An affix table. [default: English, for ARPAbet]",
)
@click.option("-o", "--output", type=paths.OUTPUT_OR_FOLDER, required=True, metavar="DIR")
def model(output: str, **sources: Any) -> None:
    """Train a model on a lexicon in any language.

    \b
    Example:
      recog train model --lexicon dutch.tsv --text news.txt -o dutch
    """
    check_destination(output)
    recog.Model.train(**sources).save(output)


@train.command()
@click.argument("texts", type=paths.INPUT, nargs=-1, required=True, metavar="TEXT...")
@order_option
@click.option("--unit", type=click.Choice(["words", "morphs"]), help="[default: what the text has]")
@click.option(
    "--model",
    type=paths.INPUT,
    metavar="DIR",
    help="Its morphs are the units, or its words the vocabulary. [default for morphs: English]",
)
@click.option(
    "--max-morphs",
    type=click.IntRange(1),
    metavar="N",
    help="Keep so many morphs. The others are made of smaller ones.",
)
@click.option("--max-words", type=click.IntRange(1), metavar="N", help="Keep so many words.")
@click.option("--vocabulary", type=paths.INPUT, metavar="FILE", help="Other words count as <unk>.")
@click.option(
    "--min-count",
    "--prune",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Leave out n-grams of three units or more that occur less often.",
)
@click.option(
    "--language", default="en", metavar="CODE", help="For numbers. [default: the model's, or en]"
)
@file_option
def lm(texts: tuple[str, ...], output: str, **options: Any) -> None:
    """Estimate an ARPA n-gram of words or morphs.

    A TEXT is a file or a folder of files.

    \b
    Example:
      recog train lm notes/ --order 4 -o notes.arpa
    """
    recog.train_ngram(texts, output, **options)


@train.command()
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, required=True, metavar="INPUT...")
@shared.text_option
@click.option(
    "--times",
    type=paths.INPUT,
    metavar="FILE",
    help="A CTM of true word times, from which the layer learns its recognizer's delay.",
)
@click.option("--self-train", is_flag=True, help="Learn from the decoder's own confident words.")
@shared.rescore_option
@shared.model_option
@click.option(
    "--lm",
    type=paths.INPUT,
    metavar="FILE",
    help="The ARPA n-gram to tune with, if not the model's.",
)
@shared.method_option
@click.option(
    "--prior",
    type=paths.UPDATED,
    metavar="NAME|FILE",
    help="A phone layer to start from, such as one from `rules layer`.",
)
@click.option(
    "--rounds", type=click.IntRange(0), default=4, show_default=True, help="Of Viterbi EM."
)
@click.option(
    "--tune/--no-tune", default=True, help="Tune the search's weights on held-out utterances."
)
@shared.phone_map_option
@shared.reading_options()
@shared.selection_options
@shared.worker_options
@file_option
def phones(inputs: tuple[str, ...], output: str, **options: Any) -> None:
    """Learn how a recognizer hears each phoneme.

    The result is a phone layer, for `decode --phone-layer`. An INPUT is anything that decode takes.

    \b
    Example:
      recog train phones train.npz --symbols phones.txt --text train.text -o my.phones
    """
    device = options["device"]
    utterances = recog.read_utterances(
        inputs, **shared.take(options, shared.READING + shared.SELECTION)
    )
    with Failures() as failures:
        recog.train_phone_layer(utterances, on_error=failures.add, device=device, **options).save(
            output
        )


@train.command("letter-rules")
@lexicon_option
@click.option(
    "--method",
    type=click.Choice(["default-refine", "dec-grow", "dec-grow-unanimous", "dec-min"]),
    default="default-refine",
    show_default=True,
)
@click.option(
    "--suspects",
    type=paths.OUTPUT,
    metavar="FILE",
    help="List here the entries that are likely errors.",
)
@file_option
def letter_rules(lexicon: str, method: str, suspects: str | None, output: str) -> None:
    """Learn letter-to-sound rules that can be read and edited.

    \b
    Example:
      recog train letter-rules --lexicon dutch.tsv -o dutch.rules
    """
    from recog._util.outputs import write_lines
    from recog.bootstrap import LetterRules

    entries = [entry[:2] for entry in recog.read_lexicon(lexicon)]
    rules = LetterRules.train(entries, method=method)
    rules.save(output)
    suspected = rules.suspects
    log.info(f"{len(rules)} rules; {len(suspected)} words need one of their own, and may be errors")
    if suspects:
        write_lines(
            suspects, (f"{word}\t{' '.join(sounds)}\t{rule}" for word, sounds, rule in suspected)
        )
    elif suspected:
        log.info(
            f"such as {' '.join(word for word, _, _ in suspected[:10])}; --suspects FILE lists all"
        )


@train.command()
@lexicon_option
@shared.model_option
@shared.method_option
@file_option
def refinement(lexicon: str, model: str | None, method: str, output: str) -> None:
    """Learn rules that correct a model's pronunciations.

    The lexicon should have words that the model was not trained on.

    \b
    Example:
      recog train refinement --lexicon held-out.tsv --model dutch -o fixes.rules
    """
    from recog.bootstrap import Refinement

    entries = [entry[:2] for entry in recog.read_lexicon(lexicon)]
    Refinement.train(recog.Model.load(model), entries, method=method).save(output)


@train.command()
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, required=True, metavar="INPUT...")
@click.option(
    "--features",
    type=paths.INPUT,
    metavar="ARK",
    help="Take cepstra from this Kaldi archive, not from the audio.",
)
@file_option
def estimator(inputs: tuple[str, ...], features: str | None, output: str) -> None:
    """Train the phone estimator, which aligns audio for rules.

    It takes TIMIT's `.phn` files, with the `.wrd` and `.wav` files beside them.

    \b
    Example:
      recog train estimator timit/ -o my.estimator
    """
    from recog.rules import train_estimator

    with Failures() as failures:
        utterances = failures.sift(recog.read_utterances(inputs))
        train_estimator(utterances, features=features).save(output)
