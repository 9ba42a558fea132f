"""Letter-to-sound rules: learning them at once or word by word, and pronouncing with them."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from recog._util.files import PathLike, reading
from recog._util.outputs import write_lines
from recog._util.ragged import numbered
from recog.bootstrap.learners import LEARNERS
from recog.bootstrap.patterns import EDGE, Patterns
from recog.bootstrap.rule_list import LetterRule, RuleList
from recog.errors import RecogError
from recog.letters.answers import check_length, readable, report_unseen
from recog.lexicon.alignment import Aligner
from recog.phones.features import Alphabet, split_stress, without_stress
from recog.phones.words import normal_spelling

_FORMAT = "; recog letter rules, format "
_VERSION = "1"
_PREAMBLE = """\
; `c -> S / a _ e#` says c as S after a and before a final e. `#` is a word's edge, `-` silence.
; For each letter the first rule that fits decides, so exceptions stand above defaults.
; `stress` rules give a letter's vowels their stress. A number counts a rule's cases."""

Outcome = tuple[str, ...]


class Pronunciation(NamedTuple):
    phonemes: tuple[str, ...]
    confidence: float  # A rough one, from how many cases back each rule.
    rules: tuple[LetterRule, ...]  # The one that decided each letter.


class Suspect(NamedTuple):
    word: str
    phonemes: tuple[str, ...]
    rule: LetterRule


class LetterRules:
    """From `train` or `load`; or start with none and `learn`. `len` counts phoneme rules."""

    def __init__(self) -> None:
        # Phonemes and stress are learned apart, so that stress does not split the evidence.
        self._lists = RuleList(), RuleList()
        self._aligner: Aligner | None = None
        self._vowels: set[str] = set()
        self._text = ""  # The training words between EDGEs, and the outcome at each place of it.
        self._outcomes: tuple[list[Outcome | None], list[Outcome | None]] = [], []
        self._words: dict[str, tuple[str, ...]] = {}
        self._letters: set[str] = set()

    def __len__(self) -> int:
        return len(self._lists[0])

    @classmethod
    def train(
        cls, entries: Iterable[tuple[str, Sequence[str]]], *, method: str = "default-refine"
    ) -> "LetterRules":
        """Learn each word's first pronunciation.

        Args:
            entries: (word, phonemes) pairs.
            method: `default-refine`, `dec-grow`, `dec-grow-unanimous` or `dec-min`.

        Returns:
            The rules.

        Raises:
            RecogError: if the method is unknown.
        """
        if method not in LEARNERS:
            raise RecogError(f"there is no method {method!r}. Choose from {', '.join(LEARNERS)}.")
        rules, words = cls(), dict[str, tuple[str, ...]]()
        for word, phonemes in entries:
            words.setdefault(normal_spelling(word), tuple(phonemes))
        rules._remember(words)
        for is_stress, outcomes in enumerate(rules._outcomes):
            index = numbered(outcome for outcome in outcomes if outcome is not None)
            if index:
                patterns = Patterns(
                    list(words), np.array([-1 if o is None else index[o] for o in outcomes])
                )
                names, text = list(index), patterns.text
                for (place, left, right), outcome, support in reversed(LEARNERS[method](patterns)):
                    context = (
                        text[place],
                        text[place - left : place],
                        text[place + 1 : place + right + 1],
                    )
                    rules._add(LetterRule(*context, names[outcome], support, bool(is_stress)))
        return rules

    def _add(self, rule: LetterRule) -> None:
        self._lists[rule.is_stress].put_first(rule)
        self._letters.add(rule.letter)

    def _remember(self, words: dict[str, tuple[str, ...]]) -> None:
        """Align the words, and add them to the cases."""
        if not words:
            return
        bare = [(word, without_stress(phonemes)) for word, phonemes in words.items()]
        if self._aligner is None:
            self._aligner = Aligner.train(bare)
        self._vowels = Alphabet(
            [*self._aligner.targets, *self._vowels, *(p for _, sounds in bare for p in sounds)]
        ).vowels
        sounds, stresses = self._outcomes
        for (word, bases), taken in zip(bare, self._aligner.align(bare, self._vowels), strict=True):
            digits = [split_stress(phoneme)[1] for phoneme in words[word]]
            spans = list(itertools.pairwise(itertools.accumulate(taken, initial=0)))
            sounds += [None, *(bases[start:stop] for start, stop in spans), None]
            stresses += [None, *(tuple(filter(None, digits[a:b])) or None for a, b in spans), None]
        self._text += "".join(f"{EDGE}{word}{EDGE}" for word in words)
        self._words |= words

    def learn(self, word: str, phonemes: Sequence[str]) -> None:
        """Add one word (Davel 2005, section 4.6.4), without changing what known words get.

        Each wrong letter gets the narrowest rule that no known word contradicts. Loaded rules know
        no words. Training anew now and then gives fewer and better rules.

        Args:
            word, phonemes: the new entry.
        """
        word = normal_spelling(word)
        framed = f"{EDGE}{word}{EDGE}"
        if word in self._words:
            old = self._text.index(framed)
            self._text = self._text[:old] + EDGE * len(framed) + self._text[old + len(framed) :]
        self._remember({word: tuple(phonemes)})
        first = len(self._text) - len(framed)
        for is_stress, (rules, outcomes) in enumerate(
            zip(self._lists, self._outcomes, strict=True)
        ):
            for place, wanted in enumerate(outcomes[first:]):
                fitting = rules.fitting(framed, place)
                if wanted is not None and (not fitting or fitting[0].outcome != wanted):
                    self._add(self._narrowest(framed, place, wanted, bool(is_stress)))

    def _narrowest(self, framed: str, place: int, wanted: Outcome, is_stress: bool) -> LetterRule:
        def support(left: int, right: int) -> int:
            window = framed[place - left : place + right + 1]
            outcomes = self._outcomes[is_stress]
            count = 0
            position = self._text.find(window)
            while position >= 0:
                if outcomes[position + left] not in (None, wanted):
                    return 0
                position, count = self._text.find(window, position + 1), count + 1
            return count

        for width in itertools.count():
            lefts = range(max(width - (len(framed) - place - 1), 0), min(width, place) + 1)
            count, _, left = max(
                (support(left, width - left), -abs(2 * left - width), left) for left in lefts
            )
            if count:
                break
        context = framed[place - left : place], framed[place + 1 : place + width - left + 1]
        return LetterRule(framed[place], *context, wanted, count, is_stress)

    def pronounce(self, word: str) -> Pronunciation:
        """Pronounce a word.

        Args:
            word: a letter that no rule knows is reported, and read as its plain form or not at all.

        Returns:
            Its phonemes, confidence and rules.

        Raises:
            RecogError: if the word is too long.
        """
        word = check_length(normal_spelling(word))
        parts, replaced = (
            ([word], {}) if set(word) <= self._letters else readable(word, self._letters)
        )
        report_unseen(word, replaced)
        return self.candidates("".join(parts), 1)[0]

    def candidates(self, word: str, n: int) -> list[Pronunciation]:
        """Pronounce a word in several ways.

        Args:
            word: in known letters.
            n: how many at most.

        Returns:
            The rules' own answer, then those in which one doubtful letter follows its next rule.
        """
        framed = f"{EDGE}{word}{EDGE}"
        options = [
            (i, fitting)
            for i in range(1, len(framed) - 1)
            if (fitting := self._lists[0].fitting(framed, i))
        ]
        chosen = [fitting[0] for _, fitting in options]
        trust = [_trust(fitting) for _, fitting in options]
        confidence = math.prod(trust) * len(options) / max(len(word), 1)
        variants = [(confidence, chosen)]
        for index, (_, fitting) in enumerate(options if n > 1 else ()):
            others = {
                rule.outcome: rule
                for rule in reversed(fitting)
                if rule.outcome != fitting[0].outcome
            }
            for rank, rule in enumerate(sorted(others.values(), key=fitting.index), 1):
                share = min((1 - trust[index]) / trust[index] / 2**rank, 0.99)
                variants.append((confidence * share, [*chosen[:index], rule, *chosen[index + 1 :]]))
        results: dict[tuple[str, ...], Pronunciation] = {}
        for share, rules in sorted(variants, key=lambda variant: -variant[0])[: 2 * n]:
            phonemes = tuple(
                p
                for (place, _), rule in zip(options, rules, strict=True)
                for p in self._stressed(rule, framed, place)
            )
            results.setdefault(phonemes, Pronunciation(phonemes, share, tuple(rules)))
        return list(results.values())[:n]

    def _stressed(self, rule: LetterRule, framed: str, place: int) -> Iterator[str]:
        vowels = (
            [phoneme for phoneme in rule.outcome if phoneme in self._vowels]
            if self._lists[1]
            else []
        )
        fitting = self._lists[1].fitting(framed, place) if vowels else []
        digits = iter(fitting[0].outcome if fitting else ())
        return (
            phoneme + next(digits, "0") if phoneme in vowels else phoneme
            for phoneme in rule.outcome
        )

    @property
    def suspects(self) -> list[Suspect]:
        """Training words that need a rule of their own: likely errors, the oddest outcome first."""
        rules = list(self._lists[0])
        usual: dict[tuple[str, Outcome], int] = {}
        for rule in rules:
            usual[rule.letter, rule.outcome] = (
                usual.get((rule.letter, rule.outcome), 0) + rule.support
            )
        suspects = []
        for word, phonemes in self._words.items():
            lone_rules = [
                r
                for r in self.candidates(word, 1)[0].rules
                if r.support == 1 and (r.left or r.right)
            ]
            if lone_rules:
                suspects.append(
                    Suspect(
                        word, phonemes, min(lone_rules, key=lambda r: usual[r.letter, r.outcome])
                    )
                )
        return sorted(
            suspects, key=lambda suspect: usual[suspect.rule.letter, suspect.rule.outcome]
        )

    def save(self, path: PathLike) -> None:
        """Write a text file that can be edited.

        Args:
            path: the file.

        Raises:
            RecogError: if it cannot be written.
        """
        rules = (f"{rule}  ; {rule.support}" for rule_list in self._lists for rule in rule_list)
        write_lines(path, [_FORMAT + _VERSION, _PREAMBLE, *rules])

    @classmethod
    def load(cls, path: PathLike) -> "LetterRules":
        """Open rules.

        Args:
            path: a file from `save`, perhaps edited.

        Returns:
            The rules.

        Raises:
            RecogError: if the file is unreadable or malformed.
        """
        rules, listed = cls(), []
        with reading(path) as file:
            for line in file.lines():
                if line.startswith(_FORMAT) and line != _FORMAT + _VERSION:
                    raise file.error("these rules are from a newer release. Upgrade recog.")
                if not line.startswith((";", "# ")):
                    listed.append(LetterRule.parse(line, file))
        if not listed:
            raise RecogError(f"{path}: there is no rule. Write lines such as `c -> K`.")
        for rule in reversed(listed):
            rules._add(rule)
        alphabet = Alphabet(
            phoneme for rule in listed if not rule.is_stress for phoneme in rule.outcome
        )
        rules._vowels = alphabet.vowels
        return rules


def _trust(fitting: Sequence[LetterRule]) -> float:
    """A rule is trusted by its cases, and doubted for each rule behind it that disagrees."""
    doubt = 0.1 + 0.25 * min(len({rule.outcome for rule in fitting}) - 1, 2)
    return 1 - doubt / (1 + fitting[0].support) ** 0.4
