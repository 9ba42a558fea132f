"""Pronouncing, spelling and parsing any input: the lexicon first, then a letter layer."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np

from recog.errors import RecogError, log
from recog.letters.letter_layer import PRONOUNCE, SPELL, Generated, LetterLayer
from recog.lexicon.entries import LONGEST_WORD
from recog.lexicon.lexicon import Lexicon
from recog.lexicon.tree import ParseTree, tree_of_letters
from recog.lm.ngram import NGram
from recog.phones import sets
from recog.phones.features import split_stress, without_stress
from recog.phones.ipa import TONE_MARK, as_written
from recog.phones.script import is_sign
from recog.phones.words import bare_word, normal_spelling
from recog.text.tokenizer import Tokenizer

METHODS = ("smoothed", "thesis")
Item = TypeVar("Item", bound=Sequence[str])

# Letters that Unicode does not take apart.
_PLAIN_LETTERS = {
    "ß": "ss",
    "æ": "ae",
    "œ": "oe",
    "ø": "o",
    "ł": "l",
    "đ": "d",
    "ð": "th",
    "þ": "th",
    "ı": "i",
}
# The share of the confidence that generated answers get, after the lexicon's own.
_BESIDE_THE_LEXICON = 0.02
_QUICKLY = "quickly"


@dataclass(frozen=True)
class Answer:
    """One pronunciation or spelling. `text` is what was asked for: the phonemes, or the letters."""

    text: str
    confidence: float
    spelling: str
    phonemes: tuple[str, ...]
    listed: bool  # In the lexicon, as opposed to generated.
    _parse: Callable[[str, Sequence[str]], ParseTree] = field(repr=False, compare=False)

    @property
    def tree(self) -> ParseTree:
        return self._parse(self.spelling, self.phonemes)


def readable(word: str, letters: set[str]) -> tuple[list[str], dict[str, str]]:
    """Return a word's parts in known letters, and what each unknown character was read as."""
    if word.isalpha() and letters.issuperset(word):
        return [word], {}
    replaced = {}
    for character in word:
        if character not in letters and character not in "_-":
            plain = (
                _PLAIN_LETTERS.get(character) or unicodedata.normalize("NFKD", character).lower()
            )
            replaced[character] = "".join(letter for letter in plain if letter in letters)
    parts = re.split("[-_]", word.translate(str.maketrans(replaced)) if replaced else word)
    return [part for part in parts if part], replaced


def report_unseen(word: str, replaced: dict[str, str]) -> None:
    if replaced:
        fates = (
            f"{c!r} ({f'read as {p!r}' if p else 'not pronounced'})" for c, p in replaced.items()
        )
        log.warning(f"{word!r} has characters that training never saw: {', '.join(fates)}")


class Generator(Protocol):
    """A model that pronounces and spells, as `LetterLayer.generate` does."""

    def generate(
        self, way: str, inputs: Sequence[Sequence[str]], nbest: int
    ) -> list[list[Generated]]: ...


class Trained(Protocol):
    """The parts of a model that are read only if an answer needs them."""

    @property
    def letters(self) -> LetterLayer: ...
    @property
    def thesis_letters(self) -> Generator: ...
    @property
    def word_ngram(self) -> NGram: ...
    @property
    def about(self) -> dict[str, str]: ...


