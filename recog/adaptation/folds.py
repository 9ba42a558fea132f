"""Holding sentences out, so that a layer is tuned on speech that it has not counted."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags
from recog.adaptation.tasks import Example
from recog.terminals.phone_layer import PhoneLayer

# With fewer distinct sentences than this, a layer is for those very sentences.
_FEWEST_SENTENCES = 20
_MOST_WORDS, _MOST_ARCS = 14_000, 1_000_000  # To tune on.


class Fold(NamedTuple):
    layer: PhoneLayer
    tested: Sequence[Example]  # The layer has not counted these.


def held_out(examples: Sequence[Example]) -> list[Flags]:
    """The examples that each fold tests. Of a small corpus, every one is in some fold."""
    keys = [" ".join(example.words) for example in examples]
    if len(set(keys)) < _FEWEST_SENTENCES:
        keys = [f"{number} {key}" for number, key in enumerate(keys)]
    draws = np.array([zlib.crc32(key.encode()) / 2**32 for key in keys])
    words = sum(len(example.words) for example in examples)
    arcs = sum((example.piece.table.labels >= 0).sum() for example in examples)
    share = min(_MOST_WORDS / words, _MOST_ARCS / max(arcs, 1), 1)
    count = 1 if share < 0.4 else 2 if words > _MOST_WORDS / 4 else 4
    parts = (draws * count / share).astype(int)
    folds = (parts == part for part in range(count))
    return [is_tested for is_tested in folds if is_tested.any() and not is_tested.all()]
