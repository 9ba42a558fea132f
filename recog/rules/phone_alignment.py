"""Forced Viterbi through a sentence's surface forms, over a transcript or a lattice."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from lattices.table import ArcTable
from recog.layers.phone_layer import Weights
from recog.layers.phone_tables import IMPOSSIBLE, Arrays
from recog.phones import sets
from recog.phones.features import PAUSE, Alternatives, distance, feature_table
from recog.ragged import Ragged, numbered
from recog.rules.frame_alignment import Form
from recog.search.forced import forced_search
from recog.search.heard import Hearing, symbol_counts
from recog.search.lexical import sentence_network
from recog.search.network import NO_WORD
from recog.search.word_lattice import WordLattice

# These costs know nothing of the rules, which is what lets the alignment measure them.
_MISMATCH, _MISMATCH_PER_DISTANCE = -3.0, -2.0
_DELETION, _UNRELEASED_STOP, _SKIP, _SILENCE = -7.0, -3.0, -7.0, -1.0
_BRIDGED_PHONE, _LONGEST_BRIDGE = -3.0, 24
_SAME_SOUND = {"ux": "uw", "ax-h": "ax", "nx": "n", "eng": "ng"}
_SILENT = (PAUSE, "epi", "q")
_LATTICE_BEAM = 30.0


class PhoneAligner:
    def __init__(self, phones: Collection[str], phone_map: Mapping[str, Alternatives]) -> None:
        is_english = 2 * len(set(phones) & set(feature_table())) > len(phones) and "aa" in phones
        self._phones = numbered([*(feature_table() if is_english else [PAUSE]), *sorted(phones)])
        self._phone_map = phone_map
        terminals = numbered([(), *((phone,) for phone in self._phones)])
        self._hearing = Hearing(terminals, Weights(), phone_map, _LATTICE_BEAM)
        size = len(self._phones) + 1  # The last unit is any phone of a bridged word.
        emission = np.full((len(terminals), size), _BRIDGED_PHONE, np.float32)
        emission[0] = [*map(_deletion, self._phones), IMPOSSIBLE]
        emission[1:, :-1] = [
            [_mismatch(heard, own) for own in self._phones] for heard in self._phones
        ]
        skip = np.full((1, 2, len(terminals)), _SKIP, np.float32)
        skip[:, :, [terminals[phone,] for phone in _SILENT if phone in self._phones]] = [
            [3 * _SILENCE],
            [_SILENCE],
        ]
        self._arrays = Arrays(
            emission,
            np.zeros((1, len(terminals), 1), np.float32),
            np.zeros((1, size), np.float32),
            skip,
            np.zeros(size, np.int32),
            np.zeros(emission.shape, np.int32),
            np.zeros((1, len(terminals)), np.int32),
        )

    def phone_set(self, table: ArcTable) -> str:
        return sets.recognize(symbol_counts(table), self._phone_map)

    def align(self, table: ArcTable, words: Sequence[Sequence[Form]]) -> list[tuple[int, float]]:
        """For each word, which of its forms was said, and how many seconds it took."""
        bridges = [[len(self._phones)] * length for length in range(1, _LONGEST_BRIDGE)]
        choices = [
            (position, number, units or [self._phones[PAUSE]])
            for position, forms in enumerate(words)
            for number, units in enumerate(
                [[self._phones[p] for p in form] for form in forms] or bridges
            )
        ]
        positions = np.array([position for position, _, _ in choices])
        units = Ragged.of(units for _, _, units in choices)
        network = sentence_network(
            self._arrays.emission, units, positions, np.arange(len(choices)), 0.0
        )
        heard = self._hearing.compile(table, self.phone_set(table))
        lattice = WordLattice(forced_search(heard, network, self._arrays), heard, lambda *_: "")
        return [
            (choices[link.label][1], float(heard.times[link.last] - heard.times[link.first]))
            for link in lattice.best().links
            if link.label != NO_WORD
        ]


def _deletion(phone: str) -> float:
    features = feature_table().get(phone)
    is_half_a_stop = (
        features and features.broad_class in ("stop", "closure") and phone not in ("dx", "q")
    )
    return _SILENCE if phone == PAUSE else _UNRELEASED_STOP if is_half_a_stop else _DELETION


def _mismatch(heard: str, own: str) -> float:
    if own in (heard, _SAME_SOUND.get(heard)):
        return 0.0
    first, second = (
        p if p in feature_table() else None for p in (_SAME_SOUND.get(heard, heard), own)
    )
    return _MISMATCH + _MISMATCH_PER_DISTANCE * distance(first, second)
