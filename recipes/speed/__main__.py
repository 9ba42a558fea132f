"""Time and memory, beside the peers. Run it on Linux, with nothing else at work."""

from recipes.common import peers
from recipes.common.recipe import run_recipe
from recipes.speed.commands import commands, large_ngram
from recipes.speed.decoders import audio, beams, decoding
from recipes.speed.first_run import first_run
from recipes.speed.pronouncing import pronouncing
from recipes.speed.scale import corpus, length
from recipes.speed.streams import streams

run_recipe(
    __file__,
    __doc__,
    [
        decoding,
        beams,
        audio,
        pronouncing,
        first_run,
        corpus,
        length,
        streams,
        commands,
        large_ngram,
    ],
    against="a checkout of another release, for `first_run`",
    **peers.OPTION,
)
