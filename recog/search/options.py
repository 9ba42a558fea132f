"""The choices of a search, with their defaults and checks."""

import math
from dataclasses import dataclass

from recog.errors import RecogError

MODES = ("words", "sublexical", "morphs", "open")


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    mode: str = "words"
    beam: float | None = None  # In natural logs. The phone layer has the default.
    max_tokens: float | None = None  # At each node. The phone layer has the default.
    unknown_bias: float = 0.0  # Above 0, open mode misses fewer unknown words and invents more.

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise RecogError(f"there is no mode {self.mode!r}. Choose from {', '.join(MODES)}.")
        if self.beam is not None and not self.beam > 0:
            raise RecogError(f"the beam is {self.beam}. Give a number above 0, such as 12.")
        if self.max_tokens is not None and not self.max_tokens >= 1:
            raise RecogError(f"max_tokens is {self.max_tokens}. Give at least 1, such as 250.")
        if not math.isfinite(self.unknown_bias):
            raise RecogError(f"the unknown bias is {self.unknown_bias}. Give a number near 0.")
