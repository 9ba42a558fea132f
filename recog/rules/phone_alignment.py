"""Forced Viterbi through a sentence's surface forms, over a transcript or a lattice."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from lattices.table import ArcTable
from recog._util.ragged import Ragged, numbered
from recog.networks.builder import NetworkBuilder
from recog.phones.features import PAUSE, Alphabet, distance, feature_table
from recog.phones.ipa import Alternatives
from recog.phones.symbols import Symbols
from recog.rules.frame_alignment import Form
from recog.search.compiler import LatticeCompiler, symbol_counts
from recog.search.network import BETWEEN_WORDS, NO_TOKEN, NO_WORD
from recog.search.search import forced_search
from recog.terminals.scores import IMPOSSIBLE, TerminalScores
from recog.terminals.weights import Weights

# These costs know nothing of the rules, which is what lets the alignment measure them.
_MISMATCH, _MISMATCH_PER_DISTANCE = -3.0, -2.0
_DELETION, _UNRELEASED_STOP, _SKIP, _SILENCE = -7.0, -3.0, -7.0, -1.0
_BRIDGED_PHONE, _LONGEST_BRIDGE = -3.0, 24
_SAME_SOUND = {"ux": "uw", "ax-h": "ax", "nx": "n", "eng": "ng"}
_SILENT = (PAUSE, "epi", "q")
_LATTICE_BEAM = 30.0


class PhoneAligner:
    def __init__(self, phones: Collection[str], phone_map: Mapping[str, Alternatives]) -> None:
        self._is_english = is_english = Alphabet(phones).is_arpabet
        self._phones = numbered([*(feature_table() if is_english else [PAUSE]), *sorted(phones)])
        self._phone_map = phone_map
        terminals = numbered([(), *((phone,) for phone in self._phones)])
        self._terminals = list(terminals)
        size = len(self._phones) + 1  # The last unit is any phone of a bridged word.
        emission = np.full((len(terminals), size), _BRIDGED_PHONE, np.float32)
        emission[0] = [*map(_deletion, self._phones), IMPOSSIBLE]
        emission[1:, :-1] = [
            [_mismatch(heard, expected) for expected in self._phones] for heard in self._phones
        ]
        skip = np.full((1, 2, len(terminals)), _SKIP, np.float32)
        skip[:, :, [terminals[phone,] for phone in _SILENT if phone in self._phones]] = [
            [3 * _SILENCE],
            [_SILENCE],
        ]
        self._scores = TerminalScores(
            emission,
            np.zeros((1, len(terminals), 1), np.float32),
            np.zeros((1, size), np.float32),
            skip,
            np.zeros(size, np.int32),
            np.zeros(emission.shape, np.int32),
            np.zeros((1, len(terminals)), np.int32),
        )

    def phone_set(self, table: ArcTable) -> str:
        return Symbols.of(symbol_counts(table), self._phone_map, expects_phones=True).kind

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
        builder = NetworkBuilder()
        builder.add_states(len(words) + 1, BETWEEN_WORDS)
        ends, _ = builder.add_trie(positions, units, 0.0)
        builder.add_exits(ends, label=np.arange(len(ends)), token=NO_TOKEN, target=positions + 1)
        network = builder.finish(self._scores, final=len(words), has_silent_words=True)
        symbols = Symbols.of(symbol_counts(table), self._phone_map, expects_phones=True)
        compiler = LatticeCompiler(
            symbols, self._terminals, self._is_english, Weights(), _LATTICE_BEAM
        )
        lattice = compiler.compile(table)
        times = lattice.nodes["time"]
        spans, _ = forced_search(lattice, network, self._scores).best_path()
        return [
            (choices[label][1], float(times[last] - times[first]))
            for label, first, last in spans[["label", "first", "last"]].tolist()
            if label != NO_WORD
        ]


def _deletion(phone: str) -> float:
    features = feature_table().get(phone)
    is_half_a_stop = (
        features and features.broad_class in ("stop", "closure") and phone not in ("dx", "q")
    )
    return _SILENCE if phone == PAUSE else _UNRELEASED_STOP if is_half_a_stop else _DELETION


def _mismatch(heard: str, expected: str) -> float:
    if expected in (heard, _SAME_SOUND.get(heard)):
        return 0.0
    first, second = (
        p if p in feature_table() else None for p in (_SAME_SOUND.get(heard, heard), expected)
    )
    return _MISMATCH + _MISMATCH_PER_DISTANCE * distance(first, second)
