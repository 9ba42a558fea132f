"""Options that several commands take."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from lattices.reading import READERS
from recog.cli import paths
from recog.decoding.options import MODES, SearchOptions
from recog.terminals.phone_layer import SHIPPED_LAYERS

Command = TypeVar("Command", bound=Callable[..., Any])


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def take(options: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: options.pop(name) for name in names}


model_option = click.option(
    "--model", type=paths.INPUT, metavar="DIR", help="A trained model. [default: english]"
)
text_option = click.option(
    "--text", type=paths.INPUT, metavar="FILE", help="Rows of `id word word`. TIMIT needs none."
)
groups_option = click.option(
    "--groups",
    type=paths.INPUT,
    metavar="GROUPS",
    help="speaker; for TIMIT, sex or dialect; or a file of `id speaker [group...]`.",
)
selection_options = together(
    click.option(
        "--only", multiple=True, metavar="PATTERN", help="Take only the ids that match: '*sa?'."
    ),
    click.option(
        "--except", "exclude", multiple=True, metavar="PATTERN", help="Leave out those that match."
    ),
)
method_option = click.option(
    "--method",
    type=click.Choice(["smoothed", "thesis"]),
    default="smoothed",
    show_default=True,
    help="`thesis` is the unsmoothed model of Meng (1995).",
)
rescore_option = click.option(
    "--rescore",
    type=paths.INPUT,
    metavar="MODEL",
    help="For a second pass: a causal Transformers model, or an ARPA or KenLM file.",
)
phone_map_option = click.option(
    "--phone-map", type=paths.INPUT, metavar="FILE", help="Rows of `symbol phone...`."
)
write_symbols_option = click.option(
    "--write-symbols",
    type=paths.OUTPUT,
    metavar="FILE",
    help="Number Kaldi and OpenFst labels, and write their table.",
)
output_or_folder_option = click.option(
    "-o",
    "--output",
    type=paths.OUTPUT_OR_FOLDER,
    metavar="FILE|FOLDER/",
    help="A folder gets a file for each utterance.",
)
worker_options = together(
    click.option(
        "--jobs", type=click.IntRange(1, 1024), default=1, metavar="N", help="Cores to use."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
)

READING = (
    "symbols",
    "frame_shift",
    "acoustic_scale",
    "format",
    "blank",
    "tier",
    "front_end",
    "device",
    "channels",
)
SELECTION = "only", "exclude"


def reading_options(front_end: str = "hama") -> Callable[[Command], Command]:
    return together(
        click.option(
            "--symbols",
            type=paths.INPUT,
            metavar="FILE",
            help="Names a matrix's columns or numbered labels.",
        ),
        click.option(
            "--frame-shift",
            type=float,
            metavar="SECONDS",
            help="[default: 0.02; Kaldi lattices 0.01]",
        ),
        click.option(
            "--acoustic-scale", type=float, help="Of a lattice's scores. [default: by its format]"
        ),
        click.option(
            "--input-format",
            "format",
            type=click.Choice(list(READERS)),
            metavar="NAME",
            help="Where the content is ambiguous.",
        ),
        click.option("--blank", metavar="SYMBOL", help="The CTC blank, if it has an unusual name."),
        click.option("--tier", metavar="NAME", help="A TextGrid's phone tier, by name or number."),
        click.option(
            "--front-end",
            type=paths.INPUT,
            default=front_end,
            show_default=True,
            metavar="NAME",
            help="For audio: hama, wav2vec2, pocketsphinx, timit, an estimator's file, or a "
            "Transformers CTC model by folder or hub name.",
        ),
        click.option(
            "--device",
            default="cpu",
            show_default=True,
            help="For Transformers models, such as cuda.",
        ),
        click.option(
            "--channels", is_flag=True, help="Take each channel of a recording on its own."
        ),
    )


SEARCH = (
    "model",
    "phone_layer",
    "mode",
    "beam",
    "max_tokens",
    "unknown_bias",
    "phone_map",
    "lm",
    "mix_lm",
    "mix_weight",
    "rescore",
    "hotwords",
    "text_unit",
    "as_written",
)


# What any work with speech takes.
hearing_options = together(
    model_option,
    click.option(
        "--phone-layer",
        type=paths.INPUT,
        metavar="NAME|FILE",
        help=f"{', '.join(SHIPPED_LAYERS)}, or your own. [default: by the input]",
    ),
    click.option(
        "--lm",
        type=paths.INPUT,
        metavar="FILE|none",
        help="An n-gram of words, morphs, subwords or characters, in place of the model's.",
    ),
    click.option(
        "--add-words",
        type=paths.INPUT,
        metavar="FILE",
        help="Rows of `word [weight] [phonemes]`, or the table of `recog unknown`.",
    ),
    phone_map_option,
)


def search_options(
    mode: str | None = None, usual_mode: str = "words; for letters, open"
) -> Callable[[Command], Command]:
    """For a command that prints the search's words."""
    return together(
        click.option("--phones", metavar='"PH PH"', help="Take this phone string as the input."),
        word_search_options(mode, usual_mode),
        click.option(
            "--print",
            "text_unit",
            type=click.Choice(["morphs", "words"]),
            help="In morphs mode, `words` joins them. [default: morphs]",
        ),
        click.option(
            "--as-written",
            is_flag=True,
            help="Keep the recognizer's capitals and punctuation, and each hot word's own form.",
        ),
    )


def word_search_options(
    mode: str | None = None, usual_mode: str = "words; for letters, open"
) -> Callable[[Command], Command]:
    """Without a default `mode`, the help names the `usual_mode` that the library then takes."""
    return together(
        click.option(
            "--hotwords", type=paths.INPUT, metavar="FILE", help="Rows of `phrase[<TAB>weight]`."
        ),
        click.option(
            "--hotwords-by-id",
            type=paths.INPUT,
            metavar="FILE",
            help="Rows of `id<TAB>phrase<TAB>phrase`.",
        ),
        hearing_options,
        click.option(
            "--mode",
            type=click.Choice(MODES),
            default=mode,
            help=f"`open` also spells new words. [default: {mode or usual_mode}]",
        ),
        click.option(
            "--mix-lm", type=paths.INPUT, metavar="FILE", help="An n-gram to interpolate with it."
        ),
        click.option(
            "--mix-weight",
            type=float,
            default=SearchOptions.mix_weight,
            show_default=True,
            metavar="W",
            help="The share of --mix-lm.",
        ),
        rescore_option,
        click.option(
            "--unknown-bias",
            type=float,
            default=SearchOptions.unknown_bias,
            help="Above 0, open mode finds more unknown words, and more false ones.",
        ),
        click.option(
            "--beam", type=float, help="Wider is slower and surer. [default: the layer's]"
        ),
        click.option(
            "--max-tokens", type=int, metavar="N", help="At each node. [default: the layer's]"
        ),
    )
