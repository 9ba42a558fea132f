"""Reading hypotheses off a word lattice: their text, times, trees, spellings and confidences."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from lattices.algorithms import distinct_paths
from lattices.kernels import Floats
from recog.decoding import confidence
from recog.decoding.engine import Engine
from recog.decoding.lexical_access import LinkWords, Memory
from recog.decoding.timing import lingering, timed_phones
from recog.io.results import Hypothesis, Spelling, Word
from recog.lm.ngram import UNKNOWN
from recog.networks.graph import PROPOSED, Graph
from recog.search.word_lattice import Link, Path, WordLattice
from recog.terminals.weights import Weights

SPELLINGS = 5

# Paths that differ in nothing that is printed are looked through, up to this many for each answer.
_PATHS_PER_ANSWER = 20
# Other spans of an unknown word are spelled too: so many, with at least this posterior.
_RIVAL_SPANS, _LEAST_RIVAL = 3, 0.01


class Readout:
    """The result of one search.

    `features` has, for some weights that a later pass applied, what each link's score gains when
    that weight rises by one. Tuning reads them.
    """

    def __init__(
        self, found: WordLattice, engine: Engine, graphs: Sequence[Graph],
        memory: Memory | None = None, weights: Weights | None = None,
        features: Mapping[str, Floats] | None = None,
    ) -> None:  # fmt: skip
        self.found, self.engine, self.memory = found, engine, memory or Memory()
        self.weights, self.features = weights or engine.weights, features or {}
        self.best = found.best()
        self.words = LinkWords(found, engine, graphs, self.memory, self.best.words)

    @cached_property
    def _rivals(self) -> confidence.Rivals:
        return confidence.Rivals(self.words, self.weights)

    def hypothesis(self, path: Path) -> Hypothesis:
        links = path.words
        text = " ".join(map(self.words.text, links))
        return Hypothesis(text, path.score, lambda: self.described(links))

    def nbest(self, count: int) -> list[Hypothesis]:
        """Up to `count` hypotheses of distinct texts, best first."""
        best = self.hypothesis(self.best)
        hypotheses = {best.text: best}
        if count > 1:
            table, numbers = self.found.named_table(self.found.beam, self.words.name)
            for path in itertools.islice(distinct_paths(table, 1.0), _PATHS_PER_ANSWER * count):
                own = self.hypothesis(self.found.path(numbers[list(path.arcs)], path.acoustic))
                hypotheses.setdefault(own.text, own)
                if len(hypotheses) == count:
                    break
        return list(hypotheses.values())

    def reweighted(self, weights: Weights) -> "Readout":
        """The same lattice, with confidences under other weights."""
        return Readout(self.found, self.engine, self.words.graphs, self.memory, weights)

    def posteriors(self, links: Sequence[Link]) -> list[float]:
        return [self._rivals.by_name(link).get(self.words.name(link), 0.0) for link in links]

    def evidence(self, links: Sequence[Link]) -> Floats:
        return confidence.evidence(links, self.words, self._rivals, self.weights)

    def described(self, links: Sequence[Link]) -> list[Word]:
        sureness = confidence.confidences(self.evidence(links), self.weights)
        words = [self._word(*pair) for pair in zip(links, sureness, strict=True)]
        return lingering(words) if self.found.lattice.table.origin == "ctc" else words

    def _word(self, link: Link, sureness: float) -> Word:
        engine, lattice, steps = self.engine, self.found.lattice, self.found.steps(link)
        name, tree = self.words.word(link), self.words.tree(link)
        if self.words.name(link) == UNKNOWN and name != UNKNOWN:
            lattice, (spelled, *_) = self.words.spelled(link)
            steps, sureness = spelled.steps, min(sureness, spelled.confidence)
        word = Word.of(tree, timed_phones(steps, lattice, engine.unit_names, tree), sureness)
        if not word.timed_phones:
            time = self.found.lattice.time
            word = replace(word, start=time(link.first), end=time(link.last))
        is_unlisted = name not in engine.parts.lexicon.treebank.index
        is_proposed = link.label == PROPOSED or bool(
            (row := self.words.row(link))[0].is_rare[row[1]]
        )
        word = replace(word, word=name, oov=is_unlisted and is_proposed)
        return replace(word, spellings=self._spellings(link, word))

    def _spellings(self, link: Link, word: Word) -> tuple[Spelling, ...]:
        """The word, and then the unknown words that it may be instead."""
        if not word.oov and self.engine.mode != "open":
            return ()
        listed, totals = self.engine.parts.lexicon.treebank.index, defaultdict[str, float](float)
        rivals = self._rivals.by_name(link)
        for name, share in rivals.items():
            if name != UNKNOWN and (word.oov or (name not in listed and share >= _LEAST_RIVAL)):
                totals[name] += share
        spans = self._rivals.by_span(link, UNKNOWN)[:_RIVAL_SPANS] if UNKNOWN in rivals else []
        spans = [pair for pair in spans if pair[1] >= _LEAST_RIVAL]
        for other, share in [*spans, *[(link, _LEAST_RIVAL)] * word.oov]:
            for spelled in self.words.spelled(other)[1]:
                totals[spelled.spelling] += share * spelled.confidence
        totals.pop(word.word, None)
        ranked = sorted(totals.items(), key=lambda item: -item[1])
        if word.word == UNKNOWN:
            return tuple(Spelling(name, min(share, 1)) for name, share in ranked[:SPELLINGS])
        if not (ranked or word.oov):
            return ()
        rest, top = ranked[: SPELLINGS - 1], word.confidence
        scale = min((1 - top) / (sum(share for _, share in rest) or 1), 1)
        return Spelling(word.word, top), *(
            Spelling(n, min(scale * share, top)) for n, share in rest
        )
