"""Running one function over many items, in order: alone, on threads, or on a Dask cluster."""

import itertools
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Generic, Self, TypeVar

from recog.errors import RecogError, log, optional

Shared = TypeVar("Shared", covariant=True)
Item = TypeVar("Item")
Result = TypeVar("Result")

# Tasks handed out for each thread. More would only fill memory.
_AHEAD = 4
_SECONDS_TO_CONNECT = 10


class Workers(Generic[Shared]):
    """Threads share one copy of `shared`. A cluster gets it once for each worker, new ones too."""

    def __init__(self, shared: Shared, jobs: int = 1, scheduler: str | None = None) -> None:
        if jobs < 1:
            raise RecogError(f"jobs is {jobs}. Give at least 1.")
        self._shared, self.count = shared, jobs
        self._name = f"recog-{uuid.uuid4().hex}"
        self._client = self._connect(scheduler) if scheduler else None
        self._told: set[tuple[int, str]] = set()
        self._threads = ThreadPoolExecutor(jobs)

    @property
    def is_remote(self) -> bool:
        return self._client is not None

    def _connect(self, address: str) -> Any:
        distributed = optional("distributed", "cluster")
        from recog._util.cluster import Holder

        try:
            client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise RecogError(
                f"no Dask scheduler answers at {address} ({error}). Check the address."
            ) from None
        client.register_plugin(Holder(self._shared), name=self._name)
        self.count = max(sum(client.nthreads().values()), 2)
        return client

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(cancel_futures=True)
        if self._client:
            self._client.unregister_worker_plugin(self._name)
            self._client.close()

    def map(
        self, function: Callable[[Shared, Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        """Yield `function(shared, item)` for each item. Items are taken only as they are needed."""
        if self._client:
            from recog._util.cluster import run

            futures = (self._client.submit(run, self._name, function, i, pure=False) for i in items)
        elif self.count > 1:
            futures = (self._threads.submit(function, self._shared, item) for item in items)
        else:
            yield from (function(self._shared, item) for item in items)
            return
        waiting = deque(itertools.islice(futures, _AHEAD * self.count))
        while waiting:
            result = waiting.popleft().result()
            yield self._relayed(*result) if self._client else result
            waiting.extend(itertools.islice(futures, 1))

    def _relayed(self, result: Result, notices: list[tuple[int, str]]) -> Result:
        for notice in notices:
            if notice not in self._told:
                self._told.add(notice)
                log.log(*notice)
        return result
