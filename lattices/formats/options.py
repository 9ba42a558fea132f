"""What a reader may need to know beside the file."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from lattices import ctc
from lattices.errors import LatticeError
from lattices.kernels import Floats
from lattices.matrices import column_names
from lattices.table import ArcTable

Entries = Iterator[ArcTable | ctc.Matrix | LatticeError]
_Entry = TypeVar("_Entry")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    format: str | None = None  # Detected from the content unless given.
    symbols: Mapping[int, str] | None = None  # A matrix's columns, or a lattice's numbered labels.
    frame_shift: float | None = None  # Seconds; 0.02 for matrices and 0.01 for lattices by default.
    acoustic_scale: float | None = None  # In place of the one that the file states or implies.
    blank: str | None = None
    tier: str | None = None  # Of a TextGrid.
    is_label: Callable[[str], bool] | None = None  # Tells a line's first phone from its id.

    def __post_init__(self) -> None:
        if self.acoustic_scale is not None and not 0 < self.acoustic_scale < math.inf:
            raise LatticeError(
                f"the acoustic scale is {self.acoustic_scale}. Give a number above 0, such as 0.1."
            )

    def label(self, number: int, place: str) -> str | None:
        """The name of a numbered label, where 0 is none. Without a table, it keeps its number."""
        if number == 0:
            return None
        if self.symbols is None:
            return str(number)
        if number not in self.symbols:
            raise LatticeError(
                f"{place}: the label {number} is not among the {len(self.symbols)} symbols of the "
                "table. Give this file's own table with --symbols."
            )
        return self.symbols[number]

    def columns(self, shape: Sequence[int], place: str) -> list[str]:
        """The names of the columns of a matrix of some shape."""
        if self.symbols is None:
            raise LatticeError(
                f"{place}: a matrix's columns have no names. Give --symbols FILE, or for the "
                "cepstra of `recog export features`, --front-end timit."
            )
        return column_names(self.symbols, shape, place)

    def matrix_entry(self, matrix: Floats, id: str, place: str) -> ctc.Matrix | LatticeError:
        columns = self.columns(matrix.shape, place)
        shift = ctc.DEFAULT_FRAME_SHIFT if self.frame_shift is None else self.frame_shift
        return attempt(ctc.Matrix.of, matrix, columns, id, place, shift, self.blank)


def attempt(build: Callable[..., _Entry], *arguments: object) -> _Entry | LatticeError:
    """Hand an utterance's error on as a value, so that the archive's others are still read."""
    try:
        return build(*arguments)
    except LatticeError as error:
        return error
