"""PocketSphinx's binary trie, in which an n-gram hangs from its last word."""

import math
import struct

import numpy as np

from lattices.kernels import Ints
from recog._util.files import InputFile
from recog.lm.ngram import Grams

MAGIC = b"Trie Language Model"

_UNIT = math.log(1.0001)
_TABLE = 1 << 16
_UNIGRAM = np.dtype([("score", "<f4"), ("backoff", "<f4"), ("next", "<u4")])


def read_sphinx(file: InputFile) -> tuple[list[str], list[Grams]]:
    data = file.stream.read()
    try:
        return _parse(data)
    except (ValueError, IndexError, struct.error) as error:
        raise file.error(f"the trie is truncated or damaged ({error}). Copy it again.") from None


def _parse(data: bytes) -> tuple[list[str], list[Grams]]:
    order = data[len(MAGIC)]
    sizes = struct.unpack_from(f"<{order}I", data, len(MAGIC) + 1)
    position = len(MAGIC) + 1 + 4 * order + 4 * (order > 1)
    tables = np.frombuffer(data, "<f4", max(2 * order - 3, 0) * _TABLE, position)
    unigrams = np.frombuffer(data, _UNIGRAM, sizes[0] + 1, position := position + tables.nbytes)
    position += unigrams.nbytes
    tables = _UNIT * tables.reshape(-1, _TABLE)
    ids, offsets = np.arange(sizes[0])[:, None], unigrams["next"].astype(np.int64)
    orders = [Grams(ids, _UNIT * unigrams["score"][:-1], _UNIT * unigrams["backoff"][:-1])]
    for depth in range(1, order):
        is_last = depth == order - 1
        widths = [sizes[0].bit_length(), 16]
        widths += [] if is_last else [16, sizes[depth + 1].bit_length()]
        length = ((1 + sizes[depth]) * sum(widths) + 7) // 8 + 8
        if offsets[-1] > sizes[depth]:
            raise ValueError("more n-grams than the header says")
        fields = _unpack(np.frombuffer(data, np.uint8, length, position), widths, offsets[-1] + 1)
        position += length
        ids = np.column_stack([fields[0][:-1], np.repeat(ids, np.diff(offsets), axis=0)])
        scores = tables[2 * depth - 2][fields[1 if is_last else 2][:-1]]
        backoffs = np.zeros(len(ids)) if is_last else tables[2 * depth - 1][fields[1][:-1]]
        orders.append(Grams(ids, scores, backoffs))
        offsets = fields[-1]
    words = data[position + 4 :].decode("utf-8", "western").split("\0")[:-1]
    if len(words) != sizes[0] or any(grams.ids.max(initial=0) >= len(words) for grams in orders):
        raise ValueError(f"{len(words)} words of {sizes[0]}")
    if not all(np.isfinite(grams.scores + grams.backoffs).all() for grams in orders):
        raise ValueError("scores that are not numbers")
    return words, orders


def _unpack(packed: Ints, widths: list[int], records: int) -> list[Ints]:
    """Cut bit-packed records into their fields."""
    windows = np.ndarray(len(packed) - 7, "<i8", packed, strides=(1,))
    bits = np.arange(records) * sum(widths)
    fields = []
    for width in widths:
        fields.append((windows[bits >> 3] >> (bits & 7)) & ((1 << width) - 1))
        bits += width
    return fields
