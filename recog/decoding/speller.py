"""Spelling pieces of a lattice, under the phone layer, the hierarchy and the letter layer."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from recog._util.cache import cached
from recog._util.ragged import Ragged, numbered
from recog.decoding.links import Heard, Link, word_score
from recog.lexicon.tree import ParseTree
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory
from recog.networks.new_words import NewWords, path_weight
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_network import Edges, word_network
from recog.networks.word_table import WordTable
from recog.phones.features import without_stress
from recog.search.kernel import Task
from recog.search.lattice import CompiledLattice
from recog.search.network import BETWEEN_WORDS, NO_TOKEN, Network
from recog.search.search import Search, plain_task
from recog.search.trellis import Trellis
from recog.terminals.scores import FIRST_CONTEXT

if TYPE_CHECKING:  # These are slow to import, and words mode never spells.
    from recog.hierarchy.hierarchy import Hierarchy
    from recog.hierarchy.morphs import MorphPath
    from recog.letters.letter_layer import Spelt

SPELLINGS = 5

Sounds = tuple[str, ...]  # Phonemes without stress.

_BEAM, _MAX_TOKENS = 7.0, 20
_WIDENINGS = (3, 7, 50)  # For one word that the user asks about.
_PRONUNCIATIONS, _PRONUNCIATION_BEAM = 2, 3.0
_SPELLING_BEAM = 5.0
_REMEMBERED = 1000  # Strings of phonemes with their parses, or with their spellings.
_STRINGS = 3  # All these are parsed as listed morphs.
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


class _Candidate(NamedTuple):
    """A spelling, of which only the best few become links."""

    score: float
    word: str
    link: Callable[[], Link]


class Speller:
    """Finds the likely spellings of a word.

    A search under the n-gram of columns lists the likely pronunciations. Each may be a new word,
    whose probability the letter layer shares among its spellings, or listed morphs, which bring
    their own.
    """

    def __init__(self, inventory: Inventory, vocabulary: Vocabulary) -> None:
        self._inventory, self._vocabulary, self._parts = inventory, vocabulary, inventory.parts
        self._weights, self._spellings = inventory.weights, dict[Sounds, list["Spelt"]]()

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
        return builder.finish(self._inventory.scores, final=1)

    def shares(self, piece: CompiledLattice, count: int) -> list[tuple[Link, float]]:
        """The `count` likeliest spellings of any word with their shares, if there are so many."""
        totals: dict[str, float] = {}
        for widening in _WIDENINGS:
            (candidates,), totals = self._candidates([Span(piece)], widening), defaultdict(float)
            for score, word, _ in candidates:
                totals[word] += math.exp(score - candidates[0].score)
            if len(totals) >= count:
                break
        total, ranked = sum(totals.values()), sorted(totals, key=lambda word: -totals[word])
        best = {candidate.word: candidate for candidate in reversed(candidates)}
        return [(best[word].link(), totals[word] / total) for word in ranked[:count]]

    def spell(self, spans: Sequence[Span], known: Container[str]) -> Iterator[list[Link]]:
        """For each span, the best path of each of its likeliest spellings that are not `known`.

        A link's `prior` is for all unknown words together, and it has no place in a lattice yet.
        """
        for span, candidates in zip(spans, self._candidates(spans, 1), strict=True):
            candidates = candidates or self._candidates([span], _WIDENINGS[-1])[0]
            candidates = [c for c in candidates if c.word not in known] or candidates
            best: dict[str, _Candidate] = {}
            for candidate in candidates:
                if len(best) < SPELLINGS and candidate.score > candidates[0].score - _SPELLING_BEAM:
                    best.setdefault(candidate.word, candidate)
            yield [link()._replace(score=score) for score, _, link in best.values()]

    def hear_again(self, span: Span, word: Link) -> Iterator[Link]:
        """The link of a word that was spelled before, if it fits this span at all."""
        assert word.parse
        inventory, units = self._inventory, self._parts.units.of_columns(word.parse.columns)
        table = WordTable.of([word.word], [word.phonemes], Ragged.of([units]))
        network = word_network(inventory, table, Edges(0, 1), final=1, variants=False).network
        task = plain_task(network, inventory.scores, 2 * _BEAM, _MAX_TOKENS)
        if trellis := Search(task._replace(first_context=span.context)).finish(span.piece):
            score, origin = max(trellis.last_tokens[["score", "origin"]].tolist())
            score += word_score(word, self._weights)
            yield word._replace(score=score, heard=_heard(trellis, origin))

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
            heard = _heard(trellis, origin)
            columns = [step.column for step in heard.steps if step.unit >= 0]
            weight = path_weight(task.network, 0, columns)
            yield _String(score - weight, weight / _COLUMN_SCALE, columns, heard)

    def _candidates(self, spans: Sequence[Span], widening: int) -> list[list[_Candidate]]:
        """Best first. The letter layer spells the likeliest strings of all spans at once."""
        by_span = [list(self._strings(span, widening)) for span in spans]
        likely = [_likeliest(strings, widening) for strings in by_span]
        answers = self.spellings(self._sounds(string) for strings in likely for string in strings)
        results = []
        for strings, spelled in zip(by_span, likely, strict=True):
            candidates = [candidate for string in strings for candidate in self._as_morphs(string)]
            for string in spelled:
                candidates += self._as_new_words(string, answers[self._sounds(string)])
            results.append(sorted(candidates, key=_worst_last))
        return results

    def spellings(self, inputs: Iterable[Sounds]) -> dict[Sounds, list["Spelt"]]:
        """The letter layer's for each of some inputs. It takes the new ones all at once."""
        known = self._spellings = {} if len(self._spellings) > _REMEMBERED else self._spellings
        inputs = dict.fromkeys(inputs)
        if new := [sounds for sounds in inputs if sounds not in known]:
            known.update(zip(new, self._parts.letters.spell_quickly(new), strict=True))
        return {sounds: known[sounds] for sounds in inputs}

    @cached_property
    def _hierarchy(self) -> "Hierarchy":
        return self._parts.hierarchy

    @cached_property
    def _phonemes(self) -> tuple[str, ...]:
        """Of each column, without stress."""
        return without_stress(column.phoneme for column in self._hierarchy.new_words.columns)

    def _sounds(self, string: _String) -> Sounds:
        return tuple([self._phonemes[column] for column in string.columns])

    def _new(self, string: _String) -> Link:
        prior, length = math.log(self._vocabulary.new_share), len(string.columns)
        link = Link(prior=prior, root=string.root, length=length, is_new=True, heard=string.heard)
        return link._replace(score=string.score + word_score(link, self._weights))

    def _as_new_words(self, string: _String, spellings: Sequence["Spelt"]) -> Iterator[_Candidate]:
        new, columns = self._new(string), self._hierarchy.new_words.columns

        def link(spelt: "Spelt") -> Link:
            pairs = zip(string.columns, spelt.letters, strict=True)
            tree = ParseTree(tuple([columns[c]._replace(letters=letters) for c, letters in pairs]))
            phonemes = " ".join(tree.phonemes)
            return new._replace(
                word=tree.word, phonemes=phonemes, spelling=spelt.log_share, parse=tree
            )

        for spelt in spellings:
            score = new.score + self._weights.spelling_scale * spelt.log_share
            yield _Candidate(score, "".join(spelt.letters), partial(link, spelt))

    def _as_morphs(self, string: _String) -> Iterator[_Candidate]:
        sounds = self._sounds(string)
        rare = partial(Link, phonemes=" ".join(sounds), is_rare=True, heard=string.heard)
        for word, prior, entry, affix, tail in self.parses(sounds):
            score = string.score + float(self._weights.word_scores(prior, True, False))
            link = partial(rare, word=word, prior=prior, entry=entry, affix=affix, tail=tail)
            yield _Candidate(score, word, link)

    @cached_property
    def parses(self) -> Callable[[Sounds], list["MorphPath"]]:
        """The words of listed morphs that have some phonemes."""
        hierarchy, bank = self._hierarchy, self._parts.lexicon.treebank
        return lru_cache(_REMEMBERED)(lambda sounds: [*hierarchy.parses(bank.encoded(sounds))])


class LetterSpeller(Speller):
    """For a recognizer of letters. The search, under an n-gram of those, finds the spellings."""

    def _candidates(self, spans: Sequence[Span], widening: int) -> list[list[_Candidate]]:
        by_span = (self._strings(span, widening) for span in spans)
        return [sorted(map(self._as_written, strings), key=_worst_last) for strings in by_span]

    def _as_written(self, string: _String) -> _Candidate:
        units = [step.unit for step in string.heard.steps if step.unit >= 0]
        link = self._new(string)._replace(word=self._inventory.spelling_of(units) or "")
        return _Candidate(link.score, link.word, lambda: link)


def _worst_last(candidate: _Candidate) -> float:
    return -candidate.score


def _heard(trellis: Trellis, end: int) -> Heard:
    links = [*trellis.backtrace(end)][::-1]
    return Heard(trellis, [step for link in links for step in trellis.steps(link)], end)


def _likeliest(strings: list[_String], widening: int) -> list[_String]:
    """Those that are worth the letter layer's time."""
    scores = [string.score + _COLUMN_SCALE * string.root for string in strings]
    count = sum(score > scores[0] - _PRONUNCIATION_BEAM * widening for score in scores)
    return strings[: min(count, _PRONUNCIATIONS * widening)]
