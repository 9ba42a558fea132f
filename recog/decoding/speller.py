"""Spelling a piece of a lattice: all its paths, under the terminal layer and the hierarchy."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.algorithms import distinct_paths
from recog._util.ragged import Ragged
from recog.decoding.engine import Engine
from recog.letters.letter_layer import SPELL
from recog.lexicon.tree import CODA, ONSET, Column, ParseTree
from recog.lm.language_model import LanguageModel
from recog.networks.builder import NetworkBuilder
from recog.networks.graph import Edges, word_graph
from recog.networks.modes import root_model
from recog.networks.word_table import WordTable
from recog.phones.features import split_stress, without_stress
from recog.search.network import BETWEEN_WORDS, WITHIN_WORD
from recog.search.search import search_whole
from recog.search.word_lattice import WordLattice
from recog.terminals.lattice import CompiledLattice

SPELLINGS = 5

_BEAM, _MAX_TOKENS = 8.0, 60
_WIDENINGS = (1, 3, 30)
_RAREST_GRAPHONE = -8.0
_PRONUNCIATIONS, _LEAST_SHARE = 8, 0.03


class Spelled(NamedTuple):
    spelling: str
    confidence: float
    phonemes: tuple[str, ...]  # Empty for a word that was heard in letters.
    steps: list[tuple[int, int]]  # (unit, arc), in the piece that was spelled.
    boundary: int = 0  # As in MorphPath; 0 for a new root.
    is_prefixed: bool = False


class _Heard(NamedTuple):
    """One string of phonemes or letters that the piece may be."""

    symbols: list[str]
    score: float  # Of its best path.
    language: float  # That path's score under the letter layer, unscaled.
    steps: list[tuple[int, int]]


class Speller:
    """Searches a network whose words are columns, under the letter layer's n-gram of them.

    That gives the likely pronunciations. Each may be a new root, whose probability the letter layer
    shares among its spellings, or listed morphs, which bring their own. Where the recognizer gives
    letters, the columns are those.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine, self._parts, self._scale = engine, engine.parts, engine.weights.spelling_scale
        tokens, units, initial, final = self._letters() if engine.is_letters else self._graphones()
        lookahead = self._scale * self._language.unigrams[tokens]
        builder = NetworkBuilder()
        for kind in BETWEEN_WORDS, WITHIN_WORD, BETWEEN_WORDS:
            builder.add_states(1, kind)
        ends, rest = builder.add_trie(1 - initial, units, lookahead)
        builder.add_exits(
            ends, label=tokens, token=tokens, target=1 + final, weight=rest, lookahead=lookahead
        )
        emission = engine.terminal_scores.emission
        self._network = builder.finish(emission, final=2, has_silent_words=True)

    def _letters(self) -> tuple[np.ndarray, Ragged, np.ndarray, np.ndarray]:
        model = root_model(self._engine.inventory, self._engine.vocabulary)
        self._language = LanguageModel(model.ngram)
        self._names = [self._engine.unit_names[unit][1:] for unit in model.units]
        tokens = np.arange(len(model.units))
        return tokens, Ragged.of(model.units[:, None]), 1 * model.is_initial, 1 * model.is_final

    def _graphones(self) -> tuple[np.ndarray, Ragged, np.ndarray, np.ndarray]:
        graphones, ngram = self._parts.letters.graphones, self._parts.letters.ngrams["columns"]
        self._language = LanguageModel(ngram)
        self._names = [" ".join(without_stress(graphone.phonemes)) for graphone in graphones]
        best: dict[tuple[str, ...], float] = {}
        for graphone, score in zip(graphones, ngram.unigrams, strict=False):
            best[graphone.phonemes] = max(best.get(graphone.phonemes, -np.inf), score)
        ways = [
            (token, initial, final)
            for token, (_, phonemes) in enumerate(graphones)
            if phonemes
            and ngram.unigrams[token]
            >= min(_RAREST_GRAPHONE, 0 if phonemes[1:] else best[phonemes])
            for initial, final in itertools.product((0, 1), repeat=2)
        ]
        tokens, initial, final = np.array(ways).T
        units = Ragged.of(self._units(graphones[token].phonemes, *edges) for token, *edges in ways)
        return tokens, units, initial, final

    def _units(self, phonemes: tuple[str, ...], starts_word: int, ends_word: int) -> list[int]:
        units = []
        for position, phoneme in enumerate(phonemes):
            initial = bool(starts_word) and position == 0
            final = bool(ends_word) and position == len(phonemes) - 1
            column = Column(
                "", split_stress(phoneme)[1], CODA if final else ONSET, "", phoneme, "", 0
            )
            units.append(self._parts.units.number(column, initial, final))
        return units

    def spell(
        self, piece: CompiledLattice, count: int = SPELLINGS, *, earlier: Sequence[Spelled] = (),
        unknown: bool = True,
    ) -> list[Spelled]:  # fmt: skip
        """Return `count` spellings, best first, unless the model cannot write so many.

        `unknown` says that the word is thought to be outside the lexicon. It may well be one of the
        `earlier` unknown words of its recording.
        """
        for widening in _WIDENINGS:
            found = search_whole(
                piece, self._network, self._engine.terminal_scores, _BEAM * widening,
                _MAX_TOKENS * widening, self._language, self._scale,
            )  # fmt: skip
            if found:
                heard = self._strings(found, max(_PRONUNCIATIONS, count))
                scored = self._scored(heard, count, unknown, _LEAST_SHARE * (widening == 1))
                ranked = _ranked([*scored, *self._repeats(piece, earlier)])
                if len(ranked) >= count or widening == _WIDENINGS[-1]:
                    return ranked[:count]
        return []

    def tree(self, spelled: Spelled) -> ParseTree:
        if spelled.boundary:
            return self._parts.lexicon.parse_along(spelled.spelling, spelled.phonemes, *spelled[4:])
        return self._parts.answerer.any_tree(spelled.spelling, spelled.phonemes)

    def _strings(self, found: WordLattice, count: int) -> list[_Heard]:
        table, numbers = found.named_table(found.beam, lambda link: self._names[link.label])
        heard = []
        for path in itertools.islice(distinct_paths(table, 1.0), count):
            links = found.path(numbers[list(path.arcs)], 0.0).links
            steps = [step for link in links for step in found.steps(link)]
            language = path.language / found.LANGUAGE_WEIGHT
            heard.append(_Heard(" ".join(path.labels).split(), path.acoustic, language, steps))
        return heard

    def _scored(
        self, heard: list[_Heard], count: int, unknown: bool, least_share: float
    ) -> list[tuple[float, Spelled]]:
        """Each spelling of each string, with its log score."""
        if self._engine.is_letters:
            return [(own.score, Spelled("".join(own.symbols), 0.0, (), own.steps)) for own in heard]
        bank, morphs, scored = self._parts.lexicon.treebank, self._parts.hierarchy.morphs, []
        likely = [own for own in heard if math.exp(own.score - heard[0].score) >= least_share]
        answers = self._parts.letters.generate(
            SPELL, [own.symbols for own in likely], max(count, 8)
        )
        as_root = self._scale * math.log(morphs.root_share)
        for own, generated in zip(likely, answers, strict=True):
            for letters, phonemes, share in generated:
                # The letter layer has learned the lexicon's words, which this one is not.
                as_listed = (
                    self._scale * (unknown and letters in bank.index) * math.log(morphs.listed_odds)
                )
                score = own.score + as_root + as_listed + math.log(share + 1e-30)
                scored.append((score, Spelled(letters, 0.0, phonemes, own.steps)))
        for own in heard if "morph" not in self._parts.hierarchy.omitted else ():
            best = {}
            for path in sorted(morphs.parses(bank.encoded(own.symbols)), key=lambda p: p.score):
                best[path.spelling] = path
            for spelling, phonemes, boundary, is_prefixed, prior in best.values():
                if spelling not in bank.index:
                    score = own.score + self._scale * (prior - own.language)
                    word = Spelled(spelling, 0.0, phonemes, own.steps, boundary, is_prefixed)
                    scored.append((score, word))
        return scored

    def _repeats(
        self, piece: CompiledLattice, earlier: Sequence[Spelled]
    ) -> list[tuple[float, Spelled]]:
        """The earlier word that fits the piece best, with its log score."""
        if not earlier:
            return []
        inventory, pairs = self._engine.inventory, [(own.spelling, own.phonemes) for own in earlier]
        words = WordTable.of_phonemes(inventory.lexicon, inventory.units, pairs)
        graph = word_graph(inventory, words, Edges(0, 1), final=1, variants=False)
        found = search_whole(piece, graph.network, inventory.scores, 2 * _BEAM, _MAX_TOKENS)
        if not found:
            return []
        path, share = found.best(), self._parts.hierarchy.repeat_share
        steps = [step for link in path.links for step in found.steps(link)]
        score = path.score + self._scale * math.log(share / len(earlier))
        return [(score, earlier[graph.rows[path.words[0].label]]._replace(steps=steps))]


def _ranked(scored: list[tuple[float, Spelled]]) -> list[Spelled]:
    """Each spelling once, by its best path, with its share of all paths' probability."""
    scored = sorted(scored, key=lambda pair: -pair[0])
    totals: dict[str, float] = defaultdict(float)
    best: dict[str, Spelled] = {}
    for score, own in scored:
        totals[own.spelling] += math.exp(score - scored[0][0])
        best.setdefault(own.spelling, own)
    total = sum(totals.values())
    ranked = sorted(totals, key=lambda spelling: -totals[spelling])
    return [best[spelling]._replace(confidence=totals[spelling] / total) for spelling in ranked]


def speller_of(engine: Engine) -> Speller:
    """The engine's one Speller."""
    with engine.lock:
        if engine.speller is None:
            engine.speller = Speller(engine)
        return engine.speller