class Answerer:
    """What stands behind a Model's `pronounce`, `spell` and `parse`."""

    def __init__(self, lexicon: Lexicon, trained: Trained) -> None:
        self._lexicon, self._trained = lexicon, trained
        self._bank = self._lexicon.treebank

    @cached_property
    def letters(self) -> set[str]:
        """Those that the letter layer has seen."""
        columns = self._lexicon.trained_treebank.columns
        return {letter for column in columns for letter in column.letters}

    def _generate(
        self, way: str, inputs: Sequence[Sequence[str]], nbest: int, method: str
    ) -> list[list[Generated]]:
        if not inputs:
            return []
        if method == _QUICKLY:
            return self._trained.letters.generate_quickly(inputs, nbest)
        layer: Generator = (
            self._trained.thesis_letters if method == "thesis" else self._trained.letters
        )
        return layer.generate(way, inputs, nbest)

    def _spoken(self, word: str) -> str:
        """The word with its numbers and signs written out: `mp3` is `mp_three`.

        A number that cannot be spoken leaves nothing. A sign that cannot be stays.
        """
        if word.isalpha():
            return word
        signs = filter(is_sign, word)
        if all(self._has_digits if sign.isdecimal() else sign in self.letters for sign in signs):
            return word
        text = word.replace("_", " ")
        tokens = Tokenizer(self._trained.about["language"]).tokens(text)
        parts = [part for start, end, words in tokens for part in words or [text[start:end]]]
        if any(map(str.isdecimal, "".join(parts))):
            return ""
        # Alone among numbers and signs, `a` is the letter's name.
        return "_".join(
            f"{p}." if len(p) == 1 and f"{p}." in self._bank.index else p for p in parts
        )

    def unseen_letters(self, word: str) -> dict[str, str]:
        """What each character of a word that training never saw is read as."""
        return readable(self._spoken(word), self.letters)[1]

    @cached_property
    def _has_digits(self) -> bool:
        """Whether digits are ordinary letters here, as in a romanization with tone numbers."""
        return 20 * sum(any(map(str.isdigit, word)) for word in self._bank.words[::7]) > len(
            self._bank.words[::7]
        )

    def _generate_words(
        self, words: Sequence[str], nbest: int, method: str, use_lexicon: bool
    ) -> list[list[Generated]]:
        """Generated pronunciations. The parts of a hyphenated word are pronounced one by one."""
        spoken = [self._spoken(word) for word in words]
        parts = [readable(text, self.letters)[0] for text in spoken]
        known = {
            part: [Generated(part, self._bank.tree(entries[0]).phonemes, 1.0)]
            for word, text, word_parts in zip(words, spoken, parts, strict=True)
            for part in word_parts
            if (use_lexicon or text != word)
            and part != word
            and (entries := self._bank.entries(part))
        }
        wanted = list(
            {part: None for word_parts in parts for part in word_parts if part not in known}
        )
        known |= zip(wanted, self._generate(PRONOUNCE, wanted, nbest, method), strict=True)
        results = []
        for word, word_parts in zip(words, parts, strict=True):
            if word_parts == [word]:
                results.append([a for a in known[word] if a.phonemes])
                continue
            joined = [Generated(word, (), 1.0)]
            for answers in filter(None, (known[part] for part in word_parts)):
                pairs = itertools.product(joined, answers)
                joined = [
                    Generated(word, a.phonemes + b.phonemes, a.confidence * b.confidence)
                    for a, b in pairs
                ]
                joined = sorted(joined, key=lambda answer: -answer.confidence)[:nbest]
            results.append([answer for answer in joined if answer.phonemes])
        return results

    def guess(
        self, words: Sequence[str], nbest: int, *, quickly: bool = False
    ) -> list[list[tuple[str, ...]]]:
        """Generated phonemes, without remarks. A word that is too long gets none.

        `quickly` leaves the rescoring out.
        """
        generated = self.weighted_guesses(words, nbest, quickly=quickly)
        return [[answer.phonemes for answer in answers] for answers in generated]

    def weighted_guesses(
        self, words: Sequence[str], nbest: int, *, quickly: bool = False
    ) -> list[list[Generated]]:
        words = [word if len(word) <= LONGEST_WORD else "" for word in words]
        return self._generate_words(words, nbest, _QUICKLY if quickly else "smoothed", True)

    def pronounce(
        self, words: Sequence[str], most: int | None, generate: bool, method: str
    ) -> list[list[Answer]]:
        _check(words, nbest := 1 if most is None else most, method)
        words = [check_length(bare_word(word, self._bank.index)) for word in words]
        listed = [[] if generate else self._listed(self._bank.entries(word)) for word in words]
        short = [word for word, entries in zip(words, listed, strict=True) if len(entries) < nbest]
        for word in short:
            report_unseen(word, self.unseen_letters(word))
        generated = dict(
            zip(short, self._generate_words(short, nbest, method, not generate), strict=True)
        )
        return [
            self._answers(PRONOUNCE, entries, generated.get(word, []), nbest)[:most]
            for word, entries in zip(words, listed, strict=True)
        ]

    def phonemes_of(self, text: str | Sequence[str]) -> tuple[str, ...]:
        """Check phonemes as a user typed them, and write them as the lexicon does."""
        alphabet = self._bank.alphabet
        symbols = alphabet.by_name
        typed = unicodedata.normalize("NFC", text).split() if isinstance(text, str) else text
        typed = self.with_tones(typed)
        unknown = [phoneme for phoneme in typed if alphabet.name(phoneme) not in symbols]
        if unknown and (translated := sets.as_phonemes(typed, alphabet)):
            typed, unknown = translated, []
        if unknown or not typed:
            fault = f"the unknown phoneme {unknown[0][:30]!r}" if unknown else "no phonemes"
            raise RecogError(
                f"{' '.join(typed)[:80]!r} has {fault}. "
                f"Write this model's, with spaces between them: {' '.join(alphabet.symbols)}"
            )
        check_length(typed)
        return tuple(
            symbols[alphabet.name(phoneme)] + split_stress(phoneme)[1] for phoneme in typed
        )

    def spell(
        self, pronunciations: Sequence[str], most: int | None, generate: bool, method: str
    ) -> list[list[Answer]]:
        _check(pronunciations, nbest := 1 if most is None else most, method)
        inputs = [self.phonemes_of(text) for text in pronunciations]
        listed = [[] if generate else self._homophones(phonemes) for phonemes in inputs]
        short = [
            without_stress(p)
            for p, homophones in zip(inputs, listed, strict=True)
            if len(homophones) < nbest
        ]
        generated = dict(zip(short, self._generate(SPELL, short, nbest, method), strict=True))
        results = []
        for phonemes, homophones in zip(inputs, listed, strict=True):
            answers = generated.get(without_stress(phonemes), [])
            if phonemes != without_stress(phonemes):
                answers = [answer._replace(phonemes=phonemes) for answer in answers]
            results.append(self._answers(SPELL, homophones, answers, nbest)[:most])
        return results

    def _listed(self, entries: Sequence[int], weights: Sequence[float] = ()) -> list[Generated]:
        """Some entries as answers, heaviest first."""
        shares = np.array(weights or self._bank.weights[list(entries)], float)
        answers = [
            Generated(self._bank.word(entry), self._bank.tree(entry).phonemes, float(share))
            for entry, share in zip(entries, shares / (shares.sum() or 1), strict=True)
        ]
        return sorted(answers, key=lambda answer: -answer.confidence)

    def _homophones(self, phonemes: tuple[str, ...]) -> list[Generated]:
        """The listed words by frequency. One whose stress is not as given comes after."""
        entries = self._bank.homophones(phonemes)
        scores = self._trained.word_ngram.word_scores([self._bank.word(entry) for entry in entries])
        best: dict[str, tuple[float, int]] = {}
        for entry, score in zip(entries, scores.tolist(), strict=True):
            listed = self._bank.tree(entry).phonemes
            agrees = all(b.startswith(a) for a, b in zip(phonemes, listed, strict=True))
            word, weight = self._bank.word(entry), np.exp(score) * (1 if agrees else 1e-3)
            best[word] = max(best.get(word, (0.0, 0)), (weight, entry))
        return self._listed([e for _, e in best.values()], [w for w, _ in best.values()])

    def _answers(
        self, way: str, listed: list[Generated], generated: list[Generated], nbest: int
    ) -> list[Answer]:
        """The listed answers, and then such generated ones as differ from them."""

        def key(answer: Generated) -> object:
            return answer.letters if way == SPELL else without_stress(answer.phonemes)

        if listed:
            ceiling = min(_BESIDE_THE_LEXICON, listed[-1].confidence)
            taken = set(map(key, listed))
            generated = [
                answer._replace(confidence=answer.confidence * ceiling)
                for answer in generated
                if key(answer) not in taken
            ][: max(nbest - len(listed), 0)]
        left = 1 - sum(answer.confidence for answer in generated) if listed else 1
        return [
            Answer(
                letters if way == SPELL else " ".join(written),
                share * (left if is_listed else 1),
                letters,
                written,
                is_listed,
                self._tree,
            )
            for answers, is_listed in ((listed, True), (generated, False))
            for letters, phonemes, share in answers
            for written in [as_written(phonemes)]
        ]

    def _tree(self, word: str, phonemes: Sequence[str]) -> ParseTree:
        return self._lexicon.parse(word, self.with_tones(phonemes))

    def with_tones(self, phonemes: Sequence[str]) -> list[str]:
        """From phonemes as the lexicon's file writes them to those of its trees."""
        return [
            phoneme + TONE_MARK * (phoneme + TONE_MARK in self._bank.alphabet.by_name)
            for phoneme in phonemes
        ]

    def any_tree(self, word: str, phonemes: Sequence[str] = ()) -> ParseTree:
        """The tree of a recognized word. If it cannot be pronounced, that has only its letters."""
        phonemes = phonemes or next(iter(self.guess([word], 1)[0]), ())
        if phonemes and len(word) <= LONGEST_WORD:
            return self._lexicon.parse(word, phonemes, quickly=True)
        return tree_of_letters(word)

    def parse(self, word: str, phonemes: str | None) -> ParseTree:
        if phonemes is not None and word.strip():
            spelling = check_length(normal_spelling(word))
            return self._lexicon.parse(spelling, self.phonemes_of(phonemes))
        answers = self.pronounce([word], 1, False, "smoothed")[0]
        if not answers:
            raise nothing_to_pronounce(word)
        return answers[0].tree


def nothing_to_pronounce(word: str) -> RecogError:
    return RecogError(f"{word!r} has no letter that this model can pronounce. Write it out.")


def check_method(method: str) -> None:
    if method not in METHODS:
        raise RecogError(f"there is no method {method!r}. Choose from {', '.join(METHODS)}.")


def check_length(symbols: Item) -> Item:
    if len(symbols) > LONGEST_WORD:
        raise RecogError(
            f"{''.join(symbols[:20])!r}... has over {LONGEST_WORD} symbols. Give single words."
        )
    return symbols


def _check(items: Sequence[str], nbest: int, method: str) -> None:
    if isinstance(items, str):
        raise RecogError("a single string was given where a list is expected. Put it in a list.")
    if not 1 <= nbest <= 1000:
        raise RecogError(f"nbest is {nbest}. Ask for between 1 and 1000 answers.")
    check_method(method)
