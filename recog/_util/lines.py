"""Many short strings in one array, which a cache can map into memory."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lattices.kernels import Ints


class Lines(Sequence[str]):
    """The lines of some UTF-8 bytes. Each is made into a string only when it is asked for."""

    def __init__(self, data: Ints) -> None:
        self._data = data.data

    @cached_property
    def _stops(self) -> Ints:
        return np.append(np.flatnonzero(np.asarray(self._data) == ord("\n")), len(self._data))

    @cached_property
    def _starts(self) -> Ints:
        return np.append(0, self._stops[:-1] + 1)

    def __len__(self) -> int:
        return len(self._stops)

    def __getitem__(self, line: Any) -> Any:
        return str(self._data[self._starts.item(line) : self._stops.item(line)], "utf-8")

    def __iter__(self) -> Iterator[str]:
        return iter(str(self._data, "utf-8").split("\n"))


def translated(strings: Sequence[str], table: Mapping[int, str | int | None]) -> list[str]:
    """`str.translate` for each. That is many times faster on all of them as the lines of one."""
    lines = "\n".join(strings).translate(table).split("\n")
    return lines if len(lines) == len(strings) else [text.translate(table) for text in strings]
