"""Word error rates, with the alignments behind them."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np
from rapidfuzz.distance import Levenshtein

from lattices.kernels import Ints
from recog._util.ragged import numbered
from recog.io.transcripts import Reference, first_wording

# A reference word and the hypothesis' word for it; None on the side that has none.
Pair = tuple[str | None, str | None]

RATE_NAMES = {"words": "WER", "morphs": "MER", "characters": "CER"}


@dataclass(frozen=True)
class Score:
    """The errors in some sentences.

    Args:
        words, sentences: in the references.
        substitutions, deletions, insertions: of words.
        right_sentences: those without an error.
    """

    words: int
    substitutions: int
    deletions: int
    insertions: int
    sentences: int
    right_sentences: int

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """Errors for each reference word."""
        return self.errors / max(self.words, 1)

    def __str__(self) -> str:
        return summary(self, "words")


def summary(score: Score, unit: str) -> str:
    return (
        f"{RATE_NAMES[unit]} {100 * score.wer:.2f}% "
        f"({score.errors} errors in {score.words} {unit}: "
        f"{score.substitutions} substitutions, {score.deletions} deletions, "
        f"{score.insertions} insertions)\n"
        f"sentence accuracy {100 * score.right_sentences / max(score.sentences, 1):.2f}% "
        f"({score.right_sentences} of {score.sentences})"
    )


def total(scores: Sequence[Score]) -> Score:
    return Score(*(sum(getattr(score, field.name) for score in scores) for field in fields(Score)))


def align_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    """Align two sentences with the fewest errors.

    Args:
        reference, hypothesis: lists of words.

    Returns:
        Pairs of words, with None on a side that has none.
    """
    pairs: list[Pair] = []
    for run in Levenshtein.opcodes(reference, hypothesis):
        wanted = reference[run.src_start : run.src_end]
        pairs += itertools.zip_longest(wanted, hypothesis[run.dest_start : run.dest_end])
    return pairs


def score(sentences: Iterable[tuple[Sequence[str], Sequence[str]]]) -> Score:
    """Count word errors.

    Args:
        sentences: (reference, hypothesis) pairs of word lists.

    Returns:
        The totals.
    """
    alignments = [align_words(reference, hypothesis) for reference, hypothesis in sentences]
    wrong = [pair for pairs in alignments for pair in pairs if pair[0] != pair[1]]
    return Score(
        words=sum(wanted is not None for pairs in alignments for wanted, _ in pairs),
        substitutions=sum(None not in pair for pair in wrong),
        deletions=sum(recognized is None for _, recognized in wrong),
        insertions=sum(wanted is None for wanted, _ in wrong),
        sentences=len(alignments),
        right_sentences=sum(all(a == b for a, b in pairs) for pairs in alignments),
    )


def closest_wording(reference: Reference, hypothesis: Sequence[str]) -> list[str]:
    """Of the wordings that a reference allows, one with the fewest errors against a hypothesis."""
    if all(len(wordings) == 1 for wordings in reference):
        return first_wording(reference)
    numbers = numbered(hypothesis)
    heard = np.array([numbers[word] for word in hypothesis], np.int32)
    lengths = np.arange(len(heard) + 1, dtype=np.int32)
    # For each start of the hypothesis, the fewest errors so far. Each choice of wording keeps which
    # one won there, and how much of the hypothesis came before it.
    errors, choices = lengths, []
    for is_fixed, places in itertools.groupby(reference, lambda wordings: len(wordings) == 1):
        for wordings in [[first_wording([*places])]] if is_fixed else places:
            ends = [
                _extended(errors, [numbers.get(word, -1) for word in wording], heard)
                for wording in wordings
            ]
            costs, origins = np.stack(ends, axis=1)
            chosen = costs.argmin(axis=0)
            errors = costs[chosen, lengths]
            choices.append((wordings, chosen.astype(np.int16), origins[chosen, lengths]))
    length, words = len(heard), list[str]()
    for wordings, chosen, origins in reversed(choices):
        words += reversed(wordings[chosen[length]])
        length = origins[length]
    return words[::-1]


def _extended(errors: Ints, words: Sequence[int], heard: Ints) -> Ints:
    """The row of edit distances after some more words, and the column that each one came from."""
    size = len(errors)
    # One number holds both, so that the least has the fewest errors and keeps its origin.
    steps = size * np.arange(size, dtype=np.int64)
    cells = size * errors.astype(np.int64) + np.arange(size)
    for word in words:
        matched = cells[:-1] + size * (heard != word)
        cells += size
        np.minimum(cells[1:], matched, out=cells[1:])
        cells = np.minimum.accumulate(cells - steps) + steps
    return np.array(np.divmod(cells, size), np.int32)


def alignment_lines(pairs: Sequence[Pair]) -> Iterator[str]:
    """Three rows: the reference, the hypothesis, and S, D or I under each error."""
    marks = ["" if a == b else "I" if a is None else "D" if b is None else "S" for a, b in pairs]
    columns = [(a or "***", b or "***", mark) for (a, b), mark in zip(pairs, marks, strict=True)]
    for row, name in enumerate(("ref", "hyp", "   ")):
        cells = (column[row].ljust(max(map(len, column))) for column in columns)
        yield " ".join([name, *cells]).rstrip()
