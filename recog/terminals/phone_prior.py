"""What a phone layer expects before it has heard anything: features and common rules."""

import math
from collections.abc import Hashable, Sequence
from functools import cache

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util.files import table_rows
from recog._util.ragged import numbered
from recog.hierarchy.units import Terminal
from recog.phones.features import PAUSE, Alphabet, distance, feature_table
from recog.phones.ipa import DATA, parse_alternatives
from recog.terminals.phone_layer import ENGLISH_PHONES, LETTERS

_DELETION = 0.03
_CONFUSION, _CONFUSION_DECAY = 0.05, 1.2
_UNRELATED_PAIR = 1e-5
_REDUCED, _NEAR = ("ax", "ix"), 1.3
# The chance of a skip inside a word and between words, and the share of pauses among those.
SKIP_RATES = (0.02, 0.15)
_PAUSE_SHARES = (0.1, 0.7)


@cache
def common_realizations() -> dict[str, dict[Terminal, float]]:
    """For each English phoneme, the terminals that it is often said as, with their weights."""
    return {
        row[0]: {
            parse_alternatives(text)[0]: float(weight)
            for text, weight in zip(row[1::2], row[2::2], strict=True)
        }
        for row in table_rows(DATA / "realizations.tsv")
    }


def prior_terminals(phones: Sequence[str], phone_set: str) -> list[Terminal]:
    """Nothing, each phone, and the common pairs."""
    tables = common_realizations().values() if phone_set != LETTERS else ()
    listed = (terminal for table in tables for terminal in table)
    pairs = [terminal for terminal in listed if len(terminal) == 2 and set(terminal) <= set(phones)]
    return list(dict.fromkeys([(), *((phone,) for phone in phones), *pairs]))


def realization_prior(
    phonemes: Sequence[str], terminals: Sequence[Terminal], alphabet: Alphabet, phone_set: str
) -> Floats:
    """P(terminal | phoneme), with a row for each phoneme."""
    if phone_set == LETTERS:  # The lexicon's spellings come as counts.
        by_length = np.array([_DELETION, _CONFUSION, _UNRELATED_PAIR])
        flat = by_length[[len(terminal) for terminal in terminals]]
        return np.tile(flat / flat.sum(), (len(phonemes), 1))
    is_english = phone_set == ENGLISH_PHONES

    def nearest(phone: str) -> str | None:
        is_listed = phone in feature_table() and (is_english or phone == PAUSE)
        return phone if is_listed else alphabet.nearest(phone)

    sounds = [nearest(terminal[-1]) if terminal else None for terminal in terminals]
    prior = np.empty((len(phonemes), len(terminals)))
    for row, phoneme in enumerate(phonemes):
        english = alphabet.nearest(phoneme)
        usual = {(): _DELETION, (phoneme,): 1.0}
        if is_english and english:
            itself = [(english,)] if (english,) in terminals else feature_table()[english].stand_ins
            usual = {
                (): _DELETION,
                **dict.fromkeys(itself, 1.0),
                **common_realizations().get(english, {}),
            }
        for column, (terminal, sound) in enumerate(zip(terminals, sounds, strict=True)):
            confusion = _CONFUSION * math.exp(
                -_CONFUSION_DECAY * max(distance(english, sound), 0.5)
            )
            if len(terminal) == 2:
                confusion = max(confusion / 4, _UNRELATED_PAIR)
            prior[row, column] = usual.get(terminal, confusion)
    return prior / prior.sum(axis=1, keepdims=True)


def skip_prior(terminals: Sequence[Terminal]) -> Floats:
    """P(skipping a terminal) inside a word and between words. Column 0 is not skipping."""
    is_pause = np.array([terminal == (PAUSE,) for terminal in terminals])
    is_phone = np.array([len(terminal) == 1 for terminal in terminals]) & ~is_pause
    rates, pauses = np.array(SKIP_RATES)[:, None], np.array(_PAUSE_SHARES)[:, None]
    prior = rates * (pauses * is_pause + (1 - pauses) * is_phone / is_phone.sum())
    prior[:, 0] = 1 - prior.sum(axis=1)
    return prior


def change_kinds(
    phonemes: Sequence[str], terminals: Sequence[Terminal], alphabet: Alphabet, phone_set: str
) -> Ints:
    """The kind of change for each phoneme × terminal. Phonemes of a class share such habits."""

    def kind(phoneme: str, terminal: Terminal) -> Hashable:
        english, last = alphabet.nearest(phoneme), terminal[-1] if terminal else ""
        if last in ("", phoneme, english) or phone_set == LETTERS:
            return len(terminal)
        if english is None or last not in feature_table():
            return "far"
        if feature_table()[last].stand_ins != ((),):  # A phone that is no phoneme.
            listed = terminal in common_realizations().get(english, {})
            return (feature_table()[last].broad_class, listed) if last not in _REDUCED else last
        return "near" if distance(english, last) <= _NEAR else "far"

    kinds = [kind(phoneme, terminal) for phoneme in phonemes for terminal in terminals]
    numbers = numbered(kinds)
    return np.array([numbers[kind] for kind in kinds]).reshape(len(phonemes), len(terminals))
