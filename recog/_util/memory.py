"""Pausing Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Millions of small tuples, none of them garbage, keep Python's collector busy for nothing."""
    if was_enabled := gc.isenabled():  # Otherwise another thread may just be switching it on.
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
