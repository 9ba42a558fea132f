"""Forced alignment: the best way for given words to have produced a lattice."""

from bisect import bisect
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import accumulate

import numpy as np

from lattices.kernels import Ints
from recog.decoding.graph import DecodingGraph
from recog.decoding.results import words_of
from recog.decoding.word_lattice import WordLattice
from recog.errors import RecogError, log
from recog.io.results import Word, joined_words
from recog.letters.answers import nothing_to_pronounce
from recog.lexicon.tree import tree_of_letters
from recog.lm.unknown_words import is_word
from recog.model.parts import Parts
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_network import Edges, word_network
from recog.networks.word_table import Pronunciations, WordTable
from recog.phones.script import Script, is_sign
from recog.phones.words import bare_word
from recog.search.lattice import CompiledLattice
from recog.search.search import forced_search
from recog.text.tokenizer import Tokenizer

_GUESSES = 3


class KnownWords:
    """The pronunciations of some given words, from which small networks are made."""

    def __init__(
        self, vocabulary: Vocabulary, words: Iterable[str], given: Pronunciations | None = None
    ) -> None:
        self.vocabulary = vocabulary
        self._table = vocabulary.table_of(list(dict.fromkeys(words)), _GUESSES, given)
        self._rows = self._table.rows_by_word()

    def can_be_heard(self, word: str, inventory: Inventory) -> bool:
        has_phonemes = bool(self._table.units.row(self._rows[word][0]))
        return (has_phonemes and inventory.hears_phonemes) or inventory.script.can_spell(word)

    def rows(self, words: Sequence[str]) -> tuple[WordTable, Ints]:
        """A row for each pronunciation of each of some words, and for each its word's position."""
        rows = np.array([row for word in words for row in self._rows[word]])
        positions = np.repeat(np.arange(len(words)), [len(self._rows[word]) for word in words])
        return self._table.take(rows), positions


def align(
    inventory: Inventory,
    input: CompiledLattice,
    words: Sequence[str],
    known: KnownWords,
    *,
    variants: bool = True,
) -> WordLattice:
    """The lattice of one sentence, without the words that cannot be heard.

    Raises a RecogError if the others do not fit in.
    """
    words = [word for word in words if known.can_be_heard(word, inventory)]
    if not words:
        raise RecogError("there are no words to align. Give the utterance's words.")
    table, positions = known.rows(words)
    edges = Edges(positions, positions + 1)
    network = word_network(inventory, table, edges, final=len(words), variants=variants)
    trellis = forced_search(input, network.network, inventory.scores)
    return WordLattice.of(trellis, DecodingGraph.of_sentence(inventory, known.vocabulary, network))


def align_text(
    inventory: Inventory,
    input: CompiledLattice,
    fields: Sequence[str],
    vocabulary: Vocabulary,
    given: Pronunciations,
) -> list[Word]:
    """A Word for each written word, however many are said for it.

    One that cannot be heard is reported, and has no length and no confidence.
    """
    if vocabulary.model:
        written = _spoken_fields(fields, inventory.script, vocabulary.model, given)
    else:
        written = [(word, [word]) for field in fields for word in inventory.script.words(field)]
    sentence = [word for _, words in written for word in words]
    known = KnownWords(vocabulary, sentence, given)
    unheard = [word for word in sentence if not known.can_be_heard(word, inventory)]
    if unheard and len(unheard) == len(sentence):
        raise nothing_to_pronounce(unheard[0])
    if unheard:
        log.warning(
            f"{len(unheard)} words cannot be pronounced, and get no length, "
            f"such as {' '.join(unheard[:8])}"
        )
    aligned = align(inventory, input, sentence, known)
    heard, left_out, results = words_of(aligned, aligned.best.words), set(unheard), []
    now, remaining = heard[0].start, iter(heard)
    for spelling, words in written:
        if parts := [next(remaining) for word in words if word not in left_out]:
            results.append(replace(reduce(joined_words, parts), word=spelling))
        else:
            results.append(Word(spelling, now, now, 0.0, tree_of_letters(spelling), (), oov=True))
        now = results[-1].end
    return results


def _spoken_fields(
    fields: Sequence[str], script: Script, model: Parts, given: Pronunciations
) -> list[tuple[str, list[str]]]:
    """Each word's normal spelling, and the words to listen for.

    A number stands as it is written if it is listed, or if the recognizer writes digits.
    """
    listed = model.lexicon.treebank.index
    spellings = [bare_word(field, listed) for field in fields]
    spoken: dict[int, list[str]] = {
        number: []
        for number, word in enumerate(spellings)
        if any(map(is_sign, word))
        and not (word in listed or word in given or script.can_spell(word))
        and is_word(word)
    }
    # The text is read whole, since the `million` of `$5 million` takes the `dollars`.
    text, ends = " ".join(fields), list(accumulate(len(field) + 1 for field in fields))
    numbers = set(spoken)
    for start, end, words in Tokenizer(model.about["language"]).tokens(text) if numbers else ():
        first, last = bisect(ends, start), bisect(ends, end - 1)
        if numbers & {first - 1, first, last}:
            # Where a token spans a space, as `No. 5` does, its last field gets the last word.
            said = list(words) or [text[start:end]]
            spoken.setdefault(last, []).extend([said.pop()] if last > first and said[1:] else [])
            spoken.setdefault(first, []).extend(said)
    return [(word, spoken.get(number, [word])) for number, word in enumerate(spellings) if word]
