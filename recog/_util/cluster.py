"""What runs on a Dask worker. Dask reruns the tasks of a worker that dies."""

import logging.handlers
import sys
from collections.abc import Callable
from typing import Any

from distributed import WorkerPlugin, get_worker

from recog.errors import log


class Holder(WorkerPlugin):
    """The scheduler hands a plugin to each worker as it joins, so this is how a model travels."""

    def __init__(self, shared: Any) -> None:
        self.shared = shared


def run(
    name: str, function: Callable[[Any, Any], Any], item: Any
) -> tuple[Any, list[tuple[int, str]]]:
    """Return the result, and the notices that the user would have seen had it run at home."""
    holder: Any = get_worker().plugins[name]
    handler = logging.handlers.BufferingHandler(sys.maxsize)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        result = function(holder.shared, item)
    finally:
        log.removeHandler(handler)
    return result, [(record.levelno, record.getMessage()) for record in handler.buffer]
