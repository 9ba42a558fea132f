"""Spelling pieces of a lattice, under the phone layer, the hierarchy and the letter layer."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from recog._util.cache import cached
from recog._util.ragged import numbered
from recog.decoding.links import Heard, Link, word_score
from recog.lexicon.tree import Column, ParseTree
from recog.lm.ngram import UNKNOWN
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory
from recog.networks.new_words import NewWords, path_weight
from recog.networks.vocabulary import Vocabulary
from recog.phones.features import without_stress
from recog.search.kernel import Task
from recog.search.lattice import CompiledLattice
from recog.search.network import BETWEEN_WORDS, NO_TOKEN, Network
from recog.search.search import Search, plain_task
from recog.terminals.phone_layer import OWN_LETTER
from recog.terminals.scores import FIRST_CONTEXT

if TYPE_CHECKING:  # It is slow to import, and words mode never spells.
    from recog.letters.letter_layer import Spelt

SPELLINGS = 5
WIDEST = 30

_BEAM, _MAX_TOKENS = 9.0, 40
_WIDENINGS = (1, 3, WIDEST)
_PRONUNCIATIONS, _PRONUNCIATION_BEAM = 4, 4.0
_STRINGS = 12  # All these are parsed as listed morphs.
# The search has this scale on the columns, so that it lists pronunciations mostly by their sound.
_COLUMN_SCALE = 0.6


class Span(NamedTuple):
    """A piece of the input that is one word, and the terminal context before it."""

    piece: CompiledLattice
    context: int = FIRST_CONTEXT


class _String(NamedTuple):
    """The best path of one string of phonemes, or of letters, through a span."""

    score: float  # Of how it was heard.
    root: float
    columns: list[int]
    heard: Heard


class Speller:
    """Finds the likely spellings of a word.

    A search under the n-gram of columns lists the likely pronunciations. Each may be a new word,
    whose probability the letter layer shares among its spellings, or listed morphs, which bring
    their own. Where the recognizer gives letters, the search finds those.
    """

    def __init__(self, inventory: Inventory, vocabulary: Vocabulary) -> None:
        self._inventory, self._vocabulary, self._parts = inventory, vocabulary, inventory.parts
        self._weights = inventory.weights

    @cached_property
    def _task(self) -> Task:
        inventory = self._inventory
        key = inventory.key and [*inventory.key, *self._vocabulary.key, "speller"]
        task = plain_task(cached(key, self._network, Network), inventory.scores, _BEAM, _MAX_TOKENS)
        index = numbered(inventory.unit_names)
        return task._replace(symbols=np.array([index[n] for n in inventory.unit_names], np.int32))

    def _network(self) -> Network:
        """State 0 is before the word, and state 1 after it."""
        model, builder = NewWords.of(self._inventory, self._vocabulary), NetworkBuilder()
        builder.add_states(2, BETWEEN_WORDS)
        last = builder.add_states(1)
        first = model.add_to(builder, np.full(len(model.classes), last), _COLUMN_SCALE)
        builder.add_backoffs(0, first, 0.0)
        builder.add_exits(last, label=0, token=NO_TOKEN, target=1)
        return builder.finish(self._inventory.scores.emission, final=1)

    def shares(self, piece: CompiledLattice, count: int) -> list[tuple[str, float]]:
        """The `count` likeliest spellings of any word with their shares, if there are so many."""
        totals: dict[str, float] = {}
        for widening in _WIDENINGS:
            (links,), totals = self.spell([Span(piece)], widening), defaultdict(float)
            for link in links:
                totals[link.word] += math.exp(link.score - links[0].score)
            if len(totals) >= count:
                break
        total, ranked = sum(totals.values()), sorted(totals, key=lambda word: -totals[word])
        return [(word, totals[word] / total) for word in ranked[:count]]

    def spell(self, spans: Sequence[Span], widening: int = 1) -> list[list[Link]]:
        """For each span, a link for each way to spell it, best first.

        Their `prior` is for all unknown words together, and they have no place in a lattice yet.
        """
        by_span = [list(self._strings(span, widening)) for span in spans]
        if self._inventory.is_letters:
            spelled = [[*map(self._as_letters, strings)] for strings in by_span]
        else:
            spelled = self._as_words(by_span, widening)
        scored = (
            [link._replace(score=link.score + word_score(link, self._weights)) for link in links]
            for links in spelled
        )
        return [sorted(links, key=lambda link: -link.score) for links in scored]

    def _strings(self, span: Span, widening: int) -> Iterator[_String]:
        """Best first."""
        task = self._task._replace(
            beam=_BEAM * widening, max_tokens=_MAX_TOKENS * widening, first_context=span.context
        )
        if not (trellis := Search(task).finish(span.piece)):
            return
        tokens = trellis.last_tokens[["score", "history", "origin"]].tolist()
        best = {string: (score, origin) for score, string, origin in sorted(tokens)}
        for score, origin in sorted(best.values(), reverse=True)[: _STRINGS * widening]:
            steps = [s for link in [*trellis.backtrace(origin)][::-1] for s in trellis.steps(link)]
            columns = [step.column for step in steps if step.unit >= 0]
            weight = path_weight(task.network, 0, columns)
            yield _String(score - weight, weight / _COLUMN_SCALE, columns, Heard(span.piece, steps))

    def _as_letters(self, string: _String) -> Link:
        names = (self._inventory.unit_names[s.unit] for s in string.heard.steps if s.unit >= 0)
        return self._new(string)._replace(word="".join(n.removeprefix(OWN_LETTER) for n in names))

    def _new(self, string: _String) -> Link:
        return Link(
            score=string.score,
            word=UNKNOWN,
            prior=math.log(self._parts.hierarchy.shares.new),
            root=string.root,
            length=len(string.columns),
            is_new=True,
            heard=string.heard,
        )

    def _as_words(self, by_span: list[list[_String]], widening: int) -> list[list[Link]]:
        """The letter layer spells the likeliest strings of all spans at once."""
        likely = [_likeliest(strings, widening) for strings in by_span]
        inputs = list({self._sounds(string): None for strings in likely for string in strings})
        answers = dict(zip(inputs, self._parts.letters.spell_quickly(inputs), strict=True))
        return [
            [link for string in strings for link in self._as_morphs(string)]
            + [
                self._as_new_word(string, spelt)
                for string in spelled
                for spelt in answers[self._sounds(string)][: SPELLINGS * widening]
            ]
            for strings, spelled in zip(by_span, likely, strict=True)
        ]

    def _columns(self, string: _String) -> list[Column]:
        return [*map(self._parts.hierarchy.new_words.columns.__getitem__, string.columns)]

    def _sounds(self, string: _String) -> tuple[str, ...]:
        return without_stress(column.phoneme for column in self._columns(string))

    def _as_new_word(self, string: _String, spelt: "Spelt") -> Link:
        pairs = zip(self._columns(string), spelt.letters, strict=True)
        tree = ParseTree(tuple([column._replace(letters=letters) for column, letters in pairs]))
        return self._new(string)._replace(
            word=tree.word, phonemes=" ".join(tree.phonemes), spelling=spelt.log_share, parse=tree
        )

    def _as_morphs(self, string: _String) -> Iterator[Link]:
        phonemes = [column.phoneme for column in self._columns(string)]
        for path in self._parts.hierarchy.parses(self._parts.lexicon.treebank.encoded(phonemes)):
            yield Link(
                score=string.score,
                word=path.spelling,
                phonemes=" ".join(phonemes),
                prior=path.score,
                is_rare=True,
                entry=path.entry,
                affix=path.affix,
                tail=path.tail,
                heard=string.heard,
            )


def _likeliest(strings: list[_String], widening: int) -> list[_String]:
    """Those that are worth the letter layer's time."""
    scores = [string.score + _COLUMN_SCALE * string.root for string in strings]
    count = sum(score > scores[0] - _PRONUNCIATION_BEAM * widening for score in scores)
    return strings[: min(count, _PRONUNCIATIONS * widening)]
