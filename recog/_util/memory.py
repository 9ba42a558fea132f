"""Keeping the garbage collector and the allocator out of the way."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np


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


@cache
def keep_freed_memory() -> None:
    """Let each search reuse the pages of the one before, which saves a tenth of its time.

    glibc gives freed memory back to the system, unless that is under twice the largest block that
    it has ever freed, counting blocks of up to 32 MiB. So this frees one.
    """
    np.empty(31 << 20, np.uint8)
