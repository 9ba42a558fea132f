"""Spelling a piece of a lattice, under the phone layer and the letter layer together."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from lattices.algorithms import distinct_paths
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_network import Edges, word_network
from recog.networks.word_table import WordTable
from recog.search.lattice import CompiledLattice
from recog.search.network import NO_WORD
from recog.search.search import Search, plain_task
from recog.search.trellis import Step, Trellis, arc_table

if TYPE_CHECKING:
    from recog.networks.spelling import SpellingNetwork

SPELLINGS = 5

_BEAM, _MAX_TOKENS = 8.0, 60
_WIDENINGS = (1, 3, 30)
_PRONUNCIATIONS, _LEAST_SHARE = 8, 0.03


class Spelled(NamedTuple):
    """One spelling of a piece of a lattice."""

    spelling: str
    score: float  # Of its best path.
    phonemes: tuple[str, ...]  # Empty for a word that was heard in letters.
    steps: list[Step]  # In the piece.
    boundary: int = 0  # As in MorphPath; 0 for a new root.
    is_prefixed: bool = False
    confidence: float = 0.0  # Its share of all the spellings' probability.


class _String(NamedTuple):
    """One string of phonemes or letters that the piece may be."""

    symbols: list[str]
    score: float  # Of its best path.
    language: float  # That path's score under the letter layer, unscaled.
    steps: list[Step]


class Speller:
    """Finds the likely spellings of one word.

    A search under the letter layer's n-gram of graphones gives the likely pronunciations. Each may
    be a new root, whose probability the letter layer shares among its spellings, or listed morphs,
    which bring their own. Where the recognizer gives letters, the search finds those.
    """

    def __init__(self, inventory: Inventory, vocabulary: Vocabulary) -> None:
        self._inventory, self._vocabulary, self._parts = inventory, vocabulary, inventory.parts
        self._scale = float(inventory.weights.spelling_scale)

    @cached_property
    def _network(self) -> "SpellingNetwork":
        from recog.networks.spelling import spelling_network

        return spelling_network(self._inventory, self._vocabulary)

    def spell(
        self,
        piece: CompiledLattice,
        count: int = SPELLINGS,
        *,
        earlier: Sequence[Spelled] = (),
        is_unknown: bool = True,
    ) -> list[Spelled]:
        """Return `count` spellings, best first, unless the model cannot write so many.

        `is_unknown` says that the word is thought to be outside the lexicon. It may well be one of
        the `earlier` unknown words of its recording.
        """
        network, language, _ = self._network
        for widening in _WIDENINGS:
            task = plain_task(
                network, self._inventory.scores, _BEAM * widening, _MAX_TOKENS * widening
            )
            task = task._replace(language=language.scores, language_scale=self._scale)
            if trellis := Search(task).finish(piece):
                strings = [*itertools.islice(self._strings(trellis), max(_PRONUNCIATIONS, count))]
                spellings = self._spellings(
                    strings, count, is_unknown, _LEAST_SHARE * (widening == 1)
                )
                ranked = _ranked([*spellings, *self._repeats(piece, earlier)])
                if len(ranked) >= count or widening == _WIDENINGS[-1]:
                    return ranked[:count]
        return []

    def _strings(self, trellis: Trellis) -> Iterator[_String]:
        spans, names = trellis.spans(trellis.beam), self._network.names
        labels = ["" if label == NO_WORD else names[label] for label in spans["label"].tolist()]
        for path in distinct_paths(arc_table(spans, labels, trellis.input)):
            taken = spans[list(path.arcs)]
            steps = [step for number in taken["number"].tolist() for step in trellis.steps(number)]
            yield _String(" ".join(path.labels).split(), path.score, taken["language"].sum(), steps)

    def _spellings(
        self, strings: list[_String], count: int, is_unknown: bool, least_share: float
    ) -> Iterator[Spelled]:
        """Each spelling of each string."""
        if self._inventory.is_letters:
            yield from (Spelled("".join(s.symbols), s.score, (), s.steps) for s in strings)
            return
        from recog.letters.letter_layer import SPELL  # Slow to import, and words mode never spells.

        hierarchy, bank = self._parts.hierarchy, self._parts.lexicon.treebank
        likely = [s for s in strings if math.exp(s.score - strings[0].score) >= least_share]
        answers = self._parts.letters.generate(SPELL, [s.symbols for s in likely], max(count, 8))
        as_root = self._scale * math.log(hierarchy.morphs.root_share)
        # The letter layer has learned the lexicon's words, which an unknown one is not.
        as_listed = self._scale * math.log(hierarchy.morphs.listed_odds) * is_unknown
        for string, generated in zip(likely, answers, strict=True):
            for letters, phonemes, share in generated:
                score = string.score + as_root + as_listed * (letters in bank.index)
                yield Spelled(letters, score + math.log(share + 1e-30), phonemes, string.steps)
        for string in strings if "morph" not in hierarchy.omitted else ():
            parses = sorted(
                hierarchy.morphs.parses(bank.encoded(string.symbols)), key=lambda p: p.score
            )
            for path in {path.spelling: path for path in parses}.values():
                if path.spelling not in bank.index:
                    score = string.score + self._scale * (path.score - string.language)
                    yield Spelled(
                        path.spelling,
                        score,
                        path.phonemes,
                        string.steps,
                        path.boundary,
                        path.is_prefixed,
                    )

    def _repeats(self, piece: CompiledLattice, earlier: Sequence[Spelled]) -> Iterator[Spelled]:
        """The earlier word that fits the piece best, if any does."""
        if not earlier:
            return
        inventory, pairs = self._inventory, [(word.spelling, word.phonemes) for word in earlier]
        words = WordTable.of_phonemes(self._parts.lexicon, self._parts.units, pairs)
        network = word_network(inventory, words, Edges(0, 1), final=1, variants=False)
        task = plain_task(network.network, inventory.scores, 2 * _BEAM, _MAX_TOKENS)
        if trellis := Search(task).finish(piece):
            spans, score = trellis.best_path()
            steps = [step for number in spans["number"].tolist() for step in trellis.steps(number)]
            score += self._scale * math.log(self._parts.hierarchy.repeat_share / len(earlier))
            yield earlier[network.rows[spans["label"].max()]]._replace(score=score, steps=steps)


def _ranked(spellings: list[Spelled]) -> list[Spelled]:
    """Each spelling once, by its best path, with its share of all paths' probability."""
    spellings = sorted(spellings, key=lambda spelled: -spelled.score)
    totals: dict[str, float] = defaultdict(float)
    best: dict[str, Spelled] = {}
    for spelled in spellings:
        totals[spelled.spelling] += math.exp(spelled.score - spellings[0].score)
        best.setdefault(spelled.spelling, spelled)
    total = sum(totals.values())
    ranked = sorted(totals, key=lambda spelling: -totals[spelling])
    return [best[spelling]._replace(confidence=totals[spelling] / total) for spelling in ranked]
