"""Lists of uneven lists, held as values and offsets."""

import itertools
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from recog.kernels import Ints

Item = TypeVar("Item", bound=Hashable)


class Ragged(NamedTuple):
    """Row i is `values[offsets[i]:offsets[i + 1]]`."""

    values: Ints
    offsets: Ints

    @classmethod
    def of(cls, rows: Iterable[Sequence[int]]) -> "Ragged":
        rows = list(rows)
        offsets = offsets_of([len(row) for row in rows])
        return cls(np.fromiter(itertools.chain.from_iterable(rows), np.int32), offsets)

    @property
    def rows(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def row(self, index: int) -> list[int]:
        return list(self.values[self.offsets[index] : self.offsets[index + 1]].tolist())

    def take(self, rows: Ints) -> "Ragged":
        """The given rows, in the given order."""
        lengths = self.lengths[rows]
        offsets = offsets_of(lengths)
        shifts = np.repeat(self.offsets[:-1][rows] - offsets[:-1], lengths)
        return Ragged(self.values[np.arange(offsets[-1]) + shifts], offsets)

    def expanded(self, table: "Ragged") -> "Ragged":
        """Replace each value by that row of `table`."""
        pieces = table.take(self.values)
        return Ragged(pieces.values, pieces.offsets[self.offsets])

    def mirrored(self) -> "Ragged":
        """Each row backwards."""
        ends = np.repeat(self.offsets[:-1] + self.offsets[1:] - 1, self.lengths)
        return Ragged(self.values[ends - np.arange(len(self.values))], self.offsets)

    def joined(self, other: "Ragged") -> "Ragged":
        offsets = np.concatenate([self.offsets, other.offsets[1:] + self.offsets[-1]])
        return Ragged(np.concatenate([self.values, other.values]), offsets)


def offsets_of(lengths: Sequence[int] | Ints) -> Ints:
    offsets = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(np.asarray(lengths, np.int32), out=offsets[1:])
    return offsets


def numbered(items: Iterable[Item]) -> dict[Item, int]:
    """Number the distinct items in the order in which they first come."""
    return {item: number for number, item in enumerate(dict.fromkeys(items))}
