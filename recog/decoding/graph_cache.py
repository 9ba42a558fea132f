"""A Decoder's few decoding graphs, and the choice of one for an input."""

import threading
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

from lattices.table import ArcTable
from recog.acoustics.pieces import Piece
from recog.decoding.graph import DecodingGraph
from recog.decoding.layer_choice import UNTRAINED, default_layer, is_matrix, symbols_of
from recog.decoding.options import SearchOptions
from recog.errors import RecogError, log
from recog.lm.reading import NGramFile
from recog.model.parts import Parts
from recog.networks.extra_words import ExtraWords
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.phones.features import PAUSE
from recog.phones.symbols import Symbols
from recog.search.compiler import UnmappedSymbols
from recog.search.lattice import CompiledLattice
from recog.terminals.phone_layer import LETTERS, OWN_PHONES, LayerSource, PhoneLayer, shipped_layer

# A front end with letters and phones needs two graphs at a time.
_MOST_GRAPHS, _MOST_WITH_EXTRA_WORDS = 4, 2
_NO_EXTRA_WORDS = ExtraWords()


class InventoryName(NamedTuple):
    """Stands for an inventory in work that passes between the workers of a cluster."""

    layer: str
    is_shipped: bool
    is_plain: bool
    alphabet: tuple[str, ...]

    @classmethod
    def of(cls, inventory: Inventory) -> "InventoryName":
        source = inventory.source
        return cls(source.name, source.is_shipped, source.is_plain, inventory.alphabet)


