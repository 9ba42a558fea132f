"""The unknown words that a network lists in advance. Their priors are log P(word | unknown)."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from lattices.kernels import Floats
from recog._util.lines import translated
from recog._util.ragged import group_numbers
from recog.lexicon.treebank import Treebank
from recog.lm.unknown_words import is_word
from recog.model.parts import Parts
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_table import WordTable

# Beside the lexicon's own, a network has the likeliest so many words, and halves of compounds.
_MOST_UNLISTED, _MOST_HALVES = 300_000, 4_000
_NO_STRESS = str.maketrans("", "", "012")


def rare_words(parts: Parts, vocabulary: Vocabulary, *, with_lists: bool = True) -> WordTable:
    """The words of the lexicon, of the morph layer and of the lists that the n-gram lacks.

    Where several of those have a pronunciation, it is one row with the sum of their probabilities.
    """
    table = reduce(WordTable.joined, _sources(parts, vocabulary, with_lists))
    sounds = translated(table.phonemes, _NO_STRESS)
    groups = group_numbers(map(" ".join, zip(table.spellings, sounds, strict=True)))
    firsts = np.unique(groups, return_index=True)[1]
    chances = np.bincount(groups, np.exp(table.priors, dtype=float))
    ranked = np.argsort(np.where(table.is_listed[firsts], -np.inf, -chances), kind="stable")
    kept = ranked[: table.is_listed.sum() + _MOST_UNLISTED]
    # A word's rows are neighbours, and the likeliest comes first.
    kept = kept[np.lexsort((-chances[kept], group_numbers(table.spellings)[firsts[kept]]))]
    table = table.take(firsts[kept])
    tokens, priors = vocabulary.class_tokens(table.spellings), np.log(chances[kept])
    return table.with_columns(tokens=tokens, priors=priors, bonuses=0, is_rare=True)


def compound_halves(parts: Parts, vocabulary: Vocabulary) -> tuple[WordTable, WordTable]:
    """The likeliest heads, whose chances sum to one, and tails, which have the compounds' share."""
    hierarchy, bank, halves = parts.hierarchy, parts.lexicon.treebank, []
    stems = hierarchy.morphs.stem_entries[: None if hierarchy.shares.compound else 0]
    stems = stems[[is_word(bank.spellings[stem]) for stem in stems.tolist()]]
    for scores, share in zip(
        hierarchy.morphs.compound_scores.T, (1, hierarchy.shares.compound), strict=True
    ):
        entries = stems[np.argsort(-scores[stems], kind="stable")[:_MOST_HALVES]]
        table = WordTable.of_entries(bank, parts.units, entries)
        priors = np.log(share * np.exp(scores[entries], dtype=float))
        halves.append(table.with_columns(priors=priors, bonuses=0, is_rare=True))
    heads, tails = halves
    heads = heads.with_columns(priors=heads.priors - np.logaddexp.reduce(heads.priors))
    return heads, tails.with_columns(tokens=vocabulary.class_tokens(tails.spellings), is_tail=True)


def _sources(parts: Parts, vocabulary: Vocabulary, with_lists: bool) -> Iterator[WordTable]:
    """The first to have a pronunciation gives it its tree."""
    hierarchy, bank, shares = parts.hierarchy, parts.lexicon.treebank, parts.hierarchy.shares
    scores = parts.word_ngram.word_scores(bank.words)
    scores -= np.logaddexp.reduce(scores[vocabulary.lacks(bank.words)], initial=-100)
    yield _of_bank(parts, vocabulary, bank, scores + np.log(shares.listed))
    if shares.derived:
        derived = WordTable.of_derived(hierarchy.morphs, parts.units)
        priors = np.log(shares.derived) + hierarchy.morphs.likely_scores
        yield derived.with_columns(priors=priors).take(
            np.flatnonzero(vocabulary.lacks(derived.spellings))
        )
    for words, share in (hierarchy.seen, shares.seen), (parts.word_list, shares.word_list):
        if words and share and with_lists:
            table = _of_bank(parts, vocabulary, words.bank, words.scores + np.log(share))
            yield table.with_columns(entries=-1)


def _of_bank(parts: Parts, vocabulary: Vocabulary, bank: Treebank, scores: Floats) -> WordTable:
    """Each word's score is shared among its pronunciations."""
    entries = np.flatnonzero(vocabulary.lacks(bank.words)[bank.entry_words])
    priors = (scores[bank.entry_words] + np.log(bank.variant_shares))[entries]
    return WordTable.of_entries(bank, parts.units, entries).with_columns(priors=priors)
