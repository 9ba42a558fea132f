"""A lexicon and a phone layer brought together: the units that every network is made of."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from lattices.table import ArcTable
from recog._util.cache import cached
from recog._util.memory import collector_paused
from recog._util.ragged import Ragged
from recog.hierarchy.units import Terminal
from recog.model.parts import Parts
from recog.networks.word_table import WordTable
from recog.phones.script import NO_LETTERS, Script
from recog.phones.symbols import Symbols
from recog.search.compiler import Corrector, LatticeCompiler
from recog.terminals.corrections import corrected
from recog.terminals.delays import Delays
from recog.terminals.familiar import Familiar
from recog.terminals.frame_network import FrameNetwork
from recog.terminals.gaps import NO_GAPS
from recog.terminals.phone_layer import ENGLISH_PHONES, OWN_LETTER, LayerSource, PhoneLayer
from recog.terminals.scores import TerminalScores
from recog.terminals.weights import Weights

if TYPE_CHECKING:
    from recog.terminals.phone_tables import PhoneTables
    from recog.thesis.phones import SentenceParser


class Paths(NamedTuple):
    """Ways to hear the rows of a WordTable: the units of each, its row, and its log share."""

    units: Ragged
    rows: Ints
    shares: Floats

    def joined(self, other: "Paths", first_row: int) -> "Paths":
        """With the paths of a table whose rows follow, from `first_row` on."""
        rows, shares = np.append(self.rows, first_row + other.rows), [self.shares, other.shares]
        return Paths(self.units.joined(other.units), rows, np.concatenate(shares))


class CompiledLayer(NamedTuple):
    """What decoding needs of a phone layer, in the types that the cache on disk holds."""

    scores: TerminalScores
    sublexical_prediction: Floats  # In place of that of the `scores`.
    terminals: list[list[str]]
    unit_names: list[str]
    letters: list[str]
    hears_phonemes: bool
    weights: dict[str, Any]
    phone_set: str
    # What was learned of single words. Few runs need it, so it stays JSON.
    variants: str = "[]"
    misspellings: str = "{}"  # Of an exact layer.
    boundaries: FrameNetwork | None = None
    corrections: FrameNetwork | None = None
    familiar: Familiar | None = None  # Of an exact layer, or of one that has a plain one.
    after_word: Floats | None = None  # Of an exact layer.
    delays: Delays | None = None


def cached_layer(
    parts: Parts,
    source: LayerSource,
    script: Script,
    compile: Callable[[], CompiledLayer],
    *details: object,
) -> tuple[list[object] | None, CompiledLayer]:
    """A compiled layer after its key in the cache on disk, if all its sources are files."""
    key: list[object] | None = None
    if parts.key and isinstance(source.content, bytes):
        digest = hashlib.sha256(source.content).hexdigest()
        key = [parts.key, digest, source.is_plain, script, *details]
    with collector_paused():
        types = CompiledLayer, TerminalScores, FrameNetwork, Familiar, Delays
        return key, cached(key, compile, *types)


@dataclass(frozen=True, eq=False)
class Inventory:
    """The units of one lexicon, and how one layer of phones hears each of them.

    The inventories of letters are in `letter_inventories.py`.
    """

    usual_mode: ClassVar[str] = "words"
    discounts_varied_words: ClassVar[bool] = True  # Whether variants take from a word's usual way.

    parts: Parts
    source: LayerSource
    script: Script  # The letters of the recognizer's table; none for phones.
    key: list[object] | None  # Names it in the cache on disk, if all its sources are files.
    compiled: CompiledLayer

    @classmethod
    def of(cls, parts: Parts, source: LayerSource, script: Script = NO_LETTERS) -> Self:
        key, compiled = cached_layer(
            parts, source, script, lambda: cls.compile(parts, source.layer, script)
        )
        return cls(parts, source, script, key, compiled)

    @staticmethod
    def phone_tables(parts: Parts, layer: PhoneLayer, script: Script = NO_LETTERS) -> "PhoneTables":
        """A layer's distributions over a model's units."""
        from recog.terminals.phone_tables import PhoneTables

        return PhoneTables(layer, parts.units.listed, parts.lexicon.treebank.alphabet)

    @classmethod
    def compile(cls, parts: Parts, layer: PhoneLayer, script: Script) -> CompiledLayer:
        from recog.terminals.score_tables import terminal_scores

        tables = cls.phone_tables(parts, layer, script)
        return CompiledLayer(
            scores=terminal_scores(tables, layer.weights.in_mode("words")),
            sublexical_prediction=terminal_scores(
                tables, layer.weights.in_mode("sublexical")
            ).prediction,
            terminals=[list(terminal) for terminal in tables.terminals],
            unit_names=[
                *(unit.phoneme for unit in tables.units),
                *(OWN_LETTER + letter for letter in tables.letters for _ in range(2)),
                *(phoneme for phoneme, _ in tables.literals),
            ],
            letters=tables.letters,
            hears_phonemes=True,
            variants=json.dumps([(*word, shares) for word, shares in tables.variants.items()]),
            weights=asdict(layer.weights),
            phone_set=layer.phone_set,
            boundaries=layer.boundaries,
            corrections=layer.corrections,
            familiar=layer.familiar if layer.plain else None,
            delays=layer.delays,
        )

    @property
    def scores(self) -> TerminalScores:
        return self.compiled.scores

    @cached_property
    def terminals(self) -> tuple[Terminal, ...]:
        return tuple(map(tuple, self.compiled.terminals))

    @property
    def unit_names(self) -> list[str]:
        """For each unit: its phoneme; OWN_LETTER and its letter; or nothing, if it is a skip."""
        return self.compiled.unit_names

    @cached_property
    def weights(self) -> Weights:
        return Weights(**self.compiled.weights)

    @property
    def hears_phonemes(self) -> bool:
        """Whether a word needs its pronunciations here."""
        return self.compiled.hears_phonemes

    def needs_plain_layer(self, table: ArcTable) -> bool:
        familiar = self.compiled.familiar
        return familiar is not None and not familiar.includes(table)

    @cached_property
    def thesis_parser(self) -> "SentenceParser":
        """For a layer of the thesis' kind, the parser of Meng (1995), chapter 7."""
        from recog.thesis.phones import SentenceParser

        return SentenceParser(self.source.layer.thesis or {})

    def scores_in(self, mode: str) -> TerminalScores:
        if mode == "sublexical":
            return self.scores._replace(prediction=self.compiled.sublexical_prediction)
        return self.scores

    def scorer(self, mode: str) -> Callable[[Weights], TerminalScores]:
        """What gives `scores_in` a mode under other weights."""
        from recog.terminals.score_tables import terminal_scores

        tables = self.phone_tables(self.parts, self.source.layer, self.script)
        return lambda weights: terminal_scores(tables, weights.in_mode(mode))

    def with_weights(self, weights: Weights) -> Self:
        """For the network and the input. The terminals' scores stay as they are."""
        compiled = self.compiled._replace(weights=asdict(weights))
        return replace(self, key=self.key and [*self.key, weights], compiled=compiled)

    def suited(self, weights: Weights) -> Weights:
        """What some weights of its layer become here."""
        return weights

    def input_weights(self, weights: Weights, mode: str) -> Weights:
        """Those with which the input is compiled."""
        return weights.in_mode(mode)

    def _corrector(self, mode: str) -> Corrector | None:
        if not (network := self.compiled.corrections):
            return None
        scale = self.input_weights(self.weights, mode).acoustic_scale
        return lambda table, excerpt, _: (
            corrected(network, table, excerpt, scale) if network.reads(table) else table
        )

    def compiler(self, symbols: Symbols, mode: str, beam: float) -> LatticeCompiler:
        return self._compilers(symbols, mode, beam)

    @cached_property
    def _compilers(self) -> Callable[[Symbols, str, float], LatticeCompiler]:
        terminals, weights, compiled = self.terminals, self.weights, self.compiled
        is_english = compiled.phone_set == ENGLISH_PHONES

        @lru_cache(100)  # Each transcript has symbols of its own.
        def compiler(symbols: Symbols, mode: str, beam: float) -> LatticeCompiler:
            return LatticeCompiler(
                symbols,
                terminals,
                is_english,
                self.input_weights(weights, mode),
                beam,
                compiled.boundaries,
                self._corrector(mode),
                compiled.after_word,
            )

        return compiler

    @cached_property
    def _variants(self) -> dict[str, dict[str, Any]]:
        """By spelling, and then by phonemes."""
        variants: dict[str, dict[str, Any]] = {}
        for spelling, phonemes, shares in json.loads(self.compiled.variants):
            variants.setdefault(spelling, {})[" ".join(phonemes)] = shares
        return variants

    def paths(self, words: WordTable, places: Ints, *, variants: bool = True) -> Paths:
        """The ways to hear each row: as its phonemes, and as each of its learned `variants`.

        `places` tells apart the rows that are for different places in the network.
        """
        rows = np.flatnonzero(self._is_heard_by_sound(words))
        shares = np.zeros(len(words.spellings))
        literals, literal_rows, literal_shares = [], [], []
        varied = self._variants if variants else {}
        for row in (row for row in rows.tolist() if words.spellings[row] in varied):
            phonemes = " ".join([self.unit_names[unit] for unit in words.units.row(row)])
            general, learned = varied[words.spellings[row]].get(phonemes, (0, ()))
            shares[row] = general * self.discounts_varied_words
            literals += [units for units, _ in learned]
            literal_shares += [share for _, share in learned]
            literal_rows += [row] * len(learned)
        units = words.units.take(rows).joined(Ragged.of(literals))
        shares, rows = np.append(shares[rows], literal_shares), np.append(rows, literal_rows)
        return Paths(units, rows.astype(np.int32), shares.astype(np.float32))

    def is_audible(self, words: WordTable) -> Flags:
        """Whether each row has any of those ways."""
        return self._is_heard_by_sound(words)

    def _is_heard_by_sound(self, words: WordTable) -> Flags:
        return (words.units.lengths > 0) & self.hears_phonemes

    def spelling_of(self, units: Sequence[int]) -> str | None:
        """The word that a new word's units spell, if they are letters."""
        return None

    @cached_property
    def untimed_scores(self) -> TerminalScores:
        return self.scores._replace(gaps=NO_GAPS)

    def ways_of_morphs(self, spellings: Sequence[str]) -> list[int | None]:
        """How many of each morph's pronunciations to tell apart; None for all."""
        return [None] * len(spellings)

    def morph_units(
        self, spellings: Sequence[str], columns: Ragged, is_initial: Flags, is_final: Flags
    ) -> Ragged:
        """The units of some morphs, which have these columns of the lexicon's treebank."""
        bank = self.parts.lexicon.treebank
        return self.parts.units.of_rows(bank.columns, columns, is_initial, is_final)
