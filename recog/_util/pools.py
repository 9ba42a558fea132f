"""The workers on this machine: forked processes, or threads where a fork is not safe."""

import gc
import logging.handlers
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

from recog._util.views import View
from recog.errors import log

Work = Callable[[Any, Any], Any]  # Takes what is shared, and an item.

_inherited: list[Any] = []  # In a forked process, what is shared.


class Batch(NamedTuple):
    """The results for some items."""

    results: list[Any]
    seconds: float
    notices: list[tuple[int, str]]  # What the user would have been told, had the work run at home.


Pending = Callable[[], Batch]  # Waits for a batch.


class Pool(Protocol):
    size: int

    def submit(self, work: Work, items: list[Any]) -> Pending: ...
    def close(self) -> None: ...


def run_batch(work: Work, shared: Any, items: list[Any]) -> Batch:
    start = time.perf_counter()
    return Batch([work(shared, item) for item in items], time.perf_counter() - start, [])


def run_batch_elsewhere(work: Work, shared: Any, items: list[Any]) -> Batch:
    """In a process whose notices the user does not see."""
    handler = logging.handlers.BufferingHandler(sys.maxsize)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        batch = run_batch(work, shared, items)
    finally:
        log.removeHandler(handler)
    return batch._replace(notices=[(said.levelno, said.getMessage()) for said in handler.buffer])


def in_background(call: Callable[[], Any]) -> Future[Any]:
    """Start a call on a thread that, unlike an executor's, does not hold up an interrupted exit."""
    future = Future[Any]()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


class Threads:
    """They run side by side only inside kernels and front ends."""

    def __init__(self, shared: Any, size: int) -> None:
        self._shared, self.size, self._executor = shared, size, ThreadPoolExecutor(size)

    def submit(self, work: Work, items: list[Any]) -> Pending:
        return self._executor.submit(run_batch, work, self._shared, items).result

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


class Processes:
    """They share this one's memory and open files as those are now, and later its cached arrays."""

    def __init__(self, shared: Any, size: int) -> None:
        import multiprocessing.reduction
        from concurrent.futures import ProcessPoolExecutor

        multiprocessing.reduction.ForkingPickler.register(View, View.reduce_unmade)
        self.size, fork = min(size, os.cpu_count() or size), multiprocessing.get_context("fork")
        self._executor = ProcessPoolExecutor(self.size, fork, _begin, (shared,))
        self._executor.submit(int)  # Forks them all, before reading the input can start a thread.

    def submit(self, work: Work, items: list[Any]) -> Pending:
        return self._executor.submit(_run_inherited, work, items).result

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def _begin(shared: Any) -> None:
    """A forked process leaves the user's signals and screen to its parent, and ends with that."""
    _inherited[:] = [shared]
    gc.freeze()  # Collecting would touch, and so copy, the parent's pages.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, signal.SIG_DFL)
    log.handlers, log.propagate = [], False
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_inherited(work: Work, items: list[Any]) -> Batch:
    return run_batch_elsewhere(work, _inherited[0], items)
