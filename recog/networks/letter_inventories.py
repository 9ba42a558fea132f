"""The inventories of a recognizer of letters, in which a word is heard as its own spelling."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from lattices.table import ArcTable
from recog._util.ragged import Ragged, offsets_of
from recog.model.parts import Parts
from recog.networks.inventory import CompiledLayer, Inventory, Paths, cached_layer
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_table import WordTable
from recog.phones.features import PAUSE
from recog.phones.script import NO_LETTERS, Script
from recog.search.compiler import Corrector
from recog.terminals.corrections import corrected, doubts_of, weighed_for_letters
from recog.terminals.exact import exact_scores, misspellings, scores_after_word, verbatim_weights
from recog.terminals.phone_layer import LETTERS, OWN_LETTER, LayerSource, PhoneLayer
from recog.terminals.scores import TerminalScores
from recog.terminals.weights import Weights

if TYPE_CHECKING:
    from recog.terminals.phone_tables import PhoneTables

# A misspelled word is a word token, but rare words show more of the spelling system.
_FREQUENCY_POWER = 0.6
_LEAST_WRITABLE_SHARE = 0.5
_LEAST_DOUBT = 0.25  # With less, corrections change too little to be worth their time.
_LONGEST_TEXT = 1e7  # A model's own n-gram does not tell its size without being read.


@dataclass(frozen=True, eq=False)
class LetterInventory(Inventory):
    """It also hears a word by its sound: as any spelling of its phonemes.

    Beside the lexicon's units it has two for each letter: inside a word, and at a word's start.
    """

    usual_mode = "open"
    discounts_varied_words = False

    @staticmethod
    def phone_tables(parts: Parts, layer: PhoneLayer, script: Script = NO_LETTERS) -> "PhoneTables":
        """The layer counts the lexicon's spellings too."""
        from recog.terminals.spelling_prior import with_lexicon_spellings

        counts = np.exp(_FREQUENCY_POWER * parts.entry_frequencies)
        layer = with_lexicon_spellings(layer, script.letters, parts.lexicon.treebank, counts)
        return Inventory.phone_tables(parts, layer, script)

    @classmethod
    def compile(cls, parts: Parts, layer: PhoneLayer, script: Script) -> CompiledLayer:
        """Phonemes are heard only if the lexicon has spelled them in these letters."""
        bank = parts.lexicon.treebank
        is_writable = np.array([set(c.letters) <= set(script.letters) for c in bank.columns])
        hears_phonemes = bool(is_writable[bank.rows.values].mean() > _LEAST_WRITABLE_SHARE)
        compiled = super().compile(parts, replace(layer, corrections=None), script)
        return compiled._replace(hears_phonemes=hears_phonemes)

    @property
    def letters(self) -> list[str]:
        """Those that a word's own spelling may have, in the order of their units."""
        return self.compiled.letters

    @cached_property
    def first_letter_unit(self) -> int:
        return self.unit_names.index(OWN_LETTER + self.letters[0])

    def spelling_of(self, units: Sequence[int]) -> str:
        return self.script.word("".join([self.unit_names[unit][1:] for unit in units]))

    def is_audible(self, words: WordTable) -> Flags:
        is_audible = self._is_heard_by_sound(words)
        is_audible[self.letters_of(words.spellings)[1]] = True
        return is_audible

    def paths(self, words: WordTable, places: Ints, *, variants: bool = True) -> Paths:
        by_sound = super().paths(words, places, variants=variants)
        return by_sound.joined(self._spelling_paths(words, places), 0)

    def morph_units(
        self, spellings: Sequence[str], columns: Ragged, is_initial: Flags, is_final: Flags
    ) -> Ragged:
        return self.letter_units(self.letters_of(spellings)[0], is_initial)

    def ways_of_morphs(self, spellings: Sequence[str]) -> list[int | None]:
        """A morph has one way, which is heard as its spelling."""
        return [int(self.script.can_spell(spelling)) for spelling in spellings]

    def _is_heard_by_sound(self, words: WordTable) -> Flags:
        """A derived word is heard only in its own spelling. So is an abbreviation: whoever writes
        `mister` does not mean `mr`.
        """
        sizes = np.fromiter(map(len, words.spellings), int, len(words.spellings))
        is_plain = (words.affixes < 0) & (words.units.lengths <= sizes + 1)
        return super()._is_heard_by_sound(words) & is_plain

    def _spelling_paths(self, words: WordTable, places: Ints) -> Paths:
        """Each word in its own letters.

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
        shares = np.where(words.is_rare[rows], np.log(totals) - words.priors[rows], 0)
        return Paths(letters, rows.astype(np.int32), shares.astype(np.float32))

    def letter_units(self, letters: Ragged, is_initial: Flags | bool) -> Ragged:
        """The units of rows of indices into `letters`, each of which may start a word."""
        units = self.first_letter_unit + 2 * letters.values
        units[letters.offsets[:-1]] += np.int32(is_initial)
        return letters._replace(values=units)

    def letters_of(self, spellings: Sequence[str]) -> tuple[Ragged, Ints]:
        """The words that `letters` can write, as indices into those; and their rows."""
        codes, offsets = self.script.spell_all(spellings)
        known = [ord(letter) for letter in self.letters]
        numbers = np.full(max(codes.max(initial=0), *known) + 1, -1, np.int32)
        numbers[known] = np.arange(len(known))
        letters = Ragged(numbers[codes], offsets)
        missing = np.diff(offsets_of(letters.values < 0)[letters.offsets])
        rows = np.flatnonzero((missing == 0) & (letters.lengths > 0))
        return letters.take(rows), rows


@dataclass(frozen=True, eq=False)
class ExactInventory(LetterInventory):
    """It has the letters' units alone, and reads no part of the model.

    Its `scores` allow for missing and extra letters, which a given word needs. A search that can
    make up any word does not.
    """

    vocabulary: Vocabulary

    @classmethod
    def of_vocabulary(cls, vocabulary: Vocabulary, source: LayerSource, script: Script) -> Self:
        compile = partial(_compiled_exactly, vocabulary, source, script)
        details = "exact", *vocabulary.key
        key, compiled = cached_layer(vocabulary.parts, source, script, compile, *details)
        return cls(vocabulary.parts, source, script, key, compiled, vocabulary)

    @cached_property
    def _misspellings(self) -> dict[str, dict[str, float]]:
        return dict(json.loads(self.compiled.misspellings))

    def paths(self, words: WordTable, places: Ints, *, variants: bool = True) -> Paths:
        """A word's `variants` are the misspellings that the layer has learned for it."""
        paths, learned = self._spelling_paths(words, places), self._misspellings if variants else {}
        others = [
            (text, row, gain + share)
            for row, gain in zip(paths.rows.tolist(), paths.shares.tolist(), strict=True)
            for text, share in learned.get(words.spellings[row], {}).items()
            if self.script.can_spell(text)
        ]
        if not others:
            return paths
        texts, rows, shares = zip(*others, strict=True)
        units = self.letter_units(self.letters_of(texts)[0], True)
        return paths.joined(Paths(units, np.array(rows, np.int32), np.array(shares, np.float32)), 0)

    def scores_in(self, mode: str) -> TerminalScores:
        return self.scores if mode == "words" else self._strict_scores

    @cached_property
    def _strict_scores(self) -> TerminalScores:
        return self.scorer("open")(self.weights)

    def scorer(self, mode: str) -> Callable[[Weights], TerminalScores]:
        """Only an n-gram's history keeps paths apart in a search. Without one, their letters do."""
        files = self.vocabulary.ngrams
        lacks_history = not files or any(file and file.is_binary for file in files)
        return partial(
            exact_scores, self.script, has_edits=mode == "words", keeps_spellings=lacks_history
        )

    def _corrector(self, mode: str) -> Corrector | None:
        network, familiar = self.compiled.corrections, self.compiled.familiar
        if not (network and familiar):
            return None
        weighed = weighed_for_letters(network, self.weights)

        def correct(table: ArcTable, excerpt: Floats | None, uncertainty: Floats) -> ArcTable:
            doubts = doubts_of(uncertainty, self.weights.usual_uncertainty)
            if not (doubts.max(initial=0) > _LEAST_DOUBT and familiar.includes(table)):
                return table
            return corrected(weighed, table, excerpt, doubts=doubts)

        return correct

    def suited(self, weights: Weights) -> Weights:
        return _suited(weights, self.vocabulary, self._entropy)

    @cached_property
    def _entropy(self) -> float:
        return letter_entropy(self.vocabulary, self.script)

    def input_weights(self, weights: Weights, mode: str) -> Weights:
        """The layer gives each letter its bonus, so the input's best path stays the greedy one."""
        return replace(weights.in_mode(mode), phone_bonus=0.0)


