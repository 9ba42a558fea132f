"""The lexical network of each mode, with the meaning of its labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recog.kernels import Floats, Ints
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import START, UNKNOWN, NGram
from recog.ragged import Ragged
from recog.search.network import (
    AFTER_UNKNOWN,
    BETWEEN_MORPHS,
    BETWEEN_WORDS,
    IN_UNKNOWN,
    INSIDE,
    NO_WORD,
    Network,
    NetworkBuilder,
    no_grammar,
)
from recog.search.sounds import Sounds
from recog.search.sublexical import add_sublexical
from recog.search.word_shapes import WordShapes

# The label of a word that the search made up from units.
PROPOSED = 2**31 - 1

# Of the words that the n-gram lacks, this share is taken to be in the lexicon.
_LEXICON_ONLY_SHARE = 0.3
_LEAST_UNKNOWN_MASS = 1e-3
# A user adds a word because it is expected: it is as likely as one in this many words.
_ADDED_WORD_RARITY = 30_000


class AddedWord(NamedTuple):
    word: str
    phonemes: tuple[str, ...]
    weight: float


@dataclass(frozen=True, eq=False)
class Lexical:
    network: Network
    ngram: NGram
    text: Callable[[int], str]
    tree: Callable[[int], ParseTree]
    prior: Callable[[int], float]  # The language score that a label's arcs carry, unscaled.
    of_morphs: bool = False
    shapes: WordShapes | None = None  # Rescores proposed words.

    def ends_word(self, label: int) -> bool:
        return not self.of_morphs or bool(label & 1)


def word_network(
    sounds: Sounds,
    ngram: NGram,
    added: Sequence[AddedWord],
    unknown_bonus: float | None,
    *,
    whole_lexicon: bool = False,
) -> Lexical:
    """A trie of the n-gram's words, or of all. With an `unknown_bonus`, it has a way out."""
    bank, weights, scale = sounds.bank, sounds.weights, sounds.weights.language_scale
    outside = len(ngram.vocabulary)
    in_lexicon = np.array([bank.index.get(word, -1) for word in ngram.vocabulary])
    in_lexicon[[ngram.vocabulary.index(START), ngram.end]] = -1
    numbers = np.full(len(bank.words) + 1, outside)
    numbers[in_lexicon] = np.arange(outside)
    words = numbers[bank.entry_words]
    unknown, unknown_prior = _unknown_word(ngram)

    priors = np.zeros(len(bank) + len(added))
    entries = np.flatnonzero(words < outside)
    if whole_lexicon:
        lacking = words == outside
        priors[: len(bank)][lacking] = unknown_prior + np.log(
            _LEXICON_ONLY_SHARE / max(lacking.sum(), 1)
        )
        entries, words = np.arange(len(bank)), np.where(lacking, unknown, words)
    syllabifier = sounds.lexicon.maker.syllabifier if added else None
    added_units = Ragged.of(
        sounds.units.of_columns(syllabifier.columns_of_sounds(word.phonemes))
        for word in added
        if syllabifier
    )
    added_words = np.array([ngram.index.get(word.word, outside) for word in added], int)
    unigrams = np.append(ngram.unigrams, 0)
    usual = max(-np.log(_ADDED_WORD_RARITY), np.median(ngram.unigrams))
    priors[len(bank) :] = np.log([word.weight for word in added]) + np.where(
        added_words == outside, usual, np.maximum(usual - unigrams[added_words], 0)
    )

    paths = sounds.paths(
        sounds.entry_units.take(entries).joined(added_units), sounds.varied_entries(entries)
    )
    labels = np.append(entries, len(bank) + np.arange(len(added)))[paths.items]
    words = np.append(words, added_words)[labels]
    shares = paths.shares + np.append(sounds.entry_shares(), np.zeros(len(added)))[labels]
    lookahead = scale * unigrams[words]
    builder = NetworkBuilder()
    builder.add_states(1, BETWEEN_WORDS)
    totals = lookahead + scale * priors[labels] + shares + weights.word_bonus
    ends, rest = builder.add_trie(0, paths.units, totals)
    builder.add_exits(ends, label=labels, word=words, weight=rest, lookahead=lookahead)

    shapes = None
    if unknown_bonus is not None:
        toll = scale * unknown_prior + unknown_bonus + weights.word_bonus
        _add_way_out(builder, sounds, unknown, toll)
        frequencies = ngram.word_scores(bank.words)[bank.entry_words]
        shapes = WordShapes(bank, sounds.phonemes_of(sounds.entry_units), frequencies)

    def tree(label: int) -> ParseTree:
        if label < len(bank):
            return bank.tree(label)
        return sounds.lexicon.parse(*added[label - len(bank)][:2], quickly=True)

    return Lexical(
        builder.finish(sounds.arrays.emission, phonemes=shapes.ngram if shapes else None),
        ngram,
        lambda label: bank.word(label) if label < len(bank) else added[label - len(bank)].word,
        tree,
        lambda label: unknown_prior if label == PROPOSED else float(priors[label]),
        shapes=shapes,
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
    if (
        UNKNOWN in ngram.index
        and np.exp(ngram.unigrams[ngram.index[UNKNOWN]]) > _LEAST_UNKNOWN_MASS
    ):
        return ngram.index[UNKNOWN], 0.0
    missing = max(1 - mass.sum(), min(mass[: len(mass) // 2].sum(), 0.05), _LEAST_UNKNOWN_MASS)
    return len(ngram.vocabulary), float(np.log(missing))


def sublexical_network(sounds: Sounds, ngram: NGram) -> Lexical:
    """No vocabulary. The n-gram's unigrams only weigh the words that the units are counted in."""
    bank, builder = sounds.bank, NetworkBuilder()
    builder.add_states(1, BETWEEN_WORDS)
    frequencies = np.exp(ngram.word_scores(bank.words))[bank.entry_words]
    entry = add_sublexical(builder, sounds.entry_units, frequencies, PROPOSED)
    builder.add_exits(0, label=NO_WORD, word=NO_WORD, target=entry)
    network = builder.finish(sounds.arrays.emission)
    return Lexical(network, no_grammar(), bank.word, bank.tree, lambda label: 0.0)


def morph_network(sounds: Sounds, ngram: NGram) -> Lexical:
    """Two tries of morphs: one for the start of a word, and one for the rest of it."""
    inventory, bank, weights = sounds.lexicon.morphs, sounds.bank, sounds.weights
    places = np.unique(inventory.places)
    initial, final = (places & 2) > 0, (places & 1) > 0
    units = sounds.units.of_rows(bank.columns, inventory.pieces.take(places >> 2), initial, final)
    whole = np.flatnonzero(initial & final).tolist()
    paths = sounds.paths(units, {row: inventory.trees[places[row] >> 2].word for row in whole})
    tokens = np.array([ngram.index[inventory.token_name(place)] for place in places.tolist()])
    tokens, initial, final = tokens[paths.items], initial[paths.items], final[paths.items]
    lookahead = weights.language_scale * ngram.unigrams[tokens]
    builder = NetworkBuilder()
    builder.add_states(1, BETWEEN_WORDS)
    builder.add_states(1, BETWEEN_MORPHS)
    totals = lookahead + paths.shares + weights.word_bonus * final
    ends, rest = builder.add_trie(~initial, paths.units, totals)
    labels = places[paths.items]
    builder.add_exits(
        ends, label=labels, word=tokens, target=~final, weight=rest, lookahead=lookahead
    )
    return Lexical(
        builder.finish(sounds.arrays.emission),
        ngram,
        lambda label: str(inventory.spoken[label >> 2][0]),
        lambda label: inventory.trees[label >> 2],
        lambda label: 0.0,
        of_morphs=True,
    )


def sentence_network(
    emission: Floats, units: Ragged, positions: Ints, labels: Ints, shares: Floats | float
) -> Network:
    """Given words in order: each row of units is one way to say the word at its position."""
    builder = NetworkBuilder()
    builder.add_states(positions.max() + 2, BETWEEN_WORDS)
    ends, rest = builder.add_trie(positions, units, shares)
    builder.add_exits(ends, label=labels, word=NO_WORD, target=positions + 1, weight=rest)
    return builder.finish(emission, final=int(positions.max()) + 1, silent_words=True)
