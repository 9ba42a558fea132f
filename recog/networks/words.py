"""The network of `words` and `open` mode."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util.ragged import Ragged
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import LEAST_UNKNOWN_MASS, START, UNKNOWN, NGram
from recog.networks.graph import PROPOSED, Lexical
from recog.networks.inventory import Sounds
from recog.search.network import (
    AFTER_UNKNOWN,
    BETWEEN_WORDS,
    IN_UNKNOWN,
    INSIDE,
    NO_WORD,
    NetworkBuilder,
)
from recog.search.word_shapes import WordShapes

# Of the words that the n-gram lacks, this share is taken to be in the lexicon.
_LEXICON_ONLY_SHARE = 0.3
# A user adds a word because it is expected: it is as likely as one in this many words.
_ADDED_WORD_RARITY = 30_000


class AddedWord(NamedTuple):
    word: str
    phonemes: tuple[str, ...]
    weight: float


class _Rows(NamedTuple):
    """Pronunciations to recognize. A label is an entry of the lexicon, or follows them if added."""

    labels: Ints
    units: Ragged
    words: Ints  # What to ask the n-gram for.
    priors: Floats  # What to add to its answer.
    shares: Floats  # Against the word's other pronunciations.

    def joined(self, other: "_Rows") -> "_Rows":
        return _Rows(
            np.append(self.labels, other.labels),
            self.units.joined(other.units),
            *(np.append(own, more) for own, more in zip(self[2:], other[2:], strict=True)),
        )


def word_network(
    sounds: Sounds,
    ngram: NGram,
    added: Sequence[AddedWord],
    unknown_bonus: float | None,
    *,
    whole_lexicon: bool = False,
) -> Lexical:
    """A trie of the n-gram's words, or of all. With an `unknown_bonus`, it has a way out."""
    bank, scale = sounds.bank, sounds.weights.language_scale
    listed = _listed_rows(sounds, ngram, whole_lexicon)
    rows = listed.joined(_added_rows(sounds, ngram, added)) if added else listed
    paths = sounds.paths(rows.units, sounds.varied_entries(listed.labels))
    words = rows.words[paths.items]
    lookahead = scale * np.append(ngram.unigrams, 0)[words]
    own = (scale * rows.priors + rows.shares)[paths.items] + paths.shares
    builder = NetworkBuilder()
    builder.add_states(1, BETWEEN_WORDS)
    ends, rest = builder.add_trie(0, paths.units, lookahead + own + sounds.weights.word_bonus)
    builder.add_exits(
        ends, label=rows.labels[paths.items], word=words, weight=rest, lookahead=lookahead
    )

    shapes, (unknown, unknown_prior) = None, _unknown_word(ngram)
    if unknown_bonus is not None:
        toll = scale * unknown_prior + unknown_bonus + sounds.weights.word_bonus
        _add_way_out(builder, sounds, unknown, toll)
        frequencies = ngram.word_scores(bank.words)[bank.entry_words[listed.labels]]
        phonemes = sounds.phonemes_of(listed.units)
        shapes = WordShapes(bank, listed.labels, phonemes, frequencies, sounds.weights)

    def text(label: int) -> str:
        return bank.word(label) if label < len(bank) else added[label - len(bank)].word

    def tree(label: int) -> ParseTree:
        if label < len(bank):
            return bank.tree(label)
        return sounds.lexicon.parse(*added[label - len(bank)][:2], quickly=True)

    def prior(label: int) -> float:
        return (
            unknown_prior
            if label == PROPOSED
            else float(rows.priors[rows.labels.searchsorted(label)])
        )

    network = builder.finish(sounds.arrays.emission, phonemes=shapes.ngram if shapes else None)
    return Lexical(network, ngram, text, tree, prior, shapes=shapes)


def _listed_rows(sounds: Sounds, ngram: NGram, whole_lexicon: bool) -> _Rows:
    bank = sounds.bank
    in_lexicon = np.array([bank.index.get(word, -1) for word in ngram.vocabulary])
    in_lexicon[[ngram.vocabulary.index(START), ngram.end]] = -1
    numbers = np.full(len(bank.words) + 1, -1)
    numbers[in_lexicon] = np.arange(len(in_lexicon))
    entries = np.flatnonzero(whole_lexicon | (numbers[bank.entry_words] >= 0))
    words = numbers[bank.entry_words[entries]]
    unknown, unknown_prior = _unknown_word(ngram)
    each_lacking = unknown_prior + np.log(_LEXICON_ONLY_SHARE / max((words < 0).sum(), 1))
    return _Rows(
        entries,
        sounds.entry_units.take(entries),
        np.where(words < 0, unknown, words),
        np.where(words < 0, each_lacking, 0),
        sounds.entry_shares()[entries],
    )


def _added_rows(sounds: Sounds, ngram: NGram, added: Sequence[AddedWord]) -> _Rows:
    """A word that the n-gram knows keeps its contexts, and is raised if it is rarer than others."""
    syllabifier, outside = sounds.lexicon.maker.syllabifier, len(ngram.vocabulary)
    units = Ragged.of(
        sounds.units.of_columns(syllabifier.columns_of_sounds(word.phonemes)) for word in added
    )
    words = np.array([ngram.index.get(word.word, outside) for word in added])
    usual = max(-np.log(_ADDED_WORD_RARITY), np.median(ngram.unigrams))
    raised = np.maximum(usual - np.append(ngram.unigrams, 0)[words], 0)
    priors = np.log([word.weight for word in added]) + np.where(words == outside, usual, raised)
    return _Rows(
        len(sounds.bank) + np.arange(len(added)), units, words, priors, np.zeros(len(added))
    )


def _add_way_out(builder: NetworkBuilder, sounds: Sounds, unknown: int, toll: float) -> None:
    """Let any string of phonemes be a word. Each phoneme is said by its commonest unit."""
    counts = np.bincount(sounds.entry_units.values)
    commonest = {
        (unit.phoneme, unit.initial, unit.final): number
        for number in np.argsort(counts, kind="stable")[-np.count_nonzero(counts) :].tolist()
        for unit in [sounds.tables.units[number]]
    }
    first, inside, last = (
        builder.add_states(1, kind) for kind in (INSIDE, IN_UNKNOWN, AFTER_UNKNOWN)
    )
    initial, final = np.array([key[1:] for key in commonest]).T
    targets = np.where(final, last, inside)
    builder.add_arcs(
        np.where(initial, first, inside), unit=list(commonest.values()), target=targets
    )
    builder.add_exits(0, label=NO_WORD, word=unknown, target=first, weight=toll)
    builder.add_exits(last, label=PROPOSED, word=NO_WORD)


def _unknown_word(ngram: NGram) -> tuple[int, float]:
    """The word to ask the n-gram for, and what to add to its answer.

    Without UNKNOWN, unknown words are taken to be as likely as whatever mass the unigrams lack,
    or as the rarer half of the vocabulary.
    """
    mass = np.sort(np.exp(ngram.unigrams.astype(float)))
    if UNKNOWN in ngram.index and np.exp(ngram.unigrams[ngram.index[UNKNOWN]]) > LEAST_UNKNOWN_MASS:
        return ngram.index[UNKNOWN], 0.0
    missing = max(1 - mass.sum(), min(mass[: len(mass) // 2].sum(), 0.05), LEAST_UNKNOWN_MASS)
    return len(ngram.vocabulary), float(np.log(missing))
