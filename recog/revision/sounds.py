"""How the words of a draft and of its lists sound, as units and as strings that can be compared."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import groupby

import numpy as np

from lattices.kernels import Ints
from lattices.table import ArcTable
from recog._util.ragged import Ragged
from recog.networks.extra_words import Phrase
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_table import Pronunciations
from recog.phones.symbols import Symbols
from recog.search.lattice import CompiledLattice
from recog.terminals.phone_layer import ENGLISH_PHONES

_WAYS = 3  # To say a listed phrase.
_LETTERS = re.compile(r"[A-Za-z]+")
_PART = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_INITIALS = re.compile(r"[A-Z]{1,5}|[b-df-hj-np-tv-xz]{2,3}")


class Sounds:
    """The pronunciations of some words under the layer for drafts.

    In a string of sounds, each character is a phoneme: its code is that of the phoneme's terminal.
    """

    def __init__(self, inventory: Inventory, vocabulary: Vocabulary, given: Pronunciations) -> None:
        self.inventory, self._vocabulary, self._given = inventory, vocabulary, given
        self._phones = tuple(terminal[0] for terminal in inventory.terminals if len(terminal) == 1)
        self._characters = {phone: chr(number) for number, phone in enumerate(self._phones, 1)}
        self._of_units = [self._characters.get(name, "") for name in inventory.unit_names]
        self._ways: dict[str, list[list[int]]] = {}
        self.chance = -math.log(len(self._phones))  # Of a phoneme, where no word is known.
        self.of = cache(self._of)

    def learn(self, words: Iterable[str]) -> None:
        """Pronounce some words. The user's own pronunciation of one comes first."""
        if not (new := [word for word in dict.fromkeys(words) if word not in self._ways]):
            return
        table = self._vocabulary.table_of(new, _WAYS, self._given, quickly=True)
        units, offsets = (array.tolist() for array in table.units)
        for row in np.argsort(table.entries >= 0, kind="stable").tolist():
            way = units[offsets[row] : offsets[row + 1]]
            self._ways.setdefault(table.spellings[row], []).append(way)

    def _of(self, words: tuple[str, ...]) -> str:
        """The usual sounds of some words, or none if any cannot be pronounced. Where one word
        ends as the next starts, that is said once.
        """
        ways = [self._ways[word][0] for word in words]
        sounds = groupby(self._of_units[unit] for way in ways for unit in way)
        return "".join([sound for sound, _ in sounds]) if all(ways) else ""

    def named(self, *phonemes: str) -> set[str]:
        return {self._characters[name] for name in phonemes if name in self._characters}

    def ways(self, phrases: Sequence[Phrase]) -> tuple[Ragged, list[int]]:
        """The units of a few ways to say each phrase, and for each way the phrase's number."""
        rows, owners = [], []
        for number, phrase in enumerate(phrases):
            for words in self._wordings(phrase):
                choices = [self._ways[word] for word in words]
                for way in range(min(max(map(len, choices)), _WAYS) if self.of(words) else 0):
                    rows.append(
                        [
                            unit
                            for variants in choices
                            for unit in variants[min(way, len(variants) - 1)]
                        ]
                    )
                    owners.append(number)
        return Ragged.of(rows), owners

    def _wordings(self, phrase: Phrase) -> list[tuple[str, ...]]:
        """A coined word may also be said in parts, as `MySQL` and `Node.js` are."""
        if not phrase.written:
            return [phrase.words]
        parts = {run.lower(): _spoken_parts(run) for run in _LETTERS.findall(phrase.written)}
        first, *others = phrase.words
        said = first, *(word for word in others if word != "dot" or word in parts)
        in_parts = tuple(part for word in said for part in parts.get(word, [word]))
        if in_parts == phrase.words:
            return [phrase.words]
        self.learn(in_parts)
        return [phrase.words, in_parts]

    def lattice(self, codes: Ints) -> CompiledLattice:
        """The input of a search, for a string of sounds. Node n lies before the nth."""
        nodes, scores = np.arange(len(codes) + 1, dtype=np.int32), np.zeros(len(codes))
        arcs = nodes[:-1], nodes[1:], codes - 1, scores, scores
        table = ArcTable("", self._phones, *arcs, np.full(len(nodes), np.nan), 0, len(codes))
        is_english = self.inventory.compiled.phone_set == ENGLISH_PHONES
        phonemes = () if is_english else self.inventory.parts.lexicon.treebank.alphabet.symbols
        symbols = Symbols.of_table(self._phones, {}, phonemes)
        return self.inventory.compiler(symbols, "words", math.inf).compile(table)


def _spoken_parts(written: str) -> list[str]:
    """A capital starts a part. A short one in capitals, or without a vowel, is spelled out."""
    parts = _PART.findall(written)
    return [piece.lower() for p in parts for piece in (p if _INITIALS.fullmatch(p) else [p])]
