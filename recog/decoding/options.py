"""The choices of a Decoder, with their defaults and checks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from recog._util.files import PathLike
from recog.errors import RecogError
from recog.phones.ipa import Alternatives
from recog.search.network import MOST_TOKENS
from recog.terminals.weights import Weights

MODES = ("words", "sublexical", "morphs", "open")
NO_NGRAM = "none"


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """What a user chooses about the search, beside the model and the phone layer."""

    mode: str | None = None  # By default `open` for letters, and `words` for phones.
    beam: float | None = None  # In natural logs. The phone layer has the default.
    max_tokens: float | None = None  # At each node. The phone layer has the default.
    unknown_bias: float = 0.0  # Above 0, open mode misses fewer unknown words and invents more.
    lm: PathLike | None = None  # In place of the model's n-gram; NO_NGRAM for none.
    mix_lm: PathLike | None = None  # To interpolate with it.
    mix_weight: float = 0.5  # The share of `mix_lm`.
    text_unit: str | None = None  # Of a hypothesis' text. By default `morphs` in that mode.
    as_written: bool = False  # Whether words keep their capitals and punctuation.
    is_model_named: bool = True  # If not, it is taken for English letters alone.
    warns: bool = True  # Of what is lost or unusable. Training decodes in modes that no user chose.
    phone_map: Mapping[str, Alternatives] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.mode not in (None, *MODES):
            raise RecogError(f"there is no mode {self.mode!r}. Choose from {', '.join(MODES)}.")
        if self.text_unit not in (None, "words", "morphs"):
            raise RecogError(f"cannot print {self.text_unit!r}. Choose from words, morphs.")
        if self.beam is not None and not self.beam > 0:
            raise RecogError(f"the beam is {self.beam}. Give a number above 0, such as 12.")
        if self.max_tokens is not None and not self.max_tokens >= 1:
            raise RecogError(f"max_tokens is {self.max_tokens}. Give at least 1, such as 250.")
        if not math.isfinite(self.unknown_bias):
            raise RecogError(f"the unknown bias is {self.unknown_bias}. Give a number near 0.")
        if not 0 <= self.mix_weight <= 1:
            raise RecogError(f"the mix weight is {self.mix_weight}. Give a share from 0 to 1.")

    @property
    def ngram_paths(self) -> list[PathLike | None]:
        """Those that count: none, one or two. None stands for the model's own n-gram."""
        paths = [self.lm, self.mix_lm] if self.mix_lm else [self.lm]
        if self.mix_lm and self.mix_weight in (0, 1):
            paths = [paths[int(self.mix_weight)]]
        return [path for path in paths if path != NO_NGRAM]

    @property
    def has_words(self) -> bool:
        """Whether the mode's results are the words of a vocabulary."""
        return self.mode in (None, "words", "open")

    def widths(self, weights: Weights, mode: str) -> tuple[float, int]:
        """The beam and the most tokens: those chosen, or else a phone layer's."""
        beam, tokens = weights.widths(mode)
        return float(self.beam or beam), int(min(self.max_tokens or tokens, MOST_TOKENS))
