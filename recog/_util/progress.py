"""Progress bars on standard error, for work that lasts."""

import logging
import sys
from collections.abc import Iterable
from typing import TypeVar

from recog.errors import log

Item = TypeVar("Item")


def progress(
    items: Iterable[Item], what: str, total: int | None = None, unit: str = "it"
) -> Iterable[Item]:
    """Show a bar on a terminal after the first second, if the `recog` logger shows notices."""
    if not (log.isEnabledFor(logging.INFO) and sys.stderr.isatty()):
        return items
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # Its thread would keep --jobs from forking.
    return tqdm(items, desc=what, total=total, unit=unit, delay=1, leave=False, disable=None)
