"""The network that spells one word: a loop over graphones, or over letters, under their n-gram."""

import itertools
from typing import NamedTuple

import numpy as np

from lattices.kernels import Ints
from recog._util.ragged import Ragged
from recog.lexicon.tree import CODA, ONSET, Column
from recog.lm.language_model import LanguageModel
from recog.model.parts import Parts
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory
from recog.networks.modes import root_model
from recog.networks.vocabulary import Vocabulary
from recog.phones.features import split_stress, without_stress
from recog.search.network import BETWEEN_WORDS, WITHIN_WORD, Network
from recog.terminals.phone_layer import OWN_LETTER

_RAREST_GRAPHONE = -8.0


class SpellingNetwork(NamedTuple):
    """A network whose labels are the tokens of `language`."""

    network: Network
    language: LanguageModel
    names: list[str]  # Each token's phonemes with spaces between them, or its letter.


class _Tokens(NamedTuple):
    """The n-gram's tokens, each once for every place in a word where it may stand."""

    language: LanguageModel
    names: list[str]
    tokens: Ints
    units: Ragged
    is_initial: Ints
    is_final: Ints


def spelling_network(inventory: Inventory, vocabulary: Vocabulary) -> SpellingNetwork:
    """State 0 is before the word, state 1 inside it, and state 2 after it."""
    ways = _letters(inventory, vocabulary) if inventory.is_letters else _graphones(inventory.parts)
    lookahead = inventory.weights.spelling_scale * ways.language.unigrams[ways.tokens]
    builder = NetworkBuilder()
    for kind in BETWEEN_WORDS, WITHIN_WORD, BETWEEN_WORDS:
        builder.add_states(1, kind)
    ends, rest = builder.add_trie(1 - ways.is_initial, ways.units, lookahead)
    builder.add_exits(
        ends,
        label=ways.tokens,
        token=ways.tokens,
        target=1 + ways.is_final,
        weight=rest,
        lookahead=lookahead,
    )
    network = builder.finish(inventory.scores.emission, final=2, has_silent_words=True)
    return SpellingNetwork(network, ways.language, ways.names)


def _letters(inventory: Inventory, vocabulary: Vocabulary) -> _Tokens:
    model = root_model(inventory, vocabulary)
    names = [inventory.unit_names[unit].removeprefix(OWN_LETTER) for unit in model.units]
    tokens, units = np.arange(len(model.units)), Ragged.of(model.units[:, None])
    return _Tokens(
        LanguageModel(model.ngram), names, tokens, units, model.is_initial, model.is_final
    )


def _graphones(parts: Parts) -> _Tokens:
    """Rare graphones are left out, but for the likeliest one of each single phoneme."""
    graphones, ngram = parts.letters.graphones, parts.letters.ngrams["columns"]
    best: dict[tuple[str, ...], float] = {}
    for graphone, score in zip(graphones, ngram.unigrams, strict=False):
        best[graphone.phonemes] = max(best.get(graphone.phonemes, -np.inf), score)
    ways = [
        (token, initial, final)
        for token, (_, phonemes) in enumerate(graphones)
        if phonemes
        and ngram.unigrams[token] >= min(_RAREST_GRAPHONE, 0 if phonemes[1:] else best[phonemes])
        for initial, final in itertools.product((0, 1), repeat=2)
    ]
    tokens, is_initial, is_final = np.array(ways).T
    units = Ragged.of(_units(parts, graphones[token].phonemes, *edges) for token, *edges in ways)
    names = [" ".join(without_stress(graphone.phonemes)) for graphone in graphones]
    return _Tokens(LanguageModel(ngram), names, tokens, units, is_initial, is_final)


def _units(parts: Parts, phonemes: tuple[str, ...], starts_word: int, ends_word: int) -> list[int]:
    """A graphone knows no syllables, so every consonant but a word's last is taken for an onset."""
    units = []
    for position, phoneme in enumerate(phonemes):
        initial = bool(starts_word) and position == 0
        final = bool(ends_word) and position == len(phonemes) - 1
        column = Column("", split_stress(phoneme)[1], CODA if final else ONSET, "", phoneme, "", 0)
        units.append(parts.units.number(column, initial, final))
    return units
