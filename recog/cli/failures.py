"""The listing of a batch's bad items, which do not stop the others."""

from collections.abc import Iterable, Iterator
from typing import Self, TypeVar

import click

from recog._util.outputs import note_failure
from recog.errors import RecogError, log

Item = TypeVar("Item")


class Failures:
    """Reports each bad item as it comes, lets the rest go on, and fails the command at the end."""

    def __init__(self) -> None:
        self.count = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if self.count and kind is None:
            if self.count > 1:
                log.error(f"{self.count} inputs failed; each is listed above")
            raise click.exceptions.Exit(1)

    def add(self, error: RecogError) -> None:
        self.count += 1
        note_failure()
        log.error(str(error))

    def sift(self, items: Iterable[Item | RecogError]) -> Iterator[Item]:
        for item in items:
            if isinstance(item, RecogError):
                self.add(item)
            else:
                yield item
