"""The smoothed letter layer: an n-gram of graphones proposes, and other evidence rescores."""

import hashlib
import zlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util import loglinear
from recog._util.archive import Contents, require
from recog._util.cache import cached
from recog._util.hashing import row_hashes
from recog._util.progress import progress
from recog._util.ragged import Ragged, offsets_of
from recog.letters import relatives
from recog.letters.graphones import Graphone, Matcher, Projection, graphones_of
from recog.letters.transducer import transduce
from recog.letters.window_network import WindowNetwork
from recog.lexicon.stems import Stems, Words
from recog.lexicon.treebank import Treebank
from recog.lm.kneser_ney import estimate
from recog.lm.ngram import NGram
from recog.phones.features import split_stress, with_one_primary, without_stress

PRONOUNCE, SPELL = "pronounce", "spell"


class Generated(NamedTuple):
    """A spelling with its phonemes, one of which the model generated."""

    letters: str
    phonemes: tuple[str, ...]
    confidence: float


class Spelt(NamedTuple):
    """A spelling of given phonemes."""

    letters: tuple[str, ...]  # For each phoneme.
    log_share: float  # log P(spelling | phonemes)


def _letter_pairs(graphone: Graphone) -> list[Hashable]:
    """A graphone letter by letter, so that `hope` starts `hoped` however they were cut."""
    first, silent = graphone.letters[0], graphone.letters[1:]
    return [(first, without_stress(graphone.phonemes)), *((letter, ()) for letter in silent)]


class _View(NamedTuple):
    """An n-gram over one aspect of the graphones."""

    aspect: Callable[[Graphone], Iterable[Hashable]]
    order: int
    backwards: bool = False


_VIEWS = {
    "columns": _View(lambda g: [g], 7),
    "right to left": _View(_letter_pairs, 7, backwards=True),
    "letters": _View(lambda g: g.letters, 5),
    "phonemes": _View(lambda g: g.phonemes, 4),
    "stress": _View(lambda g: [s for p in g.phonemes if (s := split_stress(p)[1])], 7),
}
FEATURES = (*_VIEWS, "network", "length", *relatives.FEATURES)

_PRIOR_WEIGHTS = np.array([0.5, 0.4, 0, 0, 0.3, 0, 0, 0.5, 0.5, 0.5, 0, 0, 0, 0, 0, 0])
_PULL_TO_PRIOR = 2.0
_DISCOUNT_SCALE = (
    1.05  # Related words repeat their stems, so counts are discounted more than usual.
)
_HELD_OUT_SHARE, _MOST_HELD_OUT, _FEWEST_HELD_OUT = 0.1, 3000, 30
# Passes of a network over the lexicon: as many as these limits on passes and entries allow.
_MOST_PASSES, _MOST_ENTRIES_SEEN = 12, 400_000
# How many hypotheses the search carries, and how many it hands on to be rescored.
_WIDTHS = {PRONOUNCE: (24, 12), SPELL: (80, 24)}
_BEAM, _QUICK_BEAM = 11.0, 5.0
_QUICK_WIDTHS = 16, 8
# For one pronunciation alone: the width, the beam, and how near the best a candidate must be to be
# rescored. On held-out training words, this is about as right and as sure as rescoring them all.
_SINGLE_WIDTH, _SINGLE_BEAM, _SHORTLIST = 32, 8.0, 5.5
_WHOLE_WORD_SCORES = [*map(FEATURES.index, ("columns", "right to left", "network"))]
_BATCH = 2000


