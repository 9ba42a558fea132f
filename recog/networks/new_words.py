"""The network of new words: a state for each history of an n-gram of columns, or of letters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints, Records, kernel
from recog._util.ragged import Ragged
from recog.hierarchy.columns import DISCOUNT_SCALE, WORDS_TO_PRUNE, ColumnModel
from recog.lm.kneser_ney import estimate
from recog.lm.ngram import NO_HISTORY, NGram
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory
from recog.networks.letter_inventories import LetterInventory
from recog.networks.vocabulary import Vocabulary
from recog.search.network import Network

_LETTER_ORDER = 5
_LEAST_SCORE = -40.0  # What is less likely gets no arc.
_LONGEST_WORD = 60


class NewWords(NamedTuple):
    """An n-gram whose tokens know whether they end a word, and how each one is said."""

    ngram: NGram
    is_final: Flags
    units: Ints  # token × (inside a word, at its start)
    classes: Ints  # The language model's token for a word that ends in each.

    @classmethod
    def of(
        cls, inventory: Inventory, vocabulary: Vocabulary, *, in_running_speech: bool = False
    ) -> "NewWords":
        """The model of words that no list has, or else of any word as often as it is said."""
        if isinstance(inventory, LetterInventory):
            return _of_letters(inventory, vocabulary)
        hierarchy = inventory.parts.hierarchy
        model = hierarchy.any_words if in_running_speech else hierarchy.new_words
        return _of_columns(model, inventory, vocabulary)

    def add_to(self, builder: NetworkBuilder, ends: Ints, scale: float, bonus: float = 0.0) -> int:
        """Add the states and arcs, and return the first state, whose back-off is left free.

        A word that ends in token t comes to the state `ends[t]`. Each arc gets the `bonus`.
        """
        ngram, (histories, tokens) = self.ngram, self._arcs()
        scores, following = ngram.advance_all(histories, tokens)
        first = builder.add_states(len(ngram.trie.shorter) + 1) - NO_HISTORY
        builder.add_arcs(
            first + histories,
            unit=self.units[tokens, 1 * (histories == ngram.start)],
            column=tokens,
            target=np.where(self.is_final[tokens], ends[tokens], first + following),
            weight=scale * scores + bonus,
        )
        inner, backoffs = self._backing_off(), ngram.trie.backoffs
        builder.add_backoffs(
            first + inner, first + ngram.trie.shorter[inner], scale * backoffs[inner]
        )
        return first + ngram.start

    def final_shares(self) -> Floats:
        """For each token, the probability of all the words that end in it."""
        ngram, (histories, tokens) = self.ngram, self._arcs()
        size, inner = len(ngram.trie.shorter) + 1, self._backing_off()
        shorter, backoffs = np.append(ngram.trie.shorter, NO_HISTORY), np.zeros(size)
        backoffs[inner] = np.exp(ngram.trie.backoffs[inner])
        # A history passes all its flow on to the shorter one, and takes back what its arcs hide.
        listed, hidden = (ngram.advance_all(h, tokens) for h in (histories, shorter[histories]))
        chances = np.append(np.exp(listed[0]), -backoffs[histories] * np.exp(hidden[0]))
        sources, tokens = np.tile(histories, 2), np.tile(tokens, 2)
        following = np.append(listed[1], hidden[1]) % size
        targets = np.where(self.is_final[tokens], size + tokens, following)
        flow, shares = 1.0 * (np.arange(size) == ngram.start), np.zeros(len(self.is_final))
        for _ in range(_LONGEST_WORD):
            passed = flow
            for _ in ngram.sizes[1:]:
                passed = np.bincount(shorter % size, passed * backoffs, size)
                flow = flow + passed
            reached = np.bincount(targets, flow[sources] * chances, size + len(shares))
            flow, shares = reached[:size], shares + reached[size:]
            if flow.sum() < 1e-5:
                break
        return np.maximum(shares, 0)

    def _arcs(self) -> tuple[Ints, Ints]:
        """Each arc's history and token. The start lists every token, since its units differ."""
        ngram, size = self.ngram, len(self.is_final)
        counts = np.diff(ngram.trie.children, prepend=0)
        histories = np.repeat(np.arange(NO_HISTORY, len(counts) - 1), counts)
        tokens = ngram.trie.words
        is_kept = (tokens < size) & (histories != ngram.start)
        starts = ngram.advance_all(np.full(size, ngram.start), np.arange(size))[0] > _LEAST_SCORE
        histories = np.append(histories[is_kept], np.full(starts.sum(), ngram.start))
        return histories, np.append(tokens[is_kept], np.flatnonzero(starts))

    def _backing_off(self) -> Ints:
        histories = np.flatnonzero(self.ngram.trie.backoffs > _LEAST_SCORE)
        return histories[histories != self.ngram.start]


def _of_columns(model: ColumnModel, inventory: Inventory, vocabulary: Vocabulary) -> NewWords:
    """A word is of the class that most listed words with its last morph and phoneme are of."""
    parts, bank = inventory.parts, inventory.parts.lexicon.treebank
    pairs = list(zip(model.columns, model.is_final.tolist(), strict=True))
    units = [
        [parts.units.number(c, initial, final) for initial in (False, True)] for c, final in pairs
    ]
    names = [f"{c.morph} {bank.encoded([c.phoneme])}" for c in (*bank.columns, *model.columns)]
    keys = np.unique(names, return_inverse=True)[1]
    tokens, classes = np.unique(vocabulary.class_tokens(bank.spellings), return_inverse=True)
    counts = np.zeros((keys.max() + 1, len(tokens)))
    np.add.at(counts, (keys[bank.rows.values[bank.rows.offsets[1:] - 1]], classes), 1)
    commonest = tokens[counts.argmax(axis=1)][keys[len(bank.columns) :]]
    return NewWords(model.ngram, model.is_final, np.array(units), commonest)


def _of_letters(inventory: LetterInventory, vocabulary: Vocabulary) -> NewWords:
    """Token 2i is letter i, and the next one is that letter at a word's end."""
    letters = inventory.letters
    rows, _ = inventory.letters_of(vocabulary.spellings())
    rows = rows.joined(Ragged.of([letter] for letter in range(len(letters))))
    tokens, every = 2 * rows.values, np.arange(2 * len(letters))
    tokens[rows.offsets[1:] - 1] += 1
    ngram = estimate(
        Ragged(tokens, rows.offsets),
        [*map(str, every)],
        _LETTER_ORDER,
        discount_scale=DISCOUNT_SCALE,
        min_count=2 if rows.rows >= WORDS_TO_PRUNE else 1,
    )
    units = inventory.first_letter_unit + (every // 2 * 2)[:, None] + np.arange(2)
    return NewWords(ngram, every % 2 > 0, units, np.repeat(vocabulary.class_tokens(letters), 2))


def path_weight(network: Network, first: int, columns: Sequence[int]) -> float:
    """The weight of a new word's arcs, from the state at which it starts."""
    return _path_weight(network.states, network.arcs, first, np.array(columns, np.int32))


@kernel
def _path_weight(states: Records, arcs: Records, state: int, columns: Ints) -> float:
    total = 0.0
    for column in columns:
        number = states[state].first_arc
        while number == states[state + 1].first_arc or arcs[number].column != column:
            number += 1
            if number > states[state + 1].first_arc:
                total, state = total + states[state].backoff_weight, states[state].backoff
                number = states[state].first_arc
        total, state = total + arcs[number].weight, arcs[number].target
    return total
