"""Graphs from what a recognizer or a transcriber gives."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from lattices.ctc import DEFAULT_BEAM, DEFAULT_FRAME_SHIFT, matrix_table
from lattices.to_graph import as_graph
from lattices.transcripts import string_table, timed_table

if TYPE_CHECKING:
    import networkx as nx


def from_phones(phones: str | Iterable[str], *, id: str = "utterance") -> "nx.MultiDiGraph":
    """Build the lattice of a phone string.

    Args:
        phones: such as `"sh iy hv ae dcl"`, or a list.
        id: the utterance's.

    Returns:
        A graph with one path.

    Raises:
        LatticeError: if there are no phones.
    """
    labels = phones.split() if isinstance(phones, str) else phones
    return as_graph(string_table(labels, id, f"utterance {id!r}"))


def from_transcript(
    segments: Iterable[tuple[float, float, str | None]], *, id: str = "utterance"
) -> "nx.MultiDiGraph":
    """Build the lattice of a timed transcript.

    Args:
        segments: rows of (start, end, label), in seconds. A gap becomes an unlabelled edge.
        id: the utterance's.

    Returns:
        A graph with one path.

    Raises:
        LatticeError: if there are no rows, or one ends before it starts.
    """
    return as_graph(timed_table(segments, id, f"utterance {id!r}"))


def from_ctc(
    matrix: ArrayLike,
    symbols: Sequence[str],
    *,
    id: str = "utterance",
    frame_shift: float = DEFAULT_FRAME_SHIFT,
    blank: str | None = None,
    beam: float = DEFAULT_BEAM,
) -> "nx.MultiDiGraph":
    """Build the lattice of a matrix of frame scores.

    Args:
        matrix: frames × symbols, as logits, log-probabilities or probabilities.
        symbols: the columns' names. They may lack a first or last blank.
        id: the utterance's.
        frame_shift: seconds from one frame to the next.
        blank: the blank's symbol, where it has none of the usual names. With no blank at all, the
            rows are frame posteriors, and a run of equal labels is one phone.
        beam: labels this far below their frame's best, in natural logs, are left out.

    Returns:
        A graph whose paths are the CTC alignments.

    Raises:
        LatticeError: if the matrix has NaN, or does not fit the symbols.
    """
    place = f"utterance {id!r}"
    return as_graph(matrix_table(matrix, symbols, id, place, frame_shift, blank, beam))
