"""recog export"""

import click

import recog
from recog.cli import paths, shared
from recog.cli.failures import Failures


@click.group(cls=paths.Group)
def export() -> None:
    """Write a model's parts for other tools, such as Kaldi.

    \b
    Example:
      recog export kaldi dict/
    """


@export.command()
@click.argument("word_file", type=paths.OUTPUT)
@click.argument("morph_file", type=paths.OUTPUT)
@shared.model_option
def morphs(word_file: str, morph_file: str, model: str | None) -> None:
    """Write the word-to-morph and the morph-to-phoneme lexicon.

    \b
    Example:
      recog export morphs words.tsv morphs.tsv
    """
    recog.Model.load(model).export_morphs(word_file, morph_file)


@export.command()
@click.argument("arpa_file", type=paths.OUTPUT)
@shared.model_option
def ngram(arpa_file: str, model: str | None) -> None:
    """Write the word n-gram as ARPA.

    \b
    Example:
      recog export ngram english.arpa
    """
    recog.Model.load(model).export_ngram(arpa_file)


@export.command()
@click.argument("lexicon_file", type=paths.OUTPUT, required=False)
@click.option("-o", "--output", type=paths.OUTPUT, metavar="FILE", help="The same as LEXICON_FILE.")
@shared.model_option
def lexicon(lexicon_file: str | None, output: str | None, model: str | None) -> None:
    """Write the lexicon, with a word and its phonemes on each line.

    \b
    Example:
      recog export lexicon --model dutch -o dutch.tsv
    """
    recog.Model.load(model).export_lexicon(lexicon_file or output or "-")


@export.command()
@click.argument("folder", type=paths.OUTPUT_OR_FOLDER)
@click.option("--unit", type=click.Choice(["words", "morphs"]), help="[default: the n-gram's]")
@shared.model_option
@click.option("--lm", type=paths.INPUT, metavar="FILE", help="An n-gram in place of the model's.")
def kaldi(folder: str, unit: str | None, model: str | None, lm: str | None) -> None:
    """Write Kaldi's lexicons, phone lists and lm.arpa.

    They all have the same tokens.

    \b
    Example:
      recog export kaldi dict/ --lm morphs.arpa
    """
    recog.export_kaldi(folder, unit=unit, model=model, lm=lm)


@export.command()
@click.argument("inputs", type=paths.UTTERANCES, nargs=-1, required=True, metavar="AUDIO...")
@click.option("-o", "--output", type=paths.OUTPUT, required=True, metavar="ARK")
def features(inputs: tuple[str, ...], output: str) -> None:
    """Write the phone estimator's cepstra as a Kaldi archive.

    Other commands take the archive in place of the audio.

    \b
    Example:
      recog export features recordings/ -o cepstra.ark
    """
    from recog.acoustics.archives import write_features

    with Failures() as failures:
        write_features(failures.sift(recog.read_utterances(inputs)), output)
