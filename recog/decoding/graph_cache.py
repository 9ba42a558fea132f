"""A Decoder's few decoding graphs, and the choice of one for an input."""

import threading
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

from lattices.table import ArcTable
from recog._util.memory import keep_freed_memory
from recog.acoustics.pieces import Piece
from recog.decoding.graph import DecodingGraph
from recog.decoding.language_choice import LanguageChoice
from recog.decoding.layer_choice import (
    UNTRAINED,
    default_layer,
    is_matrix,
    symbols_of,
    untrained_layer,
)
from recog.decoding.options import SearchOptions
from recog.errors import RecogError, log
from recog.lm.reading import CHARACTERS, WORDS, NGramFile
from recog.model.parts import Parts
from recog.networks.extra_words import ExtraWords
from recog.networks.inventory import Inventory
from recog.networks.letter_inventories import ExactInventory, LetterInventory
from recog.networks.vocabulary import Vocabulary
from recog.phones.features import PAUSE
from recog.phones.script import NO_LETTERS, Script
from recog.phones.symbols import Symbols
from recog.search.compiler import LatticeCompiler, UnmappedSymbols
from recog.search.lattice import CompiledLattice
from recog.terminals.phone_layer import LayerSource, shipped_layer

# A front end with letters and phones needs two graphs at a time.
_MOST_GRAPHS, _MOST_WITH_EXTRA_WORDS = 4, 2
_NO_EXTRA_WORDS = ExtraWords()


class InventoryName(NamedTuple):
    """Stands for an inventory in work that passes between the workers of a cluster."""

    layer: str
    is_shipped: bool
    is_plain: bool
    script: Script
    is_exact: bool

    @classmethod
    def of(cls, inventory: Inventory) -> "InventoryName":
        source, is_exact = inventory.source, inventory.scores.is_exact
        return cls(source.name, source.is_shipped, source.is_plain, inventory.script, is_exact)


class Hearing(NamedTuple):
    """How an input is heard, and which words are expected of it."""

    inventory: Inventory
    vocabulary: Vocabulary