class LetterLayer:
    """The model of spelling: it pronounces and spells, from one set of counts of graphones."""

    def __init__(
        self, bank: Treebank, graphones: list[Graphone], networks: Contents | None = None
    ) -> None:
        self._bank, self.graphones = bank, graphones
        self.views = {name: Projection(graphones, view.aspect) for name, view in _VIEWS.items()}
        bases = Projection(graphones, lambda graphone: without_stress(graphone.phonemes))
        self.sources = {PRONOUNCE: self.views["letters"], SPELL: bases}
        self._targets = {PRONOUNCE: self.views["phonemes"], SPELL: self.views["letters"]}
        self._matchers = {
            way: Matcher.of(source.table, len(source.index)) for way, source in self.sources.items()
        }
        self._networks = self._window_networks(networks or {})
        self.ngrams: dict[str, NGram] = {}
        self.weights = dict.fromkeys(self.sources, _PRIOR_WEIGHTS)
        # How often the right answer is among the candidates at all.
        self._coverage = dict.fromkeys(self.sources, 0.9)

    def _window_networks(self, stored: Contents) -> dict[str, WindowNetwork]:
        marks = np.array([self._mark(graphone) for graphone in self.graphones], np.int32)
        return {
            way: WindowNetwork.of(
                side.table, self._targets[way].table, marks, stored and stored[way]
            )
            for way, side in self.sources.items()
        }

    def _mark(self, graphone: Graphone) -> int:
        """2 if it has the primary stress, or else 1 if it has a vowel."""
        if any(split_stress(phoneme)[1] == "1" for phoneme in graphone.phonemes):
            return 2
        return int(not self._bank.alphabet.vowels.isdisjoint(without_stress(graphone.phonemes)))

    @classmethod
    def train(cls, bank: Treebank, *, networks: bool = True) -> "LetterLayer":
        """Fit the rescorer on held-out words, then learn from those too."""
        graphones, rows = graphones_of(bank)
        layer = cls(bank, graphones)
        share = min(_HELD_OUT_SHARE, _MOST_HELD_OUT / len(bank.words))
        draws = np.array([zlib.crc32(word.encode()) / 2**32 for word in bank.words])
        held_out = (draws < share)[bank.entry_words]
        passes = max(2, min(_MOST_PASSES, round(_MOST_ENTRIES_SEEN / len(bank))))
        if networks and held_out.sum() >= _FEWEST_HELD_OUT:
            rest = rows.take(np.flatnonzero(~held_out))
            layer._count(rest)
            for number in progress(range(passes), "training the letter layer"):
                if number == passes - 1:
                    for way in layer.sources:
                        layer._fit(way, rows.take(np.flatnonzero(held_out)))
                for network in layer._networks.values():
                    seen = rows if number == passes - 1 else rest
                    network.learn(seen, number / passes, (number + 1) / passes)
        layer._count(rows)
        layer._networks = layer._window_networks(layer.contents()["networks"])  # As if saved.
        return layer

    def _seen_as(self, name: str, rows: Ragged) -> Ragged:
        seen = rows.expanded(self.views[name].table)
        return seen.mirrored() if _VIEWS[name].backwards else seen

    def _count(self, rows: Ragged) -> None:
        for name, view in _VIEWS.items():
            names = [str(number) for number in range(len(self.views[name].index))]
            ngram = estimate(
                self._seen_as(name, rows), names, view.order, discount_scale=_DISCOUNT_SCALE
            )
            self.ngrams[name] = ngram.rounded()
        self._relatives = self._relatives_of(rows)

    def _relatives_of(self, rows: Ragged) -> relatives.Relatives:
        sides = self.views["letters"], self.sources[SPELL], self.views["right to left"]
        return relatives.Relatives.of(rows, relatives.Aspects(*(side.table for side in sides)))

    @cached_property
    def _relatives(self) -> relatives.Relatives:
        bank = self._bank
        key = [
            "relatives",
            *(hashlib.sha256(array.tobytes()).digest() for array in bank.rows),
            bank.columns,
        ]
        types = relatives.Relatives, relatives.Aspects, relatives.Side, Stems, Words, Ragged
        return cached(key, lambda: self._relatives_of(graphones_of(bank)[1]), *types)

    def _fit(self, way: str, held_out: Ragged) -> None:
        """Fit the weights of the FEATURES for one direction."""

        def strings(rows: Ragged, side: Projection) -> list[tuple[int, ...]]:
            seen = rows.expanded(side.table)
            return [tuple(seen.row(row)) for row in range(seen.rows)]

        truths: dict[tuple[int, ...], set[tuple[int, ...]]] = {}
        sides = self.sources[way], self._targets[way]
        for source, target in zip(*(strings(held_out, side) for side in sides), strict=True):
            truths.setdefault(source, set()).add(target)
        rows, scores, firsts = self._candidates(way, Ragged.of(truths))
        pairs = zip(*(strings(rows, side) for side in sides), strict=True)
        right = np.array([target in truths[source] for source, target in pairs], bool)
        features = self.features(way, rows, scores)
        self.weights[way] = loglinear.fit(features, firsts, right, _PRIOR_WEIGHTS, _PULL_TO_PRIOR)
        answered = np.unique(np.searchsorted(firsts, np.flatnonzero(right), side="right"))
        self._coverage[way] = (len(answered) + 1) / (len(truths) + 2)

    def _candidates(self, way: str, inputs: Ragged, wanted: int = 1) -> tuple[Ragged, Floats, Ints]:
        width, answers = _WIDTHS[way]
        scale = max(1, -(-2 * wanted // answers))
        return self._search(way, inputs, width * scale, answers * scale, _BEAM)

    def _search(
        self, way: str, inputs: Ragged, width: int, answers: int, beam: float
    ) -> tuple[Ragged, Floats, Ints]:
        return transduce(
            inputs,
            self._matchers[way],
            self.sources[way].table.lengths,
            self._targets[way].table,
            self.ngrams["columns"],
            width,
            answers,
            beam,
        )

    def features(self, way: str, rows: Ragged, column_scores: Floats) -> Floats:
        """A row of FEATURES for each string of graphones."""
        others = [self.ngrams[n].score_rows(self._seen_as(n, rows)) for n in list(_VIEWS)[1:]]
        network = self._networks[way].score_rows(rows)
        length = rows.expanded(self._targets[way].table).lengths
        return np.column_stack(
            [column_scores, *others, network, length, self._relatives.features(rows)]
        )

    def scores_alone(self, side: str, strings: Sequence[Sequence[str]]) -> Floats:
        """Log probabilities under the n-gram of `letters` or `phonemes`, of the symbols it has."""
        index = self.views[side].index
        rows = Ragged.of([index[s] for s in string if s in index] for string in strings)
        return self.ngrams[side].score_rows(rows)

    def _confidences(self, way: str, rows: Ragged, scores: Floats, firsts: Ints) -> Floats:
        """The chance that each candidate is right, after rescoring."""
        rescored = self.features(way, rows, scores) @ self.weights[way]
        return loglinear.softmax_within(rescored, firsts) * self._coverage[way]

    def _for_one_answer(self, inputs: Ragged) -> tuple[Ragged, Floats, Ints]:
        """Pronunciations, their confidences, and each input's offset. Only those that could come
        first are rescored.
        """
        most = _WIDTHS[PRONOUNCE][1]
        rows, scores, firsts = self._search(PRONOUNCE, inputs, _SINGLE_WIDTH, most, _SINGLE_BEAM)
        owners = np.repeat(np.arange(inputs.rows), np.diff(firsts))
        # The others keep about the share that rescoring would have left them.
        scale = self.weights[PRONOUNCE][_WHOLE_WORD_SCORES].sum()
        shares = loglinear.softmax_within(scale * scores, firsts) * self._coverage[PRONOUNCE]
        is_near = scores >= scores[firsts[owners]] - _SHORTLIST
        near = np.flatnonzero(is_near & (np.bincount(owners, is_near)[owners] > 1))
        rescored = self.features(PRONOUNCE, rows.take(near), scores[near]) @ self.weights[PRONOUNCE]
        lists = offsets_of(np.bincount(owners[near]))
        totals = np.bincount(owners[near], shares[near])[owners[near]]
        shares[near] = totals * loglinear.softmax_within(rescored, lists)
        return rows, shares, firsts

    def generate(
        self, way: str, inputs: Sequence[Sequence[str]], nbest: int
    ) -> list[list[Generated]]:
        """Rank answers for strings of known letters, or of known phonemes without stress."""
        index, results = self.sources[way].index, []
        for begin in progress(range(0, len(inputs), _BATCH), "generating"):
            batch = Ragged.of([index[s] for s in item] for item in inputs[begin : begin + _BATCH])
            if way == PRONOUNCE and nbest == 1:
                rows, confidences, firsts = self._for_one_answer(batch)
            else:
                rows, scores, firsts = self._candidates(way, batch, nbest)
                confidences = self._confidences(way, rows, scores, firsts)
            results += self._ranked(way, rows, confidences, firsts, nbest)
        return results

    def _ranked(
        self, way: str, rows: Ragged, confidences: Floats, firsts: Ints, nbest: int
    ) -> list[list[Generated]]:
        """Pronunciations that differ only in stress are one answer, with the likeliest stress."""
        owners = np.repeat(np.arange(len(firsts) - 1), np.diff(firsts))
        other_side = self.sources[SPELL if way == PRONOUNCE else PRONOUNCE]
        keys = row_hashes(rows.expanded(other_side.table))
        order = np.lexsort((-confidences, keys, owners))
        starts = np.flatnonzero(
            np.diff(owners[order], prepend=-1) | np.diff(keys[order], prepend=0)
        )
        best, totals = order[starts], np.add.reduceat(confidences[order], starts)
        ranked = np.lexsort((best, -totals, owners[best]))
        owners = owners[best[ranked]]
        is_wanted = np.arange(len(owners)) - owners.searchsorted(owners) < nbest
        tokens, offsets = (part.tolist() for part in rows.take(best[ranked[is_wanted]]))
        results: list[list[Generated]] = [[] for _ in firsts[1:]]
        answers = zip(owners[is_wanted].tolist(), totals[ranked[is_wanted]].tolist(), strict=True)
        for (owner, total), (start, stop) in zip(answers, pairwise(offsets), strict=True):
            results[owner].append(self.spelled_out(tokens[start:stop], total))
        return results

    def generate_quickly(self, words: Sequence[Sequence[str]], nbest: int) -> list[list[Generated]]:
        """Pronounce with a narrow search under the n-gram of columns alone."""
        index = self.sources[PRONOUNCE].index
        inputs = Ragged.of([index[letter] for letter in word] for word in words)
        rows, scores, firsts = self._search(PRONOUNCE, inputs, 2 * nbest, nbest, _QUICK_BEAM)
        shares = loglinear.softmax_within(scores, firsts).tolist()
        return [
            [self.spelled_out(rows.row(row), shares[row]) for row in range(first, stop)]
            for first, stop in pairwise(firsts.tolist())
        ]

    def spell_quickly(self, inputs: Sequence[Sequence[str]]) -> list[list[Spelt]]:
        """The few likeliest spellings of strings of phonemes without stress, best first."""
        index = self.sources[SPELL].index
        batch = Ragged.of([index[phoneme] for phoneme in item] for item in inputs)
        rows, scores, firsts = self._search(SPELL, batch, *_QUICK_WIDTHS, _BEAM)
        shares = np.log(self._confidences(SPELL, rows, scores, firsts) + 1e-30).tolist()
        return [
            [
                Spelt(self._letters_by_phoneme(rows.row(row)), shares[row])
                for row in sorted(range(first, stop), key=lambda row: -shares[row])
            ]
            for first, stop in pairwise(firsts.tolist())
        ]

    def _letters_by_phoneme(self, tokens: Sequence[int]) -> tuple[str, ...]:
        """Silent letters join the phoneme on their left, or the first one."""
        letters = [""]
        for written, phonemes in map(self.graphones.__getitem__, tokens):
            if phonemes:
                letters += [written, *[""] * (len(phonemes) - 1)]
            else:
                letters[-1] += written
        return letters[0] + letters[1], *letters[2:]

    def spelled_out(self, tokens: Sequence[int], confidence: float) -> Generated:
        graphones = [self.graphones[token] for token in tokens]
        phonemes = with_one_primary(
            [phoneme for graphone in graphones for phoneme in graphone.phonemes]
        )
        return Generated(
            "".join([graphone.letters for graphone in graphones]), phonemes, confidence
        )

    def contents(self) -> Contents:
        return {
            "graphones": self.graphones,
            "ngrams": {name: ngram.contents() for name, ngram in self.ngrams.items()},
            "networks": {way: network.contents() for way, network in self._networks.items()},
            "weights": self.weights,
            "coverage": self._coverage,
        }

    @classmethod
    def from_contents(cls, stored: Contents, bank: Treebank) -> "LetterLayer":
        graphones = [Graphone(letters, tuple(rest)) for letters, rest in stored["graphones"]]
        layer = cls(bank, graphones, stored["networks"])
        for name, view in layer.views.items():
            layer.ngrams[name] = NGram.from_contents(stored["ngrams"][name])
            require(layer.ngrams[name].end == len(view.index) + 1, "the graphones and their n-gram")
        for way, weights in stored["weights"].items():  # Format 1 has fewer features.
            layer.weights[way] = np.pad(weights, (0, len(FEATURES) - len(weights)))
        layer._coverage = stored["coverage"]
        return layer
