"""Each recognizer with each decoder, on four kinds of speech."""

from recipes.common import peers
from recipes.common.recipe import run_recipe
from recipes.recognizers.audio import front_ends, wav2vec2
from recipes.recognizers.confidence import confidence
from recipes.recognizers.letters import alphabets, characters, letters, subwords
from recipes.recognizers.phones import other_phones, phones

run_recipe(
    __file__,
    __doc__,
    [
        letters,
        alphabets,
        subwords,
        characters,
        phones,
        other_phones,
        front_ends,
        wav2vec2,
        confidence,
    ],
    build_binary="KenLM's program of that name",
    **peers.OPTION,
)
