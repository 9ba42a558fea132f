"""Word error rates, with the alignments behind them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import zip_longest

from rapidfuzz.distance import Levenshtein

from recog.io.transcripts import Reference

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
        pairs += zip_longest(wanted, hypothesis[run.dest_start : run.dest_end])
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
        return [word for wordings in reference for word in wordings[0]]
    # For each length of the hypothesis' start: the fewest errors so far, and the words behind them.
    best = [(length, tuple[str, ...]()) for length in range(len(hypothesis) + 1)]
    for wordings in reference:
        rows = []
        for wording in wordings:
            row = best
            for word in wording:
                before, row = row, [(row[0][0] + 1, (*row[0][1], word))]
                for length, recognized in enumerate(hypothesis, 1):
                    matched, deleted = before[length - 1], before[length]
                    errors, words = min(
                        (matched[0] + (word != recognized), matched[1]),
                        (deleted[0] + 1, deleted[1]),
                    )
                    row.append(min((errors, (*words, word)), (row[-1][0] + 1, row[-1][1])))
            rows.append(row)
        best = [min(cells, key=lambda cell: cell[0]) for cells in zip(*rows, strict=True)]
    return list(best[-1][1])


def alignment_lines(pairs: Sequence[Pair]) -> Iterator[str]:
    """Three rows: the reference, the hypothesis, and S, D or I under each error."""
    marks = ["" if a == b else "I" if a is None else "D" if b is None else "S" for a, b in pairs]
    columns = [(a or "***", b or "***", mark) for (a, b), mark in zip(pairs, marks, strict=True)]
    for row, name in enumerate(("ref", "hyp", "   ")):
        cells = (column[row].ljust(max(map(len, column))) for column in columns)
        yield " ".join([name, *cells]).rstrip()
