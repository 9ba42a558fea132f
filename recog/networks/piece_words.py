"""Words of any letters, under an n-gram of subwords or characters, or under no n-gram at all.

The input says where words end. Inside a word, the search finds the likeliest cut into the n-gram's
pieces, and asks for each as it ends.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog.lm.language_model import LanguageModel, no_grammar
from recog.lm.ngram import END, START, UNKNOWN
from recog.lm.reading import COLUMNS, NGramFile
from recog.model.parts import Parts
from recog.networks.bare_vocabulary import BareVocabulary
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory, Paths
from recog.networks.word_network import Edges, Labels, WordNetwork
from recog.networks.word_table import Pronunciations, WordTable
from recog.phones.pieces import written_texts
from recog.phones.script import Script, plain_texts
from recog.search.network import BETWEEN_WORDS, NO_TOKEN
from recog.terminals.exact import UNSPACED_JOIN

# Without an n-gram any letters are free, so a listed word earns about what they would have cost
# under one: a share of a uniform choice for each letter, and for so many more.
_SHARE_OF_UNIFORM, _LETTERS_FOR_A_WORD = 1 / 3, 3


class Piece(NamedTuple):
    """One use of some letters: where in a word they stand, and what the n-gram is asked then."""

    letters: str
    is_initial: bool
    is_final: bool
    names: tuple[str, ...]
    prior: float = 0.0  # The share of UNKNOWN, for a letter that the n-gram lacks.

    @property
    def token(self) -> str:
        """Its name in the language model. No token of an n-gram starts with a space."""
        return " ".join(("", *self.names))


class PieceVocabulary(BareVocabulary):
    """It has no words. Without `ngrams`, it gives every string of letters the same score.

    `columns` are the `plain_texts` of the recognizer's table, which an n-gram may have by number.
    """

    def __init__(
        self,
        parts: Parts,
        ngrams: Sequence[NGramFile],
        share: float,
        script: Script,
        columns: Sequence[str] = (),
    ) -> None:
        super().__init__(parts, ngrams, share)
        self._files, self._script, self._columns = ngrams, script, columns

    @property
    def key(self) -> list[object]:
        return [*super().key, self._columns]

    @property
    def has_words(self) -> bool:
        return False

    @cached_property
    def unlisted_words(self) -> list[str]:
        return []

    @cached_property
    def language(self) -> LanguageModel:
        if not self._files:
            return no_grammar()
        uses = {piece.token: piece.names for piece in self.pieces}
        return LanguageModel(*(f.ngram() for f in self._files), share=self.share, spelled=uses)

    def table_of(
        self,
        words: Sequence[str],
        guesses: int,
        given: Pronunciations | None = None,
        *,
        quickly: bool = False,
    ) -> WordTable:
        script, bonuses = self._script, []
        cost = 0 if self._files else _SHARE_OF_UNIFORM * math.log(len(script.letters) + 1)
        for letters in map(script.spell, words):
            cuts = 2 * any(map(script.needs_no_space, letters[:1]))
            bonuses.append(cost * (len(letters) + _LETTERS_FOR_A_WORD) - cuts * UNSPACED_JOIN)
        return WordTable.of_spellings(words).with_columns(bonuses=bonuses)

    def token_of(self, piece: Piece) -> int:
        return self.language.index[piece.token] if self._files else NO_TOKEN

    def unigram(self, piece: Piece) -> float:
        return self.language.unigrams.item(self.token_of(piece)) + piece.prior

    def unigrams(self) -> tuple[list[str], Floats]:
        pieces = self.pieces if self._files else []
        return [piece.letters for piece in pieces], np.array([*map(self.unigram, pieces)])

    def cuts(self, word: str) -> Iterator[tuple[int, int, Piece]]:
        """Each piece that a word may have, with its start and stop, in the order of the starts."""
        letters = self._script.spell(word)
        for start in range(len(letters)):
            for stop in range(start + 1, min(start + self._longest, len(letters)) + 1):
                use = letters[start:stop], start == 0, stop == len(letters)
                yield from ((start, stop, piece) for piece in self._by_use.get(use, ()))

    @cached_property
    def _by_use(self) -> dict[tuple[str, bool, bool], list[Piece]]:
        pieces: dict[tuple[str, bool, bool], list[Piece]] = {}
        for piece in self.pieces:
            pieces.setdefault(piece[:3], []).append(piece)
        return pieces

    @cached_property
    def _longest(self) -> int:
        return max(len(piece.letters) for piece in self.pieces)

    @cached_property
    def pieces(self) -> list[Piece]:
        """All that words are made of. They can spell any string of the script's letters."""
        texts, script = self._texts(), self._script
        spaces = [name for name, text in texts.items() if text.isspace()]
        letters = {
            name: script.spell(text.strip())
            for name, text in texts.items()
            if text.strip() and script.can_spell(text.strip())
        }
        # A word's edge is written at its start or at its end: in the piece, or as a piece.
        opening = sum(texts[name].startswith(" ") for name in letters)
        closing = sum(texts[name].endswith(" ") for name in letters)
        edge = (spaces[0],) if spaces else (UNKNOWN,) * bool(opening or closing)
        before, after = (edge, ()) if opening > closing else ((), edge)

        def uses(letters: str, text: str, name: str, prior: float = 0.0) -> Iterator[Piece]:
            starts = {True: ()} if text[0] == " " else {False: (), True: before}
            ends = {True: ()} if text[-1] == " " else {False: (), True: after}
            is_spaced = not script.needs_no_space(letters[0])
            for is_initial, first in starts.items():
                for is_final, last in ends.items():
                    names = *first * is_spaced, name, *last * is_spaced
                    yield Piece(letters, is_initial, is_final, names, prior)

        pieces = [use for name in letters for use in uses(letters[name], texts[name], name)]
        covered = {letters[name] for name in letters if " " not in texts[name]}
        missing = [letter for letter in script.letters if letter not in covered]
        prior = -math.log(len(missing) + 1) * bool(self._files)
        return pieces + [use for c in missing for use in uses(c, c, UNKNOWN, prior)]

    def _texts(self) -> dict[str, str]:
        """The plain text of each of the n-grams' tokens, the likeliest first."""
        texts: dict[str, str] = {}
        for file in self._files:
            order = np.argsort(-file.ngram().unigrams, kind="stable").tolist()
            names = [n for i in order if (n := file.vocabulary[i]) not in (START, END, UNKNOWN)]
            if file.unit == COLUMNS:
                texts |= {n: self._columns[int(n)] for n in names if int(n) < len(self._columns)}
            else:
                texts |= zip(names, plain_texts(written_texts(names)), strict=True)
        return texts