def _compiled_exactly(vocabulary: Vocabulary, source: LayerSource, script: Script) -> CompiledLayer:
    layer = source.layer
    weights = _suited(layer.weights, vocabulary, letter_entropy(vocabulary, script))
    scores = exact_scores(script, weights, has_edits=True)
    return CompiledLayer(
        scores=scores,
        sublexical_prediction=scores.prediction,
        terminals=[[], *([letter] for letter in script.letters), [PAUSE]],
        unit_names=[OWN_LETTER + letter for letter in script.letters for _ in range(2)],
        letters=[*script.letters],
        hears_phonemes=False,
        weights=asdict(weights),
        phone_set=LETTERS,
        misspellings=json.dumps(misspellings(layer) if vocabulary.model else {}),
        corrections=layer.corrections if vocabulary.has_words else None,
        familiar=layer.familiar,
        after_word=scores_after_word(scores, weights),
        delays=layer.delays,
    )


def _suited(weights: Weights, vocabulary: Vocabulary, entropy: float) -> Weights:
    if not vocabulary.ngrams:
        return verbatim_weights(weights, has_pieces=False)
    if not vocabulary.has_words:
        return verbatim_weights(weights, has_pieces=True).for_letters(entropy)
    weights = weights.for_ngram(vocabulary.entries)
    return replace(
        weights,
        phone_bonus=weights.phone_bonus + weights.exact_letter_bonus,
        word_bonus=weights.word_bonus + weights.exact_word_bonus,
    ).for_letters(entropy)


def letter_entropy(vocabulary: Vocabulary, script: Script) -> float:
    """In a text of as many tokens as the n-grams have entries, with each letter once more."""
    texts, scores = vocabulary.unigrams()
    letters = script.spell_all(texts)
    tokens = np.exp(scores, dtype=float) * min(vocabulary.entries, _LONGEST_TEXT)
    known = [ord(letter) for letter in script.letters]
    counts = np.bincount(letters.values, tokens.repeat(letters.lengths), max(known, default=0) + 1)
    shares = (counts[known] + 1) / (counts[known] + 1).sum()
    return float(-shares @ np.log(shares))
