"""Many short strings in one array, which a cache can map into memory."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lattices.kernels import Ints


class Lines(Sequence[str]):
    """The lines of some UTF-8 bytes. Each is made into a string only when it is asked for."""

    def __init__(self, data: Ints) -> None:
        self._data = data
        self._breaks = np.concatenate([[-1], np.flatnonzero(data == ord("\n")), [len(data)]])

    def __len__(self) -> int:
        return len(self._breaks) - 1

    def __getitem__(self, line: Any) -> Any:
        line = range(len(self._breaks) - 1)[line]
        start, stop = self._breaks.item(line) + 1, self._breaks.item(line + 1)
        return self._data[start:stop].tobytes().decode()

    def __iter__(self) -> Iterator[str]:
        return iter(self._data.tobytes().decode().split("\n"))