def piece_network(inventory: Inventory, vocabulary: PieceVocabulary) -> WordNetwork:
    """A loop over words, which leaves state 0 and comes back to it. State 1 is inside one."""
    builder, pieces, scale = NetworkBuilder(), vocabulary.pieces, inventory.weights.language_scale
    builder.add_states(1, BETWEEN_WORDS)
    inside = builder.add_states(1)
    is_initial = np.array([piece.is_initial for piece in pieces])
    is_final = np.array([piece.is_final for piece in pieces])
    tokens = np.array([*map(vocabulary.token_of, pieces)])
    table = WordTable.of_spellings([piece.letters for piece in pieces])
    table = table.with_columns(tokens=tokens, is_new=is_final)
    units = inventory.morph_units(table.spellings, table.units, is_initial, is_final)
    edges = Edges(
        np.where(is_initial, 0, inside),
        np.where(is_final, 0, inside),
        scale * np.array([piece.prior for piece in pieces]),
        scale * np.where(tokens == NO_TOKEN, 0, vocabulary.language.unigrams[tokens]),
    )
    labels = Labels(builder, inventory)
    labels.add_paths(table, Paths(units, np.arange(len(pieces)), np.zeros(len(pieces))), edges)
    builder.add_backoffs(0, builder.next_state, 0.0)  # Into the extension, for hot words.
    return labels.finish()
