"""Scoring pronunciations and spellings. Any listed variant or homophone counts."""

from collections.abc import Iterable, Sequence

from rapidfuzz.distance import Levenshtein

from recipes.common.data import Pronounced, unstressed

Symbols = tuple[str, ...]
References = dict[Symbols, set[Symbols]]

DIRECTIONS = ("letters to sound", "sound to letters")


def pairs(entries: Iterable[Pronounced], direction: str) -> list[tuple[Symbols, Symbols]]:
    """(input, output) without stress."""
    forwards = [(tuple(word), unstressed(phonemes)) for word, phonemes in entries]
    return forwards if direction == DIRECTIONS[0] else [(b, a) for a, b in forwards]


def references(examples: Iterable[tuple[Symbols, Symbols]]) -> References:
    table: References = {}
    for source, target in examples:
        table.setdefault(source, set()).add(target)
    return table


def word_accuracy(
    answers: Sequence[Sequence[Symbols]], wanted: References, depth: int = 1
) -> float:
    hits = (
        not right.isdisjoint(guesses[:depth])
        for guesses, right in zip(answers, wanted.values(), strict=True)
    )
    return sum(hits) / len(wanted)


def symbol_accuracy(answers: Sequence[Sequence[Symbols]], wanted: References) -> float:
    """One minus the edits to the nearest reference, for each of its symbols."""
    nearest = [
        min(
            (Levenshtein.distance(guesses[0] if guesses else (), right), len(right))
            for right in rights
        )
        for guesses, rights in zip(answers, wanted.values(), strict=True)
    ]
    return 1 - sum(edits for edits, _ in nearest) / sum(size for _, size in nearest)
