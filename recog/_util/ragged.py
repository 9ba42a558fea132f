"""Lists of uneven lists, held as values and offsets."""

import itertools
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from lattices.kernels import Ints, Records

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

    @classmethod
    def of_text(cls, rows: Sequence[str]) -> "Ragged":
        """The code points of each string."""
        codes = np.frombuffer("".join(rows).encode("utf-32-le", "surrogatepass"), np.int32)
        return cls(codes.copy(), offsets_of([*map(len, rows)]))

    @property
    def rows(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def is_sound(self, rows: int, limit: int) -> bool:
        """Whether it has so many rows, of values from 0 up to `limit`."""
        values, offsets = self
        is_whole = self.rows == rows and offsets[0] == 0 and offsets[-1] == len(values)
        return bool(
            is_whole and (self.lengths >= 0).all() and ((values >= 0) & (values < limit)).all()
        )

    def row(self, index: int) -> list[int]:
        return list(self.values[self.offsets[index] : self.offsets[index + 1]].tolist())

    def take(self, rows: Ints) -> "Ragged":
        """The given rows, in the given order."""
        lengths = self.offsets[1:][rows] - self.offsets[:-1][rows]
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

    def shortened(self, counts: Ints) -> "Ragged":
        """Each row without its last so many values."""
        stops = np.repeat(self.offsets[1:] - counts, self.lengths)
        return Ragged(self.values[np.arange(len(stops)) < stops], offsets_of(self.lengths - counts))

    def interleaved(self, other: "Ragged") -> "Ragged":
        """Each row, and after it that row of the other."""
        return self.joined(other).take(np.arange(2 * self.rows).reshape(2, -1).T.ravel())

    def each_followed_by(self, other: "Ragged") -> "Ragged":
        """Row i is this one's row i, and then the other's."""
        halves = self.interleaved(other)
        return Ragged(halves.values, halves.offsets[::2].copy())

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


def group_numbers(keys: Iterable[Hashable]) -> Ints:
    """Each item's number, if the distinct keys are `numbered`."""
    places: dict[Hashable, int] = {}
    firsts = np.fromiter(map(places.setdefault, keys, itertools.count()), np.int64)
    return np.cumsum(firsts == np.arange(len(firsts)))[firsts] - 1


def joined_records(*parts: Records) -> Records:
    """`np.concatenate`, which is ten times slower on structured arrays than on their bytes."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)
