"""Transformation-based learning over generated pronunciations (Meng 1995, section 8.2)."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lattices.kernels import Ints
from recog._util.files import PathLike, reading
from recog._util.outputs import write_lines
from recog._util.ragged import numbered
from recog.letters.answers import Answer
from recog.lexicon.morphemes import Aligned
from recog.model import Model
from recog.phones.features import split_stress, without_stress

# A condition looks at the phonemes (P) or the letter (L) at one of some offsets.
Probe = tuple[str, tuple[int, ...]]

_SINGLE: list[Probe] = [(kind, (n,)) for kind in "PL" for n in range(-2, 3) if n or kind == "L"]
_ANY: list[Probe] = [
    (kind, s) for kind in "PL" for s in ((1, 2), (-1, -2), (1, 2, 3), (-1, -2, -3))
]
_TEMPLATES: list[tuple[Probe, ...]] = [
    *((probe,) for probe in _SINGLE + _ANY),
    *itertools.combinations(_SINGLE, 2),
]
_REACH = 3
_LEAST_GAIN, _MOST_RULES = 3, 300
_EDGE, _SILENT = "#", "-"
_FORMAT = "; recog refinement rules, format 1: FROM -> TO if LOOK VALUE..., applied in order"


class Transformation(NamedTuple):
    """Each letter has an outcome: its phonemes joined by `+`, or `-`."""

    old: str
    new: str
    conditions: tuple[tuple[Probe, str], ...]

    def __str__(self) -> str:
        tests = (
            f"{kind}{','.join(f'{n:+d}' for n in offsets)} {value}"
            for (kind, offsets), value in self.conditions
        )
        return f"{self.old} -> {self.new} if {' '.join(tests)}"

    def places(self, rows: dict[str, np.ndarray]) -> Ints:
        places = np.flatnonzero(rows["P"] == self.old)
        for (kind, offsets), value in self.conditions:
            places = places[(rows[kind][places[:, None] + offsets] == value).any(axis=1)]
        return places


class Refinement:
    """Ordered rules that each change a letter's phonemes in some context.

    Args:
        transformations: the rules; `train` and `load` give them.
    """

    def __init__(self, transformations: Iterable[Transformation] = ()) -> None:
        self._transformations = list(transformations)

    def __len__(self) -> int:
        return len(self._transformations)

    @classmethod
    def train(
        cls, model: Model, entries: Iterable[tuple[str, Sequence[str]]], *, method: str = "smoothed"
    ) -> "Refinement":
        """Greedily add the rule that corrects most of a model's letters.

        Args:
            model: the one to correct.
            entries: (word, phonemes) pairs that it was not trained on.
            method: as for `Model.pronounce`.

        Returns:
            The rules.

        Raises:
            RecogError: if the method is unknown.
        """
        truths: dict[str, list[Sequence[str]]] = {}
        for word, phonemes in entries:
            truths.setdefault(word, []).append(without_stress(phonemes))
        guesses = [
            a[0] for a in model.pronounce_all(list(truths), generate=True, method=method) if a
        ]
        pairs = [(guess.spelling, without_stress(guess.phonemes)) for guess in guesses]
        wanted = [
            (word, guess if guess in truths[word] else truths[word][0]) for word, guess in pairs
        ]
        rows = _rows(model.parts.lexicon.align(pairs))
        goal = _rows(model.parts.lexicon.align(wanted))["P"]
        names = numbered([*rows["P"], *rows["L"], *goal])
        numbers = {kind: np.array([names[value] for value in row]) for kind, row in rows.items()}
        target, learned = np.array([names[value] for value in goal]), list[Transformation]()
        while len(learned) < _MOST_RULES:
            gain, rule = max(
                (_best(t, numbers, target, list(names)) for t in _TEMPLATES), key=lambda p: p[0]
            )
            if rule is None or gain < _LEAST_GAIN:
                break
            places = rule.places(rows)
            rows["P"][places], numbers["P"][places] = rule.new, names[rule.new]
            learned.append(rule)
        return cls(learned)

    def apply(self, answer: Answer, model: Model) -> Answer:
        """Correct a pronunciation. Vowels keep their stress.

        Args:
            answer: from `Model.pronounce`.
            model: the one that gave it.

        Returns:
            A generated answer corrected, and a listed one as it is.
        """
        if answer.listed:
            return answer
        (word,) = model.parts.lexicon.align([(answer.spelling, answer.phonemes)])
        rows, bank = _rows([word]), model.parts.lexicon.treebank
        for rule in self._transformations:
            rows["P"][rule.places(rows)] = rule.new
        has_stress, phonemes = answer.phonemes != without_stress(answer.phonemes), []
        for letter, outcome in enumerate(rows["P"][_REACH:-_REACH]):
            stress = (
                model.parts.lexicon.maker.syllabifier.stress(word.sounds(letter, letter + 1)) or "0"
            )
            replacement = [] if outcome == _SILENT else outcome.split("+")
            phonemes += [
                p + stress * (has_stress and p in bank.alphabet.vowels) for p in replacement
            ]
        return (
            replace(answer, text=" ".join(phonemes), phonemes=tuple(phonemes))
            if phonemes
            else answer
        )

    def save(self, path: PathLike) -> None:
        """Write a text file that can be edited.

        Args:
            path: the file.

        Raises:
            RecogError: if it cannot be written.
        """
        write_lines(path, [_FORMAT, *map(str, self._transformations)])

    @classmethod
    def load(cls, path: PathLike) -> "Refinement":
        """Open rules.

        Args:
            path: a file from `save`.

        Returns:
            The rules.

        Raises:
            RecogError: if the file is unreadable or malformed.
        """
        probes = {
            f"{k}{','.join(f'{n:+d}' for n in offsets)}": (k, offsets)
            for k, offsets in _SINGLE + _ANY
        }
        rules = []
        with reading(path) as file:
            for fields in (line.split() for line in file.lines() if not line.startswith(";")):
                if (
                    fields[1:4:2] != ["->", "if"]
                    or len(fields) % 2
                    or not set(fields[4::2]) <= probes.keys()
                ):
                    raise file.error(
                        "this is no refinement rule. Write one like `S -> Z if P-1 N L+1 #`."
                    )
                conditions = tuple(
                    zip(map(probes.__getitem__, fields[4::2]), fields[5::2], strict=True)
                )
                rules.append(Transformation(fields[0], fields[2], conditions))
        return cls(rules)


def _rows(words: Sequence[Aligned]) -> dict[str, np.ndarray]:
    """The letters of all words in one row and their outcomes in another, with edges between."""
    letters, outcomes = [_EDGE] * _REACH, [_EDGE] * _REACH
    for word in words:
        letters += [*word.word, *_EDGE * _REACH]
        sounds = (word.sounds(i, i + 1) for i in range(len(word.word)))
        outcomes += [
            *("+".join(split_stress(p)[0] for p in of_letter) or _SILENT for of_letter in sounds),
            *_EDGE * _REACH,
        ]
    return {"L": np.array(letters, object), "P": np.array(outcomes, object)}


def _best(
    template: tuple[Probe, ...], rows: dict[str, Ints], goal: Ints, names: list[str]
) -> tuple[int, Transformation | None]:
    """The template's best rule: the letters that it corrects, less those that it spoils."""
    size, places = len(names), np.flatnonzero(rows["P"] != names.index(_EDGE))
    keys = rows["P"][places]
    for kind, offsets in template:
        values = np.sort(rows[kind][places[:, None] + offsets], axis=1)
        which, column = np.nonzero(np.diff(values, prepend=-1))
        places, keys = places[which], keys[which] * size + values[which, column]
    is_right = rows["P"][places] == goal[places]
    candidates, gains = np.unique((keys * size + goal[places])[~is_right], return_counts=True)
    if not len(candidates):
        return 0, None
    right = np.sort(keys[is_right])
    gains -= np.searchsorted(right, candidates // size, "right") - np.searchsorted(
        right, candidates // size
    )
    digits = np.unravel_index(candidates[gains.argmax()], (size,) * (len(template) + 2))
    old, *seen, new = (names[digit] for digit in digits)
    return int(gains.max()), Transformation(old, new, tuple(zip(template, seen, strict=True)))
