"""Added words and hot words: a small network beside the large one.

Either kind raises a word to some probability unless it is likelier already, multiplies that by its
weight, and keeps the contexts that the language model has for it. They differ in that probability.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog._util.ragged import joined_records
from recog.model.growing import added_level
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_network import Edges, Labels, WordNetwork
from recog.networks.word_table import Pronunciations
from recog.phones.script import Script
from recog.search.network import BETWEEN_WORDS, Network

_GUESSES = 3
# In the large network a rare word survives pruning by the common words that start like it. Here it
# has none, and gets this much more look-ahead, which changes no score.
_ADDED_HEAD_START = 1.5
# A longer list of hot words than this shares the same probability among more phrases.
_USUAL_HOT_LIST = 100


class Phrase(NamedTuple):
    words: tuple[str, ...]
    weight: float = 1.0
    phonemes: tuple[str, ...] = ()  # For a single word, in place of all that it may have.
    written: str = ""  # As the user wrote it, if that is not just its `words`.


@dataclass(frozen=True)
class PhraseList:
    """Some added words, or some hot words."""

    phrases: tuple[Phrase, ...] = ()
    is_hot: bool = False

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """A long list is looked up for every utterance."""
        return hash(self.phrases)

    def __reduce__(self) -> tuple[object, ...]:
        return PhraseList, (self.phrases, self.is_hot)  # Another process has other hashes.

    def pronunciations(self) -> Pronunciations:
        given: dict[str, list[tuple[str, ...]]] = {}
        for words, _, phonemes, _ in self.phrases:
            if phonemes and phonemes not in (ways := given.setdefault(words[0], [])):
                ways.append(phonemes)
        return given

    def in_script(self, script: Script, *, keeps_spoken: bool) -> "PhraseList":
        """Each phrase as a recognizer of letters would write it: with its digits, and in its own
        language's lower case. The words that it is spoken as may stay beside that.
        """
        phrases = []
        for phrase in self.phrases:
            words = tuple(script.words(phrase.written)) if phrase.written else phrase.words
            is_other = bool(words) and words != phrase.words and all(map(script.can_spell, words))
            phrases += [phrase] * (keeps_spoken or not is_other)
            phrases += [phrase._replace(words=words, phonemes=())] * is_other
        return PhraseList(tuple(phrases), self.is_hot)

    def lowered_words(self) -> dict[str, float]:
        """The log weights of the words that are to be less likely than they were."""
        weights: dict[str, float] = {}
        for word, weight in ((p.words[0], p.weight) for p in self.phrases if len(p.words) == 1):
            weights[word] = max(weights.get(word, 0), weight)
        return {word: math.log(weight) for word, weight in weights.items() if weight < 1}

    def level(self, inventory: Inventory, unigrams: Floats) -> float:
        """The log probability that a phrase is raised to."""
        if self.is_hot:
            crowding = max(len(self.phrases) / _USUAL_HOT_LIST, 1)
            return inventory.weights.hotword_score - math.log(crowding)
        return added_level(unigrams)


class ExtraWords(NamedTuple):
    """All the words that a search expects beyond its vocabulary."""

    added: PhraseList = PhraseList()
    hot: PhraseList = PhraseList(is_hot=True)

    def with_added(self, phrases: Sequence[Phrase]) -> "ExtraWords":
        return self._replace(added=PhraseList((*self.added.phrases, *phrases)))

    def with_hot(self, phrases: Sequence[Phrase]) -> "ExtraWords":
        """A phrase that is there already takes its new weight."""
        by_words = {phrase.words: phrase for phrase in (*self.hot.phrases, *phrases)}
        return (
            self._replace(hot=PhraseList(tuple(by_words.values()), is_hot=True))
            if phrases
            else self
        )


class _Row(NamedTuple):
    """One pronunciation of one word of a phrase, at its place in the network."""

    row: int
    source: int
    target: int
    prior: float


def extra_network(
    phrase_list: PhraseList,
    before: Sequence[WordNetwork],
    inventory: Inventory,
    vocabulary: Vocabulary,
    given: Pronunciations,
) -> tuple[WordNetwork | None, list[Phrase]]:
    """The network of a list, whose states and labels follow those of the networks `before` it.

    It is None if no phrase can be heard. The phrases that cannot be come with it.
    """
    language, guesses = vocabulary.language, _GUESSES * inventory.hears_phonemes
    pronounced = [(p.words[0], p.phonemes) for p in phrase_list.phrases if p.phonemes]
    others = list({word: None for p in phrase_list.phrases if not p.phonemes for word in p.words})
    table = vocabulary.table_of(others, guesses, given, quickly=True)
    rows_of, given_rows = table.rows_by_word(), itertools.count(len(table.spellings))
    table = table.joined(vocabulary.table_of_phonemes(pronounced))
    table = table.with_columns(tokens=vocabulary.tokens(table.spellings))
    is_heard = inventory.is_audible(table)

    builder = NetworkBuilder(sum(len(other.network.states) - 1 for other in before))
    entry, placed, unheard = builder.add_states(1), [], []
    level = phrase_list.level(inventory, language.unigrams)
    for phrase in phrase_list.phrases:
        words, weight, phonemes, _ = phrase
        rows = [[next(given_rows)]] if phonemes else [rows_of[word] for word in words]
        if not all(is_heard[first] for first, *_ in rows):
            unheard.append(phrase)
            continue
        tokens = [table.tokens[first] for first, *_ in rows]
        gain = level - (
            language.score(tokens).sum() if tokens[1:] else language.unigrams[tokens[0]]
        )
        is_known = all(word in language.index for word in words)
        prior = ((max(gain, 0) if is_known else gain) + math.log(weight)) / len(words)
        inner = [builder.add_states(1, BETWEEN_WORDS) for _ in words[1:]]
        for variants, source, target in zip(rows, [entry, *inner], [*inner, 0], strict=True):
            placed += [_Row(row, source, target, prior) for row in variants]
    if not placed:
        return None, unheard
    chosen, sources, targets, priors = map(np.array, zip(*placed, strict=True))
    table = table.take(chosen).with_columns(priors=priors)
    edges = Edges.under_ngram(sources, targets, table, inventory, language.unigrams)
    if not phrase_list.is_hot:
        edges = edges._replace(lookahead=np.add(edges.lookahead, _ADDED_HEAD_START))
    labels = Labels(builder, inventory, sum(len(other.rows) for other in before))
    labels.add_words(table, edges)
    return labels.finish(), unheard


def chained(first: Network, second: Network, first_state: int) -> Network:
    """Two such networks as one, which is entered at `first_state` and has the words of both."""
    states = joined_records(first.states[:-1], second.states)
    later = states[len(first.states) - 1 :]
    later["first_arc"] += len(first.arcs)
    later["first_exit"] += len(first.exits)
    later["first_rank"] += np.where(later["first_rank"] < 0, 0, first.rankings.shape[1])
    later["backoff"][0] = states["backoff"][0]
    states["backoff"][0] = first_state + len(first.states) - 1
    rankings = np.hstack([first.rankings, second.rankings + len(first.arcs)])
    arcs, exits = joined_records(first.arcs, second.arcs), joined_records(first.exits, second.exits)
    return Network(states, arcs, exits, rankings)
