"""Spelling a piece of a lattice: all its paths, under the phone and letter layers at once."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from recog.layers.letter_layer import SPELL, LetterLayer
from recog.lexicon.tree import CODA, NUCLEUS, ONSET, Column
from recog.phones.features import split_stress, without_stress
from recog.ragged import Ragged
from recog.search.heard import Heard
from recog.search.kernel import search
from recog.search.network import BETWEEN_MORPHS, BETWEEN_WORDS, NO_WORD, NetworkBuilder
from recog.search.novelty import Novelty
from recog.search.sounds import Sounds
from recog.search.word_lattice import WordLattice

SPELLINGS = 5

_LETTER_SCALE = 0.55
_BEAM, _MAX_TOKENS = 8.0, 60
_RAREST_GRAPHONE = -8.0
_PRONUNCIATIONS, _LEAST_SHARE = 5, 0.02


class Spelled(NamedTuple):
    spelling: str
    confidence: float
    phonemes: tuple[str, ...]
    steps: list[tuple[int, int]]  # (unit, heard arc), in the piece that was spelled.


class Speller:
    """A network whose words are graphones, searched under the letter layer's n-gram.

    That gives the likely pronunciations, each backed by its best spelling. The letter layer's
    rescorer then shares each one's probability among its spellings.
    """

    def __init__(self, sounds: Sounds, letters: LetterLayer) -> None:
        self._sounds, self._letters = sounds, letters
        self._novelty = Novelty(sounds.lexicon)
        self._ngram = ngram = letters.ngrams["columns"]
        best: dict[tuple[str, ...], float] = {}
        for graphone, score in zip(letters.graphones, ngram.unigrams, strict=False):
            best[graphone.phonemes] = max(best.get(graphone.phonemes, -np.inf), score)
        tokens = [
            token
            for token, (_, phonemes) in enumerate(letters.graphones)
            if phonemes
            and ngram.unigrams[token]
            >= min(_RAREST_GRAPHONE, best[phonemes] if len(phonemes) == 1 else 0)
        ]
        ways = [(t, first, last) for t in tokens for first in (0, 1) for last in (0, 1)]
        units = Ragged.of(self._units(letters.graphones[t].phonemes, *ends) for t, *ends in ways)
        labels, first, last = np.array(ways).T
        lookahead = _LETTER_SCALE * ngram.unigrams[labels]
        builder = NetworkBuilder()
        for kind in BETWEEN_WORDS, BETWEEN_MORPHS, BETWEEN_WORDS:
            builder.add_states(1, kind)
        ends, rest = builder.add_trie(1 - first, units, lookahead)
        builder.add_exits(
            ends, label=labels, word=labels, target=1 + last, weight=rest, lookahead=lookahead
        )
        self._network = builder.finish(sounds.arrays.emission, final=2, silent_words=True)
        self._names = [" ".join(without_stress(g.phonemes)) for g in letters.graphones]

    def _units(self, phonemes: tuple[str, ...], starts_word: int, ends_word: int) -> list[int]:
        units = []
        for position, phoneme in enumerate(phonemes):
            initial = bool(starts_word) and position == 0
            final = bool(ends_word) and position == len(phonemes) - 1
            is_vowel = self._sounds.bank.alphabet.broad_class(phoneme) == "vowel"
            part = NUCLEUS if is_vowel else CODA if final else ONSET
            column = Column("", split_stress(phoneme)[1], part, "", phoneme, "", 0)
            units.append(self._sounds.units.number(column, initial, final))
        return units

    def spell(self, piece: Heard, count: int = SPELLINGS, *, unknown: bool = True) -> list[Spelled]:
        """Return `count` spellings, best first, unless the model cannot write so many.

        `unknown` says that the word is thought to be outside the lexicon.
        """
        for widening in 1, 3, 30:
            found = search(
                piece,
                self._network,
                self._sounds.arrays,
                self._ngram,
                language_scale=_LETTER_SCALE,
                beam=_BEAM * widening,
                max_tokens=_MAX_TOKENS * widening,
            )
            if found:
                lattice = WordLattice(found, piece, lambda _, link: self._names[link.label])
                ranked = self._rank(lattice, count, _LEAST_SHARE if widening == 1 else 0)
                if len(ranked) >= count or widening == 30:
                    return (self._as_unknown(ranked) if unknown else ranked)[:count]
        return []

    def _as_unknown(self, spelled: list[Spelled]) -> list[Spelled]:
        odds = [self._novelty.log_odds(own.spelling, len(own.phonemes)) for own in spelled]
        weighed = [
            own.confidence * math.exp(value - max(odds))
            for own, value in zip(spelled, odds, strict=True)
        ]
        scale = sum(own.confidence for own in spelled) / (sum(weighed) or 1)
        again = (
            own._replace(confidence=scale * w) for own, w in zip(spelled, weighed, strict=True)
        )
        return sorted(again, key=lambda own: -own.confidence)

    def _rank(self, lattice: WordLattice, count: int, least_share: float) -> list[Spelled]:
        paths = list(itertools.islice(lattice.paths(), max(_PRONUNCIATIONS, count)))
        shares = np.exp(np.array([path.score for path in paths]) - paths[0].score)
        shares /= shares.sum()
        paths = [path for path, share in zip(paths, shares, strict=True) if share >= least_share]
        inputs = [
            " ".join(lattice.name(link) for link in path.links if link.label != NO_WORD).split()
            for path in paths
        ]
        totals: dict[str, float] = {}
        best: dict[str, Spelled] = {}
        generated = self._letters.generate(SPELL, inputs, max(count, 8))
        for path, share, answers in zip(paths, shares.tolist(), generated, strict=False):
            steps = [step for link in path.links for step in lattice.steps(link)]
            for letters, phonemes, confidence in answers:
                totals[letters] = totals.get(letters, 0) + share * confidence
                best.setdefault(letters, Spelled(letters, 0.0, phonemes, steps))
        ranked = sorted(totals, key=lambda letters: -totals[letters])
        return [best[letters]._replace(confidence=totals[letters]) for letters in ranked]
