"""The decoding graph: the network, terminal scores and language model that one search reads."""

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
from recog.decoding.speller import Speller
from recog.errors import RecogError, log
from recog.lm.language_model import LanguageScores, no_grammar
from recog.lm.ngram import Trie
from recog.networks.extra_words import PhraseList, chained, extra_network
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_network import WordNetwork
from recog.networks.word_table import Pronunciations, WordTable
from recog.phones.symbols import Symbols
from recog.search.compiler import LatticeCompiler
from recog.search.kernel import Task
from recog.search.network import MOST_TOKENS, NO_EXTENSION, Network
from recog.terminals.weights import Weights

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

    @classmethod
    def build(
        cls, vocabulary: Vocabulary, options: SearchOptions, inventory: Inventory, mode: str
    ) -> "DecodingGraph":
        """The graph of a mode. Its arrays come from the cache on disk where they can."""
        if mode != "words" and not vocabulary.has_morphs:
            inventory.parts.expect_hierarchy()
        # A user's n-gram is in the cache already, and may be too large to be there twice.
        sides = zip(("first", "second"), (vocabulary.ngrams[0], vocabulary.ngrams[-1]), strict=True)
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
            return _Compiled(network, language, len(vocabulary.unlisted_words))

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
            Speller(inventory, vocabulary),
            (network,),
            language._replace(**tries),
            *options.widths(inventory.weights),
            options.unknown_bias,
            mode == "morphs" and options.text_unit != "words",
        )

    @classmethod
    def of_sentence(cls, inventory: Inventory, network: WordNetwork) -> "DecodingGraph":
        """The graph of a network that asks no language model."""
        vocabulary, widths = Vocabulary(inventory.parts), SearchOptions().widths(inventory.weights)
        speller = Speller(inventory, vocabulary)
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
        networks, given = self.networks, {**self.pronunciations, **phrase_list.pronunciations()}
        # Of two copies of a word, the search would take the better.
        if lowered := phrase_list.lowered_words():
            networks = tuple(n.reweighted(lowered, self.weights.language_scale) for n in networks)
        if extra := extra_network(phrase_list, networks, self.inventory, self.vocabulary, given):
            networks = *networks, extra
        main, *others = (network.network for network in networks)
        extension = reduce(
            partial(chained, first_state=len(main.states) - 1), others or [NO_EXTENSION]
        )
        graph = replace(self, networks=networks, extension=extension, pronunciations=given)
        if phrase_list.is_hot or self.max_tokens != self.weights.max_tokens:
            return graph
        # Most starts of words now have a token in each network, so the layer's cap is too tight.
        return replace(graph, max_tokens=min(2 * self.max_tokens, MOST_TOKENS))

    @property
    def weights(self) -> Weights:
        return self.inventory.weights

    @property
    def spells(self) -> bool:
        """Whether the search makes up words from phones, which a second pass must then spell."""
        return (
            self.mode == "open"
            and not self.inventory.is_letters
            and self.networks[0].first_column >= 0
        )

    def is_new(self, labels: Ints) -> Flags:
        """Whether each label stands for the words that the search makes up."""
        rows, words = self.networks[0].rows, self.networks[0].words
        return (labels >= 0) & (labels < len(rows)) & words.is_new[rows.take(labels, mode="clip")]

    @cached_property
    def known_words(self) -> set[str]:
        """The language model's words, without loading it."""
        words = self.networks[0].words
        return set(compress(words.spellings, (~words.is_rare).tolist()))

    def lacks(self, word: str) -> bool:
        """Whether neither the lexicon, the n-gram nor the user's pronunciations have a word."""
        lists = self.inventory.parts.lexicon, self.pronunciations, self.known_words
        return not any(word in known for known in lists)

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
        return Task(
            self.networks[0].network,
            self.extension,
            self.inventory.scores_in(self.mode),
            self.language,
            float(self.weights.language_scale),
            self.beam,
            self.max_tokens,
            column_beam=_COLUMN_BEAM if self.mode == "open" else 1.0,
        )
