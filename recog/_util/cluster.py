"""The workers of a Dask cluster. Dask runs the tasks of one that dies again."""

import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker
from distributed.comm import CommClosedError

from recog._util.pools import Batch, Pending, Work, run_batch_elsewhere
from recog.errors import RecogError, log

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_CHECKS = 10
_TRIES_TO_SHARE = 3

_WORKERS_DIE = "the cluster's workers keep dying, perhaps for lack of memory. See their logs."


class Cluster:
    def __init__(self, shared: Any, address: str) -> None:
        try:
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise RecogError(
                f"no Dask scheduler answers at {address} ({error}). Check the address."
            ) from None
        self._name, self._address = f"recog-{uuid.uuid4().hex}", address
        self._has_warned = False
        try:
            self._share(shared)
            self.size = max(sum(self._client.nthreads().values()), 2)
        except BaseException:
            self.close()
            raise

    def submit(self, work: Work, items: list[Any]) -> Pending:
        with self._clear_errors():
            future = self._client.submit(_run, self._name, work, items, pure=False)
        return partial(self._result_of, future)

    def close(self) -> None:
        # This fails if a worker is dying or joining, which is no reason to lose the results.
        with suppress(Exception):
            self._client.unregister_worker_plugin(self._name)
        self._client.close()

    def _share(self, shared: Any) -> None:
        """Dask does not try again when a worker dies while it receives a plugin."""
        for _ in range(_TRIES_TO_SHARE):
            with suppress(OSError):
                self._client.register_plugin(_Holder(shared), name=self._name)
                return
        raise RecogError(_WORKERS_DIE)

    def _result_of(self, future: Future) -> Batch:
        with self._clear_errors():
            while not future.done():
                try:
                    future.exception(_SECONDS_BETWEEN_CHECKS)
                except TimeoutError:
                    self._warn_if_empty()
            return future.result()

    def _warn_if_empty(self) -> None:
        """It is no error, since a cluster may be waiting in a queue for its machines."""
        if not self._has_warned and not self._client.nthreads():
            self._has_warned = True
            log.warning(f"the cluster at {self._address} has no workers; waiting for one to join")

    @contextmanager
    def _clear_errors(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker:
            raise RecogError(_WORKERS_DIE) from None
        except Exception as error:
            is_connected = self._client.status == "running"
            if isinstance(error, CancelledError | CommClosedError) or not is_connected:
                raise RecogError(
                    f"the Dask scheduler at {self._address} dropped the work. See its log."
                ) from None
            raise


class _Holder(WorkerPlugin):
    """The scheduler hands a plugin to each worker as it joins, so this is how a model travels."""

    def __init__(self, shared: Any) -> None:
        self.shared = shared


def _run(name: str, work: Work, items: list[Any]) -> Batch:
    holder: Any = get_worker().plugins[name]
    return run_batch_elsewhere(work, holder.shared, items)
