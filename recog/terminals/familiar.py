"""Whether a matrix is like those that a layer's networks were trained on.

They read its low scores. Pruning, a floor or a temperature changes those, and the networks would
then be sure and wrong.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from lattices.table import ArcTable
from recog._util.archive import Contents, require
from recog.terminals.frame_network import column_names, opening_scores

_OUTLIERS = 0.002  # The share of the training matrices that may lie beyond each end.
_LEEWAY = 1.5  # For one frame's level. The mean of more frames gets less.


class Familiar(NamedTuple):
    """Some matrices' columns, and the range of their levels: the mean score beside a label."""

    symbols: list[str]  # As `column_names` has them.
    lowest: float
    highest: float

    @classmethod
    def of(cls, symbols: list[str], tables: Sequence[ArcTable]) -> "Familiar | None":
        """From the tables whose matrices have these columns, if there are any."""
        by_table = (_levels(table) for table in tables if column_names(table) == symbols)
        if not (means := [levels.mean() for levels in by_table if len(levels)]):
            return None
        ends = np.quantile(means, [_OUTLIERS, 1 - _OUTLIERS]).tolist()
        return cls(symbols, *(round(end, 2) for end in ends))

    @classmethod
    def from_contents(cls, stored: Contents) -> "Familiar":
        lowest, highest = float(stored["lowest"]), float(stored["highest"])
        require(lowest <= highest, "the range of its matrices")
        return cls([*map(str, stored["symbols"])], lowest, highest)

    def includes(self, table: ArcTable) -> bool:
        if column_names(table) != self.symbols:
            return False
        if not len(levels := _levels(table)):
            return True
        leeway = _LEEWAY / math.sqrt(len(levels))
        return bool(self.lowest - leeway <= levels.mean() <= self.highest + leeway)


def _levels(table: ArcTable) -> Floats:
    """Of the frames that a label wins. In the blank's, digital silence would count too."""
    assert table.frames
    scores = opening_scores(table)
    labelled = scores[scores.argmax(axis=1) != table.frames.blank]
    return labelled.mean(axis=1, dtype=np.float32)
