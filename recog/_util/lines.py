"""Many short strings in one array, which a cache can map into memory."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lattices.kernels import Ints


class Lines(Sequence[str]):
    """The lines of some UTF-8 bytes. Each is made into a string only when it is asked for."""

    def __init__(self, data: Ints, starts: Ints) -> None:
        self._data, self._starts, self._next_starts = data.data, starts[:-1], starts[1:]

    @staticmethod
    def arrays(strings: Sequence[str]) -> tuple[Ints, Ints]:
        """The bytes, and where each line starts. The last start is that of a line past the end."""
        data = np.frombuffer("\n".join(strings).encode(), np.uint8)
        return data, np.concatenate([[-1], np.flatnonzero(data == ord("\n")), [len(data)]]) + 1

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, line: Any) -> Any:
        return str(self._data[self._starts.item(line) : self._next_starts.item(line) - 1], "utf-8")

    def __iter__(self) -> Iterator[str]:
        return iter(str(self._data, "utf-8").split("\n"))


def translated(strings: Sequence[str], table: Mapping[int, str | int | None]) -> list[str]:
    """`str.translate` for each. That is many times faster on all of them as the lines of one."""
    lines = "\n".join(strings).translate(table).split("\n")
    return lines if len(lines) == len(strings) else [text.translate(table) for text in strings]