class GraphCache:
    """Builds graphs from one snapshot of the files, and frees the one that was used least lately.

    Threads may share one. A cluster's workers get the snapshot, and build their own graphs.
    """

    def __init__(
        self, vocabulary: Vocabulary, layer: LayerSource | None, options: SearchOptions
    ) -> None:
        keep_freed_memory()
        self.parts, self.layer, self.options = vocabulary.parts, layer, options
        self.vocabulary, self._lock, self._announced = vocabulary, threading.RLock(), set[str]()
        self.languages = LanguageChoice(vocabulary, is_model_named=options.is_model_named)
        remember = lru_cache(_MOST_GRAPHS)
        self._inventory = remember(partial(_inventory, self.parts))
        self._exact_inventory = remember(ExactInventory.of_vocabulary)
        self._graph = remember(partial(_graph, options))
        # Hot words may change with every utterance, and must not push the added words out.
        self._with_added = lru_cache(_MOST_WITH_EXTRA_WORDS)(DecodingGraph.with_words)
        self._with_hot = lru_cache(_MOST_WITH_EXTRA_WORDS)(DecodingGraph.with_words)

    @classmethod
    def open(cls, parts: Parts, layer: LayerSource | None, options: SearchOptions) -> "GraphCache":
        """Read the n-grams that the options name. The model and the layer are snapshots already."""
        ngrams = [NGramFile.read(path) if path else None for path in options.ngram_paths]
        units = {WORDS if not file or file.unit == CHARACTERS else file.unit for file in ngrams}
        if len(units) > 1:
            raise RecogError(
                f"an n-gram of {min(units)} cannot be mixed with one of {max(units)}. "
                "Give --lm and --mix-lm the same unit."
            )
        if ngrams[1:] and any(file and file.is_binary for file in ngrams):
            raise RecogError("a KenLM binary cannot be mixed with another n-gram. Give ARPA files.")
        if (vocabulary := Vocabulary(parts, ngrams, options.mix_weight)).has_morphs:
            if options.mode not in (None, "morphs"):
                raise RecogError(
                    f"{options.lm or options.mix_lm}: this n-gram is of tagged morphs, and "
                    f"{options.mode} mode has none. Use --mode morphs, and --print words for words."
                )
            vocabulary.check_morphs()
            options = replace(options, mode="morphs")
        if options.text_unit == "morphs" and options.mode != "morphs":
            raise RecogError("only morphs mode prints morphs. Give --mode morphs.")
        return cls(vocabulary, layer, options)

    def __reduce__(self) -> tuple[object, ...]:
        return GraphCache, (self.vocabulary, self.layer, self.options)

    def symbols(self, table: ArcTable) -> Symbols:
        """What a table's symbols are. A layer that the user named decides a doubtful case."""
        symbols = symbols_of(table, self.parts, self.options.phone_map)
        expects_phones = bool(self.layer and not self.layer.is_for_letters)
        if symbols.are_letters and expects_phones and not is_matrix(table):
            return symbols_of(table, self.parts, self.options.phone_map, expects_phones=True)
        return symbols

    def graph(
        self, piece: Piece, extra: ExtraWords = _NO_EXTRA_WORDS, mode: str | None = None
    ) -> DecodingGraph:
        """The graph for an input. `mode` counts only if the options have none."""
        return self._graph_of(piece.table, self._layer_for(piece), extra, mode)

    def letters_graph(self, piece: Piece, extra: ExtraWords = _NO_EXTRA_WORDS) -> DecodingGraph:
        """The graph for the letters beside a front end's phones. It never has the user's layer."""
        assert piece.letters
        layer = shipped_layer(f"{piece.layer}-letters" if piece.layer else "letters")
        return self._graph_of(piece.letters, layer, extra, None)

    def hearing(self, piece: Piece) -> Hearing:
        """For work that needs no network of the whole vocabulary, such as alignment."""
        return self._hearing(piece.table, self._layer_for(piece))

    def inventory(self, piece: Piece) -> Inventory:
        return self.hearing(piece).inventory

    def inventory_named(self, name: InventoryName) -> Inventory:
        with self._lock:
            layer = shipped_layer(name.layer) if name.is_shipped else self.layer or self._untrained
            layer = layer.plain if name.is_plain else layer
            if name.is_exact:
                return self._exact_inventory(self.vocabulary, layer, name.script)
            return self._inventory(layer, name.script)

    def mode(self, inventory: Inventory, default: str | None = None) -> str:
        return self.options.mode or default or inventory.usual_mode

    def compile(
        self, table: ArcTable, inventory: Inventory, mode: str = "words"
    ) -> CompiledLattice:
        """A whole input, as a search in some mode reads it."""
        return UnmappedSymbols().compile(self.compiler(table, inventory, mode), table)

    def compiler(self, table: ArcTable, inventory: Inventory, mode: str) -> LatticeCompiler:
        beam, _ = self.options.widths(inventory.weights, mode)
        return inventory.compiler(self.symbols(table), mode, beam)

    def announce(self, notice: str, *, is_warning: bool = False) -> None:
        """Tell the user something, once."""
        with self._lock:
            if notice not in self._announced and (self.options.warns or not is_warning):
                self._announced.add(notice)
                (log.warning if is_warning else log.info)(notice)

    def _layer_for(self, piece: Piece) -> LayerSource:
        if self.layer:
            return self.layer
        name = piece.layer or default_layer(piece.table, self.symbols(piece.table), self.parts)
        with self._lock:
            return self._untrained if name == UNTRAINED else shipped_layer(name)

    def _graph_of(
        self, table: ArcTable, layer: LayerSource, extra: ExtraWords, mode: str | None
    ) -> DecodingGraph:
        inventory, vocabulary = self._hearing(table, layer)
        mode, by_sound = self.mode(inventory, mode), None
        if mode == "morphs" and not vocabulary.model:
            raise RecogError(
                "morphs mode needs a model and an n-gram of the letters' language. Give --model."
            )
        with self._lock:  # The first thread builds it, and the others wait.
            if not vocabulary.has_words:
                mode = "open"
            elif vocabulary.model and layer.is_for_letters and mode in ("open", "sublexical"):
                by_sound = inventory if mode == "open" and inventory.hears_phonemes else None
                script = self._script(table, self.symbols(table), layer)
                inventory = self._exact_inventory(vocabulary, layer, script)
            graph = self._graph(vocabulary, inventory, mode, by_sound)
            graph = self._with_added(graph, extra.added) if extra.added.phrases else graph
        return self._with_hot(graph, extra.hot) if extra.hot.phrases else graph

    def _hearing(self, table: ArcTable, layer: LayerSource) -> Hearing:
        symbols = self.symbols(table)
        if symbols.are_letters != layer.is_for_letters:
            raise RecogError(
                f"the symbols are {symbols}, but the phone layer ({layer.name}) is for "
                f"{'phones' if symbols.are_letters else 'letters'}. Choose another --phone-layer."
            )
        kind = "symbols" if symbols.are_letters else "phone set"
        self.announce(f"{kind}: {symbols}; phone layer: {layer.name}")
        with self._lock:
            if not symbols.are_letters:
                if (inventory := self._inventory(layer, NO_LETTERS)).needs_plain_layer(table):
                    inventory = self._inventory(layer.plain, NO_LETTERS)
                return Hearing(inventory, self.languages.for_phones)
            script = self._script(table, symbols, layer)
            vocabulary, warning = self.languages.for_letters(symbols, script, is_matrix(table))
            if warning:
                self.announce(warning, is_warning=True)
            if vocabulary.model:
                return Hearing(self._inventory(layer, script.for_sounds()), vocabulary)
            return Hearing(self._exact_inventory(vocabulary, layer, script), vocabulary)

    def _script(self, table: ArcTable, symbols: Symbols, layer: LayerSource) -> Script:
        """The letters to build a graph for.

        A matrix has all of its recognizer's. A lattice has only those that happen to occur, so it
        gets the layer's too, or the language model's, and shares its graph with other lattices.
        """
        if is_matrix(table):
            return symbols.script
        letters, of_layer = set(symbols.script.letters), set(layer.layer.phones) - {PAUSE}
        is_named = self.options.is_model_named or any(self.vocabulary.ngrams)
        if not letters <= of_layer and is_named and self.vocabulary.ngrams:
            letters |= self.vocabulary.letters | {"'"}
        if any(map(str.isalpha, letters & of_layer)):
            letters |= of_layer
        return Script(tuple(sorted(letters)))

    @cached_property
    def _untrained(self) -> LayerSource:
        return untrained_layer(self.parts)


def _inventory(parts: Parts, layer: LayerSource, script: Script) -> Inventory:
    return (LetterInventory if layer.is_for_letters else Inventory).of(parts, layer, script)


def _graph(
    options: SearchOptions,
    vocabulary: Vocabulary,
    inventory: Inventory,
    mode: str,
    by_sound: Inventory | None,
) -> DecodingGraph:
    graph = DecodingGraph.build(vocabulary, options, inventory, mode)
    if not by_sound:
        return graph
    if (weights := by_sound.weights.for_ngram(vocabulary.entries)) != by_sound.weights:
        by_sound = by_sound.with_weights(weights)
    return replace(graph, by_sound=DecodingGraph.build(vocabulary, options, by_sound, "words"))
