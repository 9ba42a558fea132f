"""Reading hypotheses off a word lattice: their text, times, trees, spellings and confidences."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from lattices.algorithms import distinct_paths
from recog.decoding.confidence import Posteriors, confidences, evidence
from recog.decoding.links import Link, rows_of
from recog.decoding.speller import SPELLINGS
from recog.decoding.timing import lingered, lingering, timed_phones
from recog.decoding.word_lattice import Path, WordLattice
from recog.io.results import Hypothesis, Spelling, Word
from recog.lm.ngram import UNKNOWN

# Paths that differ in nothing that is printed are looked through, up to this many for each answer.
_PATHS_PER_ANSWER = 20
_LEAST_POSTERIOR = 0.01  # Of an unknown word that is offered beside a known one.


def hypothesis_of(lattice: WordLattice, path: Path) -> Hypothesis:
    """Its text is the path's words, or in that mode their morphs."""
    links, parts = path.words, lattice.graph.inventory.parts
    if lattice.graph.mode == "morphs":
        text = " ".join(str(morph) for link in links for morph in link.tree(parts).morphs)
    else:
        text = " ".join([link.word for link in links])
    return Hypothesis(text, path.score, partial(words_of, lattice, links))


def nbest(lattice: WordLattice, count: int) -> list[Hypothesis]:
    """Up to `count` hypotheses of distinct texts, best first."""
    best = hypothesis_of(lattice, lattice.best)
    hypotheses = {best.text: best}
    if count > 1:
        lattice = lattice.pruned(lattice.beam)
        for path in itertools.islice(distinct_paths(lattice.table()), _PATHS_PER_ANSWER * count):
            other = hypothesis_of(
                lattice, Path(path.score, rows_of(lattice.links[list(path.arcs)]))
            )
            hypotheses.setdefault(other.text, other)
            if len(hypotheses) == count:
                break
    return list(hypotheses.values())


def continued(
    earlier: list[Hypothesis], lattice: WordLattice, count: int, *, with_words: bool = True
) -> list[Hypothesis]:
    """The best ways to follow the hypotheses for an input's start with its next stretch.

    Unless the stretch is the last, its words are described now, so that its lattice can be freed.
    A caller that reads only the text saves that work by `with_words=False`.
    """
    later = nbest(lattice, count)
    if not with_words:
        later = [replace(hypothesis, _describe=list) for hypothesis in later]
    elif earlier or not lattice.trellis.ends_sentence:
        later = [replace(hypothesis, _describe=hypothesis.words.copy) for hypothesis in later]
    if not earlier:
        return later
    joined: dict[str, Hypothesis] = {}
    pairs = itertools.product(earlier, later)
    for first, second in heapq.nlargest(
        count, pairs, key=lambda pair: pair[0].score + pair[1].score
    ):
        words, seam = first.words + second.words, len(first.words)
        if 0 < seam < len(words) and _is_ctc(lattice):
            words[seam - 1] = lingered(words[seam - 1], words[seam].start, only_last=True)
        text = f"{first.text} {second.text}".strip()
        joined.setdefault(text, Hypothesis(text, first.score + second.score, words.copy))
    return list(joined.values())


def words_of(lattice: WordLattice, links: Sequence[Link]) -> list[Word]:
    """Describe the words of a path."""
    posteriors = Posteriors(lattice)
    pairs = zip(
        links, confidences(evidence(links, lattice, posteriors), lattice.weights), strict=True
    )
    words = [_word(lattice, posteriors, link, confidence) for link, confidence in pairs]
    return lingering(words) if _is_ctc(lattice) else words


def _is_ctc(lattice: WordLattice) -> bool:
    return lattice.trellis.input.table.origin == "ctc"


def _word(lattice: WordLattice, posteriors: Posteriors, link: Link, confidence: float) -> Word:
    inventory, input = lattice.graph.inventory, lattice.trellis.input
    (trellis, steps, _), tree = lattice.heard(link), link.tree(inventory.parts)
    word = Word.of(tree, timed_phones(steps, trellis.input, inventory.unit_names, tree), confidence)
    if not word.timed_phones:
        word = replace(word, start=input.time(link.first), end=input.time(link.last))
    word = replace(word, word=link.word, oov=link.word not in inventory.parts.lexicon)
    return replace(word, spellings=_spellings(lattice, posteriors, link, word))


def _spellings(
    lattice: WordLattice, posteriors: Posteriors, link: Link, word: Word
) -> tuple[Spelling, ...]:
    """A word's own spelling, and then the unknown words that it may be instead."""
    is_proposed = word.oov and (link.is_new or link.is_rare)  # And not the user's or the n-gram's.
    graph, totals = lattice.graph, defaultdict[str, float](float)
    if is_proposed or graph.mode == "open":
        for other, share in posteriors.by_word(link).items():
            is_unknown = other not in graph.inventory.parts.lexicon and share >= _LEAST_POSTERIOR
            if other != UNKNOWN and (is_proposed or is_unknown):
                totals[other] += share
    if is_proposed and len(totals) < SPELLINGS:
        piece = lattice.trellis.input.between(link.first, link.last)
        weight = 1.0 if word.word == UNKNOWN else _LEAST_POSTERIOR
        for other, share in graph.speller.shares(piece, SPELLINGS):
            totals[other] += weight * share
    totals.pop(word.word, None)
    ranked = sorted(totals.items(), key=lambda item: -item[1])
    if word.word == UNKNOWN:
        return tuple(Spelling(other, min(share, 1)) for other, share in ranked[:SPELLINGS])
    if not (ranked or word.oov):
        return ()
    rest, top = ranked[: SPELLINGS - 1], word.confidence
    scale = min((1 - top) / (sum(share for _, share in rest) or 1), 1)
    others = (Spelling(other, min(scale * share, top)) for other, share in rest)
    return Spelling(word.word, top), *others
