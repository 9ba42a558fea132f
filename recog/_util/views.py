"""Sequences whose items are made on demand, so that a corpus need not fit in memory."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")


class View(Sequence[Item]):
    """As `map`, over columns of one length."""

    def __init__(self, function: Callable[..., Item], *columns: Sequence[Any]) -> None:
        self.function, self.columns = function, columns

    def __len__(self) -> int:
        return len(self.columns[0])

    def __getitem__(self, place: Any) -> Any:
        parts = (column[place] for column in self.columns)
        return View(self.function, *parts) if isinstance(place, slice) else self.function(*parts)

    def __iter__(self) -> Iterator[Item]:
        return map(self.function, *self.columns)

    def __reduce__(self) -> tuple[type, tuple[list[Item]]]:
        """Another machine gets the items themselves."""
        return list, ([*self],)

    def reduce_unmade(self) -> tuple[type, tuple[Any, ...]]:
        """For a process that can make the items for itself, which is quicker than sending them."""
        return View, (self.function, *self.columns)


def chosen(items: Sequence[Item], flags: Iterable[object]) -> Sequence[Item]:
    """As `itertools.compress`."""
    flags = [*map(bool, flags)]
    if isinstance(items, View):
        return View(items.function, *(chosen(column, flags) for column in items.columns))
    return [*itertools.compress(items, flags)]
