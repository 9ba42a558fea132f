"""What runs on a Dask worker. Dask reruns the tasks of a worker that dies."""

from collections.abc import Callable
from typing import Any

from distributed import WorkerPlugin, get_worker


class Holder(WorkerPlugin):
    """The scheduler hands a plugin to each worker as it joins, so this is how a model travels."""

    def __init__(self, shared: Any) -> None:
        self.shared = shared


def run(name: str, function: Callable[[Any, Any], Any], item: Any) -> Any:
    return function(get_worker().plugins[name].shared, item)  # type: ignore[attr-defined]
