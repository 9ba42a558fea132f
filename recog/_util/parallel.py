"""Running one function over many items, in order: alone, on several cores, or on a Dask cluster."""

import itertools
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from functools import cache, partial
from typing import Any, Generic, Self, TypeVar

from recog._util.pools import Pool, Processes, Threads, in_background
from recog.errors import RecogError, log, optional

Shared = TypeVar("Shared", covariant=True)
Item = TypeVar("Item")
Result = TypeVar("Result")

_AHEAD = 3  # Batches handed out for each worker. More would only fill memory.
# Sending a short utterance takes about as long as decoding it, so quick items go several at a time.
_BATCH_SECONDS, _LARGEST_BATCH = 0.1, 32


class Workers(Generic[Shared]):
    """Those who do the work. Each gets `shared` once, and a cluster's new workers get it too."""

    def __init__(self, shared: Shared, jobs: int = 1, scheduler: str | None = None) -> None:
        if jobs < 1:
            raise RecogError(f"jobs is {jobs}. Give at least 1.")
        self._shared, self._told = shared, set[tuple[int, str]]()
        self._pool: Pool | None = None
        if scheduler:
            optional("distributed", "cluster")
            from recog._util.cluster import Cluster

            self._pool = Cluster(shared, scheduler)
        elif jobs > 1:
            self._pool = (Processes if _can_fork() else Threads)(shared, jobs)
        self.count = self._pool.size if self._pool else 1
        self._begun = list[Future[Any]]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.close()

    @property
    def share(self) -> int:
        """How many a thread may keep busy, beside the calls that have begun and not ended."""
        return max(self.count // (1 + sum(not call.done() for call in self._begun)), 1)

    def map(
        self, function: Callable[[Shared, Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        """Yield `function(shared, item)` for each item. Items are taken only as they are needed."""
        if not (pool := self._pool):
            yield from map(partial(function, self._shared), items)
            return
        items, size = iter(items), 1
        batches = iter(lambda: list(itertools.islice(items, size)), [])
        pending = (pool.submit(function, batch) for batch in batches)
        try:
            waiting = deque(itertools.islice(pending, _AHEAD * self.count))
            while waiting:
                batch = waiting.popleft()()
                fitting = int(_BATCH_SECONDS * len(batch.results) / (batch.seconds + 1e-9))
                size = max(min(fitting, 2 * size, _LARGEST_BATCH), 1)
                self._relay(batch.notices)
                yield from batch.results
                waiting.extend(itertools.islice(pending, 1))
        except BrokenExecutor:
            raise RecogError(
                "one of the jobs was killed, perhaps for lack of memory. Give fewer --jobs."
            ) from None

    def begin(self, call: Callable[[], Result]) -> Callable[[], Result]:
        """Start a call if there are several workers, and return a function that gives its result.

        It runs on a thread here, which suits a call that mostly waits for NumPy or for `map`.
        """
        if not self._pool:
            return cache(call)
        self._begun.append(future := in_background(call))
        return future.result

    def together(self, calls: Iterable[Callable[[], Result]]) -> list[Result]:
        """The results of some calls that all `begin` at once."""
        return [result() for result in [*map(self.begin, calls)]]

    def _relay(self, notices: list[tuple[int, str]]) -> None:
        for notice in notices:
            if notice not in self._told:
                self._told.add(notice)
                log.log(*notice)


def _can_fork() -> bool:
    """A fork copies no thread but its own, so it is safe only where there is no other."""
    return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1  # noqa: PTH208
