"""A lexicon and a phone layer brought together: the units that every network is made of."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from lattices.table import ArcTable
from recog._util.cache import cached
from recog._util.memory import collector_paused
from recog._util.ragged import Ragged, offsets_of
from recog.hierarchy.units import Terminal
from recog.model.parts import Parts
from recog.networks.word_table import WordTable
from recog.phones.symbols import Symbols
from recog.search.compiler import LatticeCompiler
from recog.terminals.familiar import Familiar
from recog.terminals.frame_network import FrameNetwork
from recog.terminals.phone_layer import ENGLISH_PHONES, LETTERS, OWN_LETTER, LayerSource, PhoneLayer
from recog.terminals.scores import TerminalScores
from recog.terminals.weights import Weights

if TYPE_CHECKING:
    from recog.terminals.phone_tables import PhoneTables
    from recog.thesis.phones import SentenceParser

# A misspelled word is a word token, but rare words show more of the spelling system.
_FREQUENCY_POWER = 0.6
_LEAST_WRITABLE_SHARE = 0.5


class Paths(NamedTuple):
    """Ways to hear the rows of a WordTable: the units of each, its row, and its log share."""

    units: Ragged
    rows: Ints
    shares: Floats

    def joined(self, other: "Paths", first_row: int) -> "Paths":
        """With the paths of a table whose rows follow, from `first_row` on."""
        rows, shares = np.append(self.rows, first_row + other.rows), [self.shares, other.shares]
        return Paths(self.units.joined(other.units), rows, np.concatenate(shares))


class _Compiled(NamedTuple):
    """What decoding needs of a phone layer, in the types that the cache on disk holds."""

    scores: TerminalScores
    sublexical_prediction: Floats  # In place of that of the `scores`.
    terminals: list[list[str]]
    unit_names: list[str]
    letters: list[str]
    hears_phonemes: bool
    variants: str  # JSON rows of spelling, phonemes and WordVariants, which few runs need.
    weights: dict[str, Any]
    phone_set: str
    boundaries: FrameNetwork | None
    corrections: FrameNetwork | None
    familiar: Familiar | None  # None unless the layer has a plain one.


@dataclass(frozen=True, eq=False)
class Inventory:
    """The units of one lexicon, and how one phone layer hears each of them."""

    parts: Parts
    source: LayerSource
    alphabet: tuple[str, ...]  # The letters of the recognizer's table, for a layer of letters.
    key: list[object] | None  # Names it in the cache on disk, if all its sources are files.
    scores: TerminalScores
    terminals: tuple[Terminal, ...]
    # For each unit: its phoneme; OWN_LETTER and its letter; or nothing, if it is a skip.
    unit_names: list[str]
    letters: list[str]  # Those that a word's own spelling may have.
    weights: Weights
    _compiled: _Compiled

    @classmethod
    def of(cls, parts: Parts, source: LayerSource, alphabet: tuple[str, ...] = ()) -> "Inventory":
        key: list[object] | None = None
        if parts.key and isinstance(source.content, bytes):
            key = [parts.key, hashlib.sha256(source.content).hexdigest(), source.is_plain, alphabet]
        with collector_paused():
            compiled = cached(
                key,
                lambda: _compile(parts, source.layer, alphabet),
                _Compiled,
                TerminalScores,
                FrameNetwork,
                Familiar,
            )
        return cls(
            parts,
            source,
            alphabet,
            key,
            compiled.scores,
            tuple(map(tuple, compiled.terminals)),
            compiled.unit_names,
            compiled.letters,
            Weights(**compiled.weights),
            compiled,
        )

    @property
    def is_letters(self) -> bool:
        return self._compiled.phone_set == LETTERS

    def needs_plain_layer(self, table: ArcTable) -> bool:
        familiar = self._compiled.familiar
        return familiar is not None and not familiar.includes(table)

    @cached_property
    def thesis_parser(self) -> "SentenceParser":
        """For a layer of the thesis' kind, the parser of Meng (1995), chapter 7."""
        from recog.thesis.phones import SentenceParser

        return SentenceParser(self.source.layer.thesis or {})

    def scores_in(self, mode: str) -> TerminalScores:
        if mode == "sublexical":
            return self.scores._replace(prediction=self._compiled.sublexical_prediction)
        return self.scores

    def compiler(self, symbols: Symbols, mode: str, beam: float) -> LatticeCompiler:
        return self._compilers(symbols, mode, beam)

    @cached_property
    def _compilers(self) -> Callable[[Symbols, str, float], LatticeCompiler]:
        terminals, weights, compiled = self.terminals, self.weights, self._compiled
        is_english = compiled.phone_set == ENGLISH_PHONES

        @lru_cache(100)  # Each transcript has symbols of its own.
        def compiler(symbols: Symbols, mode: str, beam: float) -> LatticeCompiler:
            in_mode = weights.in_mode(mode)
            return LatticeCompiler(
                symbols,
                terminals,
                is_english,
                in_mode,
                beam,
                compiled.boundaries,
                compiled.corrections,
            )

        return compiler

    @cached_property
    def _variants(self) -> dict[str, dict[str, Any]]:
        """By spelling, and then by phonemes."""
        variants: dict[str, dict[str, Any]] = {}
        for spelling, phonemes, shares in json.loads(self._compiled.variants):
            variants.setdefault(spelling, {})[" ".join(phonemes)] = shares
        return variants

    def paths(self, words: WordTable, places: Ints, *, variants: bool = True) -> Paths:
        """The ways to hear each row: as its phonemes, as each of its learned `variants`, and in a
        layer of letters as its own spelling.

        `places` tells apart the rows that are for different places in the network.
        """
        rows = np.flatnonzero(self._is_heard_by_sound(words))
        shares = np.zeros(len(words.spellings))
        literals, literal_rows, literal_shares = [], [], []
        varied = self._variants if variants else {}
        for row in (row for row in rows.tolist() if words.spellings[row] in varied):
            phonemes = " ".join([self.unit_names[unit] for unit in words.units.row(row)])
            general, learned = varied[words.spellings[row]].get(phonemes, (0, ()))
            shares[row] = 0 if self.is_letters else general
            literals += [units for units, _ in learned]
            literal_shares += [share for _, share in learned]
            literal_rows += [row] * len(learned)
        units = words.units.take(rows).joined(Ragged.of(literals))
        shares, rows = np.append(shares[rows], literal_shares), np.append(rows, literal_rows)
        if self.is_letters:
            letters, spelled, gains = self._spelling_paths(words, places)
            units, rows = units.joined(letters), np.append(rows, spelled)
            shares = np.append(shares, gains)
        return Paths(units, rows.astype(np.int32), shares.astype(np.float32))

    def _is_heard_by_sound(self, words: WordTable) -> Flags:
        """In letters, a derived word is heard only in its own spelling. So is an abbreviation:
        whoever writes `mister` does not mean `mr`.
        """
        is_heard = (words.units.lengths > 0) & self._compiled.hears_phonemes
        if self.is_letters:
            sizes = np.fromiter(map(len, words.spellings), int, len(words.spellings))
            is_heard &= (words.affixes < 0) & (words.units.lengths <= sizes + 1)
        return is_heard

    def _spelling_paths(self, words: WordTable, places: Ints) -> tuple[Ragged, Ints, Floats]:
        """The units, row and log share of each spelling.

        A word's variants are neighbours, and have one spelling. If the word is rare, they have
        divided its probability, and the spelling has it all.
        """
        is_first = [a != b for a, b in zip(words.spellings, ["", *words.spellings], strict=False)]
        is_first = np.array(is_first, bool) | (np.diff(places, prepend=-1) != 0)
        letters, rows = self.letters_of(words.spellings)
        kept = np.flatnonzero(is_first[rows])
        letters = self.letter_units(letters.take(kept), True)
        rows, owners = rows[kept], np.cumsum(is_first)
        totals = np.bincount(owners, np.exp(words.priors, dtype=float))[owners[rows]]
        return letters, rows, np.where(words.is_rare[rows], np.log(totals) - words.priors[rows], 0)

    def letter_units(self, letters: Ragged, is_initial: Flags | bool) -> Ragged:
        """The units of rows of indices into `letters`, each of which may start a word."""
        units = len(self.parts.units.listed) + 2 * letters.values
        units[letters.offsets[:-1]] += np.int32(is_initial)
        return letters._replace(values=units)

    def letters_of(self, spellings: Sequence[str]) -> tuple[Ragged, Ints]:
        """The words that `letters` can write, as indices into those; and their rows."""
        codes, offsets = Ragged.of_text([spelling.replace("_", "") for spelling in spellings])
        known = [ord(letter) for letter in self.letters]
        numbers = np.full(max(codes.max(initial=0), *known) + 1, -1, np.int32)
        numbers[known] = np.arange(len(known))
        letters = Ragged(numbers[codes], offsets)
        missing = np.diff(offsets_of(letters.values < 0)[letters.offsets])
        rows = np.flatnonzero((missing == 0) & (letters.lengths > 0))
        return letters.take(rows), rows


