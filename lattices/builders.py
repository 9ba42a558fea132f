"""Graphs from what a recognizer or a transcriber gives."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from lattices.ctc import DEFAULT_BEAM, DEFAULT_FRAME_SHIFT, matrix_table
from lattices.matrices import as_array, column_names
from lattices.symbols import by_id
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
    symbols: Sequence[str] | Mapping[str, int] | Mapping[int, str],
    *,
    id: str = "utterance",
    frame_shift: float = DEFAULT_FRAME_SHIFT,
    blank: str | None = None,
    beam: float = DEFAULT_BEAM,
) -> "nx.MultiDiGraph":
    """Build the lattice of a matrix of frame scores.

    Args:
        matrix: frames × symbols or the reverse, as logits, log-probabilities or probabilities. It
            may be a torch tensor, and may be padded with rows of one value.
        symbols: the columns' names, or each one's number. They may lack a first or last blank.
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
    scores = as_array(matrix, place)
    names = column_names(by_id(symbols), scores.shape, place)
    return as_graph(matrix_table(scores, names, id, place, frame_shift, blank, beam))
