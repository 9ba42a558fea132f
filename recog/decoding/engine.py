"""One model, phone layer and mode, compiled into the arrays that a search reads."""

import hashlib
import threading
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from recog._util.cache import cached
from recog._util.lazy import plugin
from recog._util.memory import collector_paused
from recog._util.ragged import Ragged
from recog._util.snapshots import file_stamp
from recog.decoding.options import SearchOptions
from recog.errors import log
from recog.lm.language_model import LanguageScores, no_grammar
from recog.lm.ngram import Trie
from recog.model.parts import Parts
from recog.networks.graph import Graph
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import AddedWord, Vocabulary
from recog.networks.word_table import WordTable
from recog.phones.symbols import Symbols
from recog.search.kernel import Task
from recog.search.network import NO_EXTENSION, Network
from recog.terminals.compiler import LatticeCompiler
from recog.terminals.phone_layer import ENGLISH_PHONES, LETTERS, PhoneLayer
from recog.terminals.scores import TerminalScores
from recog.terminals.weights import Weights

if TYPE_CHECKING:
    from recog.networks.hotwords import Phrases


class CompiledLayer(NamedTuple):
    """What decoding needs of a phone layer."""

    scores: TerminalScores
    terminals: list[list[str]]
    unit_names: list[str]  # As in `Inventory`.
    weights: dict[str, Any]
    phone_set: str
    is_thesis: bool


class CompiledMode(NamedTuple):
    graph: Graph
    language: LanguageScores
    generated: int  # How many of the language model's words the lexicon lacks.


class Engine:
    """The arrays come from the cache on disk where they can, and nothing else is loaded until it
    is needed. `layer` may be a file. `alphabet` has the letters of a recognizer of letters.
    """

    def __init__(
        self, parts: Parts, layer: PhoneLayer | Path, options: SearchOptions,
        alphabet: Sequence[str] = (), added: Sequence[AddedWord] = (),
    ) -> None:  # fmt: skip
        self.parts, self.options, self.mode = parts, options, options.mode or "words"
        self._layer, self._alphabet, self._added = layer, list(alphabet), list(added)
        self.lock = threading.RLock()
        self.speller: Any = None  # Made by `speller_of`.
        self._compilers: dict[Symbols, LatticeCompiler] = {}
        self._key: list[object] | None = None
        if isinstance(layer, Path) and parts.key:
            code = "x"
            self._key = [
                code,
                parts.key,
                hashlib.sha256(layer.read_bytes()).digest(),
                self._alphabet,
            ]
        with collector_paused():
            compiled = cached(self._key, self._compile_layer, CompiledLayer, TerminalScores)
        self.terminal_scores, self.unit_names = compiled.scores, compiled.unit_names
        self.terminals = [tuple(terminal) for terminal in compiled.terminals]
        self.phone_set, self.is_thesis = compiled.phone_set, compiled.is_thesis
        self.is_letters = compiled.phone_set == LETTERS
        self.weights = Weights(**compiled.weights)
        self.beam = float(self.weights.beam if options.beam is None else options.beam)
        self.max_tokens = int(min(options.max_tokens or self.weights.max_tokens, 2**30))
        self.hotword_graph = lru_cache(2)(self._hotword_graph)

    @cached_property
    def layer(self) -> PhoneLayer:
        return PhoneLayer.load(self._layer) if isinstance(self._layer, Path) else self._layer

    @cached_property
    def inventory(self) -> Inventory:
        return Inventory(self.parts, self.layer, self._alphabet)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        from recog.lm.reading import read_ngram

        options = self.options
        sources = [(options.lm, 1 - options.mix_weight), (options.mix_lm, options.mix_weight)]
        paths = [path for path, share in sources if share] if options.mix_lm else [options.lm]
        ngrams = [read_ngram(path) if path else self.parts.word_ngram for path in paths]
        return Vocabulary(self.parts, ngrams, options.mix_weight)

    @cached_property
    def thesis_decoder(self) -> Any:
        return plugin("recog.thesis.decoder:ThesisDecoder")(self)

    def _compile_layer(self) -> CompiledLayer:
        inventory, layer = self.inventory, self.layer
        return CompiledLayer(
            inventory.scores, [list(terminal) for terminal in inventory.tables.terminals],
            inventory.unit_names, asdict(layer.weights), layer.phone_set, bool(layer.thesis),
        )  # fmt: skip

    def _compile_mode(self) -> CompiledMode:
        from recog.networks.modes import mode_graph

        vocabulary, bias = self.vocabulary, self.options.unknown_bias
        graph = mode_graph(self.mode, self.inventory, vocabulary, self._added, bias)
        if self.mode == "sublexical":
            return CompiledMode(graph, no_grammar().scores, 0)
        return CompiledMode(graph, vocabulary.language.scores, len(vocabulary.unlisted_words))

    @cached_property
    def _compiled(self) -> CompiledMode:
        options = self.options
        stamps = [path and file_stamp(path) for path in (options.lm, options.mix_lm)]
        is_piped = bool(options.lm and not stamps[0]) or bool(options.mix_lm and not stamps[1])
        choices = [self.mode, options.unknown_bias, options.mix_weight, self._added, stamps]
        key = [*self._key, *choices] if self._key and not is_piped else None
        types = CompiledMode, Graph, Network, WordTable, Ragged, LanguageScores, Trie
        with collector_paused():
            compiled = cached(key, self._compile_mode, *types)
        if compiled.generated:
            log.info(
                f"{compiled.generated} words of the n-gram are not in the lexicon, "
                "and got generated pronunciations"
            )
        return compiled

    @property
    def graph(self) -> Graph:
        with self.lock:  # The first thread builds it.
            return self._compiled.graph

    def _hotword_graph(self, phrases: "Phrases") -> Graph | None:
        from recog.networks.hotwords import hotword_graph

        with self.lock:
            inventory, vocabulary = self.inventory, self.vocabulary
        return hotword_graph(phrases, self.graph, inventory, vocabulary)

    def compiler(self, symbols: Symbols) -> LatticeCompiler:
        with self.lock:
            if symbols not in self._compilers:
                if len(self._compilers) > 100:  # Each transcript has symbols of its own.
                    self._compilers.clear()
                sharper = self.weights.open_sharpness if self.mode == "open" else 1
                weights = replace(
                    self.weights, acoustic_scale=self.weights.acoustic_scale * sharper
                )
                is_english = self.phone_set == ENGLISH_PHONES
                own = LatticeCompiler(symbols, self.terminals, is_english, weights, self.beam)
                self._compilers[symbols] = own
            return self._compilers[symbols]

    def task(self, extension: Graph | None = None) -> Task:
        """The search of this mode."""
        return Task(
            self.graph.network, extension.network if extension else NO_EXTENSION,
            self.terminal_scores, self._compiled.language, float(self.weights.language_scale),
            self.beam, self.max_tokens,
        )  # fmt: skip
