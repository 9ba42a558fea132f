"""Reading hypotheses off a word lattice: their text, times, trees, spellings and confidences."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from lattices.algorithms import distinct_paths
from recog.decoding.as_written import as_written, joined_texts
from recog.decoding.confidence import Posteriors, confidences, evidence
from recog.decoding.links import Link, rows_of
from recog.decoding.speller import SPELLINGS
from recog.decoding.word_lattice import Path, WordLattice
from recog.io.results import Hypothesis, Segment, Spelling, Word, joined_words, segments_of
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import UNKNOWN

# Paths that differ in nothing that is printed are looked through, up to this many for each answer.
_PATHS_PER_ANSWER = 20
_LEAST_POSTERIOR = 0.01  # Of an unknown word that is offered beside a known one.
_ALTERNATIVES = 4


def hypothesis_of(lattice: WordLattice, path: Path) -> Hypothesis:
    """Its text is the path's words, or their morphs."""
    links, parts = path.words, lattice.graph.vocabulary.model
    if lattice.graph.prints_morphs:
        text = " ".join(str(morph) for link in links for morph in link.tree(parts).morphs)
    elif lattice.graph.written_forms is None:
        text = " ".join([link.word for link in links])
    else:
        text, forms = as_written(lattice, path.links)
        return Hypothesis(text, path.score, lambda: _renamed(_segments(lattice, path.links), forms))
    return Hypothesis(text, path.score, partial(_segments, lattice, path.links))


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
        later = [replace(best, _describe=segments_of(best).copy) for best in later]
    if not earlier:
        return later
    joined: dict[str, Hypothesis] = {}
    pairs = itertools.product(earlier, later)
    for first, second in heapq.nlargest(
        count, pairs, key=lambda pair: pair[0].score + pair[1].score
    ):
        segments = _followed(segments_of(first), lattice) + segments_of(second)
        text = joined_texts(first.text, second.text)
        joined.setdefault(text, Hypothesis(text, first.score + second.score, segments.copy))
    return list(joined.values())


def _followed(segments: Sequence[Segment], lattice: WordLattice) -> list[Segment]:
    """What came before a stretch. When its last word ends depends on the stretch's first."""
    result, numbers = list(segments), reversed(range(len(segments)))
    heard = ((n, s) for n in numbers if isinstance(s := result[n], Word) and s.timed_phones)
    if (last := next(heard, None)) and (following := lattice.edge_phone(0)):
        result[last[0]] = lattice.clock.ended(last[1], following)
    return result


def _segments(lattice: WordLattice, links: Sequence[Link]) -> list[Segment]:
    words = iter(words_of(lattice, [link for link in links if link.word]))
    segments: list[Segment] = []
    for link in links:
        if link.word:
            segments.append(next(words))
        else:
            segments += lattice.timed_phones(link, ParseTree(()))
    return segments


def _renamed(segments: Sequence[Segment], forms: Sequence[str]) -> list[Segment]:
    """Each word takes its form. One that has none is a part of the word before it."""
    renamed, names, last = list[Segment](), iter(forms), 0
    for segment in segments:
        if not isinstance(segment, Word):
            renamed.append(segment)
        elif form := next(names):
            last = len(renamed)
            renamed.append(replace(segment, word=form))
        else:
            renamed[last:] = [joined_words(cast(Word, renamed[last]), segment)]
    return renamed


def words_of(lattice: WordLattice, links: Sequence[Link]) -> list[Word]:
    """Describe the words of a path."""
    posteriors = Posteriors(lattice)
    pairs = zip(
        links, confidences(evidence(links, lattice, posteriors), lattice.weights), strict=True
    )
    words = [_word(lattice, posteriors, link, confidence) for link, confidence in pairs]
    return lattice.clock.timed(words)


def _word(lattice: WordLattice, posteriors: Posteriors, link: Link, confidence: float) -> Word:
    parts, input = lattice.graph.vocabulary.model, lattice.trellis.input
    tree = link.tree(parts)
    word = Word.of(tree, lattice.timed_phones(link, tree), confidence)
    if not word.timed_phones:
        word = replace(word, start=input.time(link.first), end=input.time(link.last))
    word = replace(word, word=link.word, oov=lattice.graph.is_oov(link.word))
    shares, links = posteriors.by_word(link), posteriors.likeliest_links(link)
    others = {other: share for other, share in shares.items() if other not in (word.word, UNKNOWN)}

    def with_phonemes(pairs: Iterable[tuple[str, float]]) -> tuple[Spelling, ...]:
        return tuple(
            Spelling(
                other,
                share,
                word.phonemes if other == word.word else links[other].pronunciation(parts),
            )
            for other, share in pairs
        )

    return replace(
        word,
        spellings=with_phonemes(_spellings(lattice, shares, link, word, links)),
        alternatives=with_phonemes(_beside(word, others, _ALTERNATIVES)),
    )


def _beside(word: Word, shares: Mapping[str, float], count: int) -> list[tuple[str, float]]:
    """The likeliest other words. Together they have no more than a word's confidence leaves."""
    best = heapq.nlargest(count, shares.items(), key=lambda item: item[1])
    scale = min((1 - word.confidence) / (sum(share for _, share in best) or 1), 1)
    return [(other, scale * share) for other, share in best]


def _spellings(
    lattice: WordLattice,
    shares: Mapping[str, float],
    link: Link,
    word: Word,
    links: dict[str, Link],
) -> list[tuple[str, float]]:
    """A word's own spelling, and then the unknown words that it may be instead.

    `links` gains one for each of those that the lattice lacks.
    """
    is_proposed = word.oov and (link.is_new or link.is_rare)  # And not the user's or the n-gram's.
    graph, totals = lattice.graph, defaultdict[str, float](float)
    if is_proposed or graph.mode == "open":
        for other, share in shares.items():
            is_unknown = graph.is_oov(other) and share >= _LEAST_POSTERIOR
            if other != UNKNOWN and (is_proposed or is_unknown):
                totals[other] += share
    if is_proposed and len(totals) < SPELLINGS:
        piece = lattice.trellis.input.between(link.first, link.last)
        weight = 1.0 if word.word == UNKNOWN else _LEAST_POSTERIOR
        for spelled, share in graph.speller.shares(piece, SPELLINGS):
            totals[spelled.word] += weight * share
            links.setdefault(spelled.word, spelled)
    totals.pop(word.word, None)
    ranked = sorted(totals.items(), key=lambda item: -item[1])
    if word.word == UNKNOWN:
        return [(other, min(share, 1)) for other, share in ranked[:SPELLINGS]]
    if not (ranked or word.oov):
        return []
    top, others = word.confidence, _beside(word, totals, SPELLINGS - 1)
    return [(word.word, top), *((other, min(share, top)) for other, share in others)]
