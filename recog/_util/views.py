"""Sequences whose items are made on demand, so that a corpus need not fit in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")


class _View(Sequence[Item]):
    def __init__(self, make: Callable[[int], Item], numbers: Sequence[int]) -> None:
        self._make, self._numbers = make, numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return _View(self._make, self._numbers[place])
        return self._make(self._numbers[place])

    def __iter__(self) -> Iterator[Item]:
        return map(self._make, self._numbers)

    def __reduce__(self) -> tuple[type, tuple[list[Item]]]:
        """Another process gets the items themselves."""
        return list, ([*self],)


def mapped(function: Callable[..., Item], *sequences: Sequence[Any]) -> Sequence[Item]:
    """As `map`, over sequences of one length."""
    return _View(lambda n: function(*(items[n] for items in sequences)), range(len(sequences[0])))


def chosen(items: Sequence[Item], flags: Iterable[object]) -> Sequence[Item]:
    """As `itertools.compress`."""
    return _View(items.__getitem__, [number for number, flag in enumerate(flags) if flag])