def phone_tables(parts: Parts, layer: PhoneLayer, alphabet: Sequence[str] = ()) -> "PhoneTables":
    """A layer's distributions over a model's units. One of letters also counts the lexicon."""
    from recog.terminals.phone_tables import PhoneTables
    from recog.terminals.spelling_prior import with_lexicon_spellings

    bank = parts.lexicon.treebank
    if layer.phone_set == LETTERS:
        counts = np.exp(_FREQUENCY_POWER * parts.entry_frequencies)
        layer = with_lexicon_spellings(layer, alphabet, bank, counts)
    return PhoneTables(layer, parts.units.listed, bank.alphabet)


def _compile(parts: Parts, layer: PhoneLayer, alphabet: Sequence[str]) -> _Compiled:
    from recog.terminals.score_tables import terminal_scores

    tables, bank = phone_tables(parts, layer, alphabet), parts.lexicon.treebank
    hears_phonemes = True
    if layer.phone_set == LETTERS:  # The lexicon must have spelled its phonemes in these letters.
        is_writable = np.array([set(column.letters) <= set(alphabet) for column in bank.columns])
        hears_phonemes = bool(is_writable[bank.rows.values].mean() > _LEAST_WRITABLE_SHARE)
    return _Compiled(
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
        hears_phonemes=hears_phonemes,
        variants=json.dumps([(*word, shares) for word, shares in tables.variants.items()]),
        weights=asdict(layer.weights),
        phone_set=layer.phone_set,
        boundaries=layer.boundaries,
        corrections=layer.corrections,
        familiar=layer.familiar if layer.plain else None,
    )