class GraphCache:
    """Builds graphs from one snapshot of the files, and frees the one that was used least lately.

    Threads may share one. A cluster's workers get the snapshot, and build their own graphs.
    """

    def __init__(
        self, vocabulary: Vocabulary, layer: LayerSource | None, options: SearchOptions
    ) -> None:
        self.parts, self.layer, self.options = vocabulary.parts, layer, options
        self._vocabulary, self._lock, self._announced = vocabulary, threading.RLock(), set[str]()
        self._inventory = lru_cache(_MOST_GRAPHS)(partial(Inventory.of, self.parts))
        self._graph = lru_cache(_MOST_GRAPHS)(partial(DecodingGraph.build, vocabulary, options))
        # Hot words may change with every utterance, and must not push the added words out.
        self._with_added = lru_cache(_MOST_WITH_EXTRA_WORDS)(DecodingGraph.with_words)
        self._with_hot = lru_cache(_MOST_WITH_EXTRA_WORDS)(DecodingGraph.with_words)

    @classmethod
    def open(cls, parts: Parts, layer: LayerSource | None, options: SearchOptions) -> "GraphCache":
        """Read the n-grams that the options name. The model and the layer are snapshots already."""
        paths = [options.lm, options.mix_lm] if options.mix_lm else [options.lm]
        ngrams = [NGramFile.read(path) if path else None for path in paths]
        if options.mix_lm and options.mix_weight in (0, 1):
            ngrams = [ngrams[int(options.mix_weight)]]
        if len({bool(file and file.has_morphs) for file in ngrams}) > 1:
            raise RecogError(
                "an n-gram of morphs cannot be mixed with one of words. "
                "Give --lm and --mix-lm the same unit."
            )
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
        return GraphCache, (self._vocabulary, self.layer, self.options)

    def symbols(self, table: ArcTable) -> Symbols:
        """What a table's symbols are. A layer that the user named decides a doubtful case."""
        symbols = symbols_of(table, self.parts, self.options.phone_map)
        if (
            symbols.are_letters
            and not is_matrix(table)
            and self.layer
            and self.layer.layer.phone_set != LETTERS
        ):
            return symbols_of(table, self.parts, self.options.phone_map, expects_phones=True)
        return symbols

    def graph(
        self, piece: Piece, extra: ExtraWords = _NO_EXTRA_WORDS, mode: str | None = None
    ) -> DecodingGraph:
        """The graph for an input. `mode` counts only if the options have none."""
        return self._graph_of(self.inventory(piece), extra, mode)

    def letters_graph(self, piece: Piece, extra: ExtraWords = _NO_EXTRA_WORDS) -> DecodingGraph:
        """The graph for the letters beside a front end's phones. It never has the user's layer."""
        assert piece.letters
        layer = shipped_layer(f"{piece.layer}-letters" if piece.layer else "letters")
        return self._graph_of(self._inventory_of(piece.letters, layer), extra, None)

    def inventory(self, piece: Piece) -> Inventory:
        """The part of an input's graph that hears it, for work that needs no vocabulary."""
        if self.layer:
            return self._inventory_of(piece.table, self.layer)
        name = piece.layer or default_layer(piece.table, self.symbols(piece.table), self.parts)
        with self._lock:
            layer = self._untrained if name == UNTRAINED else shipped_layer(name)
        return self._inventory_of(piece.table, layer)

    def inventory_named(self, name: InventoryName) -> Inventory:
        with self._lock:
            layer = shipped_layer(name.layer) if name.is_shipped else self.layer or self._untrained
            return self._inventory(layer.plain if name.is_plain else layer, name.alphabet)

    def mode(self, inventory: Inventory, default: str | None = None) -> str:
        return self.options.mode or default or ("open" if inventory.is_letters else "words")

    def compile(
        self, table: ArcTable, inventory: Inventory, mode: str = "words"
    ) -> CompiledLattice:
        """A whole input, as a search in some mode reads it."""
        beam, _ = self.options.widths(inventory.weights)
        return UnmappedSymbols().compile(inventory.compiler(self.symbols(table), mode, beam), table)

    def _graph_of(self, inventory: Inventory, extra: ExtraWords, mode: str | None) -> DecodingGraph:
        with self._lock:  # The first thread builds it, and the others wait.
            graph = self._graph(inventory, self.mode(inventory, mode))
            graph = self._with_added(graph, extra.added) if extra.added.phrases else graph
        return self._with_hot(graph, extra.hot) if extra.hot.phrases else graph

    def _inventory_of(self, table: ArcTable, layer: LayerSource) -> Inventory:
        symbols = self.symbols(table)
        with self._lock:
            alphabet = self._alphabet(table, symbols, layer)
            if (inventory := self._inventory(layer, alphabet)).needs_plain_layer(table):
                inventory = self._inventory(layer.plain, alphabet)
            if symbols.are_letters != inventory.is_letters:
                other = "letters" if inventory.is_letters else "phones"
                raise RecogError(
                    f"the symbols are {symbols}, but the phone layer ({layer.name}) is for "
                    f"{other}. Choose another --phone-layer."
                )
            kind = "symbols" if symbols.are_letters else "phone set"
            if (notice := f"{kind}: {symbols}; phone layer: {layer.name}") not in self._announced:
                self._announced.add(notice)
                log.info(notice)
        return inventory

    def _alphabet(self, table: ArcTable, symbols: Symbols, layer: LayerSource) -> tuple[str, ...]:
        """The letters to build a graph for.

        A matrix has all of its recognizer's. A lattice has only those that happen to occur, so it
        gets the layer's too, or the language model's, and shares its graph with other lattices.
        """
        if is_matrix(table) or not symbols.are_letters or layer.layer.phone_set != LETTERS:
            return symbols.alphabet
        letters, of_layer = set(symbols.alphabet), set(layer.layer.phones) - {PAUSE}
        if not letters <= of_layer:
            letters |= self._vocabulary.letters | {"'"}
        if any(map(str.isalpha, letters & of_layer)):
            letters |= of_layer
        return tuple(sorted(letters))

    @cached_property
    def _untrained(self) -> LayerSource:
        phonemes = self.parts.lexicon.treebank.alphabet.symbols
        return LayerSource(UNTRAINED, PhoneLayer((*phonemes, PAUSE), phone_set=OWN_PHONES))
