"""The workers of a Dask cluster. Dask runs the tasks of one that dies again."""

import uuid
from typing import Any

from distributed import Client, WorkerPlugin, get_worker

from recog._util.pools import Batch, Work, run_batch_elsewhere
from recog.errors import RecogError

_SECONDS_TO_CONNECT = 10


class Cluster:
    def __init__(self, shared: Any, address: str) -> None:
        try:
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise RecogError(
                f"no Dask scheduler answers at {address} ({error}). Check the address."
            ) from None
        self._name = f"recog-{uuid.uuid4().hex}"
        self._client.register_plugin(_Holder(shared), name=self._name)
        self.size = max(sum(self._client.nthreads().values()), 2)

    def submit(self, work: Work, items: list[Any]) -> Any:
        return self._client.submit(_run, self._name, work, items, pure=False)

    def close(self) -> None:
        self._client.unregister_worker_plugin(self._name)
        self._client.close()


class _Holder(WorkerPlugin):
    """The scheduler hands a plugin to each worker as it joins, so this is how a model travels."""

    def __init__(self, shared: Any) -> None:
        self.shared = shared


def _run(name: str, work: Work, items: list[Any]) -> Batch:
    holder: Any = get_worker().plugins[name]
    return run_batch_elsewhere(work, holder.shared, items)
