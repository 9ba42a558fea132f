"""The decoding graph: the network, terminal scores and language model that one search reads."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from itertools import compress
from typing import Any, NamedTuple

from lattices.kernels import Flags, Ints
from recog._util.cache import cached
from recog._util.lines import Lines
from recog._util.memory import collector_paused
from recog._util.ragged import Ragged
from recog.decoding.options import SearchOptions
from recog.decoding.speller import LetterSpeller, Speller
from recog.errors import RecogError, log
from recog.lm.language_model import LanguageScores, no_grammar
from recog.lm.ngram import Trie
from recog.networks.extra_words import Phrase, PhraseList, chained, extra_network
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_network import WordNetwork
from recog.networks.word_table import Pronunciations, WordTable
from recog.phones.symbols import Symbols
from recog.search.compiler import LatticeCompiler
from recog.search.kernel import Task
from recog.search.network import MOST_TOKENS, NO_EXTENSION, Network
from recog.terminals.weights import Weights

_WORD_BEAM, _BEAM_STEP = 0.45, 1.0  # For exact letters.
_COLUMN_BEAM = 0.35  # In open mode. Without a vocabulary, all words are new.


class _Compiled(NamedTuple):
    """The part of a graph that takes long to build, and is cached on disk."""

    network: WordNetwork
    language: LanguageScores
    generated: int  # How many of the language model's words the lexicon lacks.


@dataclass(frozen=True, eq=False)
class DecodingGraph:
    """All that one search reads. It never changes, and opens no file of the user's."""

    mode: str
    inventory: Inventory
    vocabulary: Vocabulary
    speller: Speller
    networks: tuple[WordNetwork, ...]  # The mode's, and then one for each list of extra words.
    language: LanguageScores
    beam: float
    max_tokens: int
    unknown_bias: float = 0.0
    prints_morphs: bool = False
    extension: Network = NO_EXTENSION  # All the `networks` but the first, as one.
    pronunciations: Pronunciations = field(default_factory=dict)  # Those of the added words.
    # For exact letters: words mode's graph, with which a second pass hears them by their sound.
    by_sound: "DecodingGraph | None" = None
    # With --as-written: the user's own form of each hot word, by its words. Otherwise None.
    written_forms: Mapping[tuple[str, ...], str] | None = None

    @classmethod
    def build(
        cls, vocabulary: Vocabulary, options: SearchOptions, inventory: Inventory, mode: str
    ) -> "DecodingGraph":
        """The graph of a mode. Its arrays come from the cache on disk where they can."""
        if mode != "words" and not vocabulary.has_morphs and vocabulary.model:
            inventory.parts.expect_hierarchy()
        # A user's n-gram is in the cache already, and may be too large to be there twice.
        files = *vocabulary.ngrams[:1], *vocabulary.ngrams[-1:]
        sides = zip(("first", "second"), files, strict=False)
        tries: dict[str, Any] = {
            side: file.trie for side, file in sides if file and mode != "sublexical"
        }

        def compile() -> _Compiled:
            from recog.networks.modes import mode_network

            network = mode_network(mode, inventory, vocabulary, options.unknown_bias)
            if mode == "sublexical":
                return _Compiled(network, no_grammar().scores, 0)
            without: dict[str, Any] = dict.fromkeys(tries)
            language = vocabulary.language.scores._replace(**without)
            generated = len(vocabulary.unlisted_words) if inventory.hears_phonemes else 0
            return _Compiled(network, language, generated)

        key = inventory.key and [*inventory.key, *vocabulary.key, mode, options.unknown_bias]
        types = _Compiled, WordNetwork, Network, WordTable, Ragged, LanguageScores, Trie, Lines
        with collector_paused():
            network, language, generated = cached(key, compile, *types)
        if generated:
            log.info(
                f"{generated} words of the n-gram are not in the lexicon, "
                "and got generated pronunciations"
            )
        return cls(
            mode,
            inventory,
            vocabulary,
            _speller(inventory, vocabulary),
            (network,),
            language._replace(**tries),
            *options.widths(inventory.weights, mode),
            options.unknown_bias,
            mode == "morphs" and options.text_unit != "words",
            written_forms={} if options.as_written else None,
        )

    @classmethod
    def of_sentence(
        cls, inventory: Inventory, vocabulary: Vocabulary, network: WordNetwork
    ) -> "DecodingGraph":
        """The graph of a network that asks no language model."""
        speller = _speller(inventory, vocabulary)
        widths = SearchOptions().widths(inventory.weights, "words")
        return cls(
            "words", inventory, vocabulary, speller, (network,), no_grammar().scores, *widths
        )

    def with_network(self, network: WordNetwork) -> "DecodingGraph":
        """The same graph, with one network in place of all that it has."""
        return replace(self, networks=(network,), extension=NO_EXTENSION)

    def with_words(self, phrase_list: PhraseList) -> "DecodingGraph":
        """The same graph, with a list of added words or hot words."""
        if self.mode == "sublexical":
            raise RecogError("sublexical mode has no words, hot or not. Use words or open.")
        graph, unheard = self._with_phrases(phrase_list)
        if self.by_sound:
            by_sound, unheard_by_sound = self.by_sound._with_phrases(phrase_list)
            graph, unheard = replace(graph, by_sound=by_sound), unheard_by_sound
        for phrase in unheard:
            log.warning(
                f"the hot word {phrase.written or ' '.join(phrase.words)!r} cannot be "
                f"{'spoken' if self.vocabulary.model else 'written in these letters'}, "
                "and is left out"
            )
        return graph

    def _with_phrases(self, phrase_list: PhraseList) -> tuple["DecodingGraph", list[Phrase]]:
        """The same, without a word about the phrases that cannot be heard."""
        if self.inventory.script.letters:
            keeps_spoken = self.vocabulary.model is not None
            phrase_list = phrase_list.in_script(self.inventory.script, keeps_spoken=keeps_spoken)
        networks, given = self.networks, {**self.pronunciations, **phrase_list.pronunciations()}
        # Of two copies of a word, the search would take the better.
        if lowered := phrase_list.lowered_words():
            networks = tuple(n.reweighted(lowered, self.weights.language_scale) for n in networks)
        extra, unheard = extra_network(
            phrase_list, networks, self.inventory, self.vocabulary, given
        )
        if extra:
            networks = *networks, extra
        main, *others = (network.network for network in networks)
        extension = reduce(
            partial(chained, first_state=len(main.states) - 1), others or [NO_EXTENSION]
        )
        graph = replace(self, networks=networks, extension=extension, pronunciations=given)
        if self.written_forms is not None and phrase_list.is_hot:
            forms = {p.words: p.written or " ".join(p.words) for p in phrase_list.phrases}
            graph = replace(graph, written_forms=forms)
        if phrase_list.is_hot or self.max_tokens != int(self.weights.widths(self.mode)[1]):
            return graph, unheard
        # Most starts of words now have a token in each network, so the layer's cap is too tight.
        return replace(graph, max_tokens=min(2 * self.max_tokens, MOST_TOKENS)), unheard

    @property
    def weights(self) -> Weights:
        return self.inventory.weights

    @property
    def spells(self) -> bool:
        """Whether the search makes up words from phones, which a second pass must then spell."""
        return (
            self.mode == "open"
            and self.inventory.hears_phonemes
            and self.networks[0].first_column >= 0
        )

    @property
    def keeps_written(self) -> bool:
        """Whether it matches letters exactly, and second passes then add other words."""
        return self.mode == "open" and self.inventory.scores.is_exact

    def is_new(self, labels: Ints) -> Flags:
        """Whether each label stands for the words that the search makes up."""
        rows, words = self.networks[0].rows, self.networks[0].words
        return (labels >= 0) & (labels < len(rows)) & words.is_new[rows.take(labels, mode="clip")]

    @cached_property
    def known_words(self) -> set[str]:
        """The language model's words, without loading it."""
        words = self.networks[0].words
        return set(compress(words.spellings, (~words.is_rare).tolist()))

    def is_oov(self, word: str) -> bool:
        """Whether the lexicon lacks a word; or the n-gram, where there is no lexicon."""
        if parts := self.vocabulary.model:
            return word not in parts.lexicon
        return self.vocabulary.has_words and word not in self.known_words

    def lacks(self, word: str) -> bool:
        """Whether neither the lexicon, the n-gram nor the user's pronunciations have a word."""
        return (
            self.is_oov(word) and word not in self.pronunciations and word not in self.known_words
        )

    @cached_property
    def heads(self) -> dict[tuple[int, ...], tuple[int, float]]:
        """The entry and prior of a compound's likeliest head, by its units."""
        heads = self.networks[0].heads
        assert heads
        return {
            tuple(heads.units.row(row)): (heads.entries.item(row), heads.priors.item(row))
            for row in heads.priors.argsort().tolist()
        }

    def compiler(self, symbols: Symbols) -> LatticeCompiler:
        return self.inventory.compiler(symbols, self.mode, self.beam)

    def task(self) -> Task:
        """The graph as the kernel takes it."""
        task = Task(
            self.networks[0].network,
            self.extension,
            self.inventory.scores_in(self.mode),
            self.language,
            float(self.weights.language_scale),
            self.beam,
            self.max_tokens,
            column_beam=_COLUMN_BEAM if self.mode == "open" else 1.0,
            beam_step=float(self.weights.words_beam_step) if self.mode == "words" else math.inf,
        )
        if not task.terminals.is_exact:
            return task
        # Without an n-gram's histories, a second pass needs all the paths that it can get.
        step = math.inf if task.terminals.keeps_spellings else _BEAM_STEP
        return task._replace(word_beam=_WORD_BEAM, beam_step=step)


def _speller(inventory: Inventory, vocabulary: Vocabulary) -> Speller:
    return (LetterSpeller if inventory.script.letters else Speller)(inventory, vocabulary)
