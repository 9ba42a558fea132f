"""Kaldi's Posterior tables: sausages with a group for each slot, or posteriors for each frame."""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from lattices import limits
from lattices.ctc import matrix_table
from lattices.errors import LatticeError
from lattices.files import InputFile
from lattices.formats.binary import BinaryReader
from lattices.formats.options import Entries, ReadOptions, attempt
from lattices.table import ArcTable
from lattices.table_builder import TableBuilder

_Groups = list[list[tuple[int, float]]]
_TEXT_GROUPS = re.compile(r"(?:\s*\[[^][]*\])*")
# Frames mostly repeat their neighbour's best label; slots hardly ever do.
_REPEATS_OF_FRAMES = 0.5


def read(file: InputFile, options: ReadOptions) -> Entries:
    entries = _binary_entries(file) if b" \0B" in file.head else _text_entries(file)
    for key, groups in entries:
        yield attempt(_table, groups, key, f"{file.name}, entry {key}", options)


def _text_entries(file: InputFile) -> Iterator[tuple[str, _Groups]]:
    for line in file.lines():
        key = line.split()[0]
        groups = [group.split() for group in re.findall(r"\[([^][]*)\]", line[len(key) :])]
        if not _TEXT_GROUPS.fullmatch(line, len(key)) or any(len(group) % 2 for group in groups):
            raise file.error("expected `key [ id p id p ] [ id p ]`. The line is cut or damaged.")
        yield (
            key,
            [
                [
                    (file.integer(label, "the id"), file.number(share, "the probability"))
                    for label, share in zip(group[::2], group[1::2], strict=True)
                ]
                for group in groups
            ],
        )


def _binary_entries(file: InputFile) -> Iterator[tuple[str, _Groups]]:
    reader = BinaryReader(file)

    def count() -> range:
        return range(limits.check(reader.sized("i"), limits.NODES, "items", reader.place))

    while (key := reader.key()) is not None:
        reader.take(2)
        yield key, [[(reader.sized("i"), reader.sized("f")) for _ in count()] for _ in count()]


def _table(groups: _Groups, key: str, place: str, options: ReadOptions) -> ArcTable:
    for number, group in enumerate(groups):
        if not all(0 <= share < math.inf for _, share in group):
            raise LatticeError(f"{place}: group {number} holds no probabilities. Write it again.")
    # weight-silence-post empties the frames of silence, which still take their time.
    are_empty = [not sum(share for _, share in group) for group in groups]
    groups = [
        [(0, 1.0)] if is_empty else group for group, is_empty in zip(groups, are_empty, strict=True)
    ]
    if all(are_empty):
        raise LatticeError(f"{place}: no group holds any probabilities. Write it again.")
    best = [max(group, key=lambda pair: pair[1])[0] for group in groups]
    repeats = sum(left == right != 0 for left, right in itertools.pairwise(best))
    if options.format == "kaldi-frames" or (
        options.format != "kaldi-sausage" and repeats > _REPEATS_OF_FRAMES * are_empty.count(False)
    ):
        return _frame_table(groups, key, place, options)
    builder = TableBuilder(place)
    for slot, group in enumerate(groups):
        for label, share in group:
            if share > 0:
                builder.arc(slot, slot + 1, options.label(label, place), math.log(share))
    return builder.finish(key, origin="sausage")


def _frame_table(groups: _Groups, key: str, place: str, options: ReadOptions) -> ArcTable:
    columns = {n: i for i, n in enumerate(sorted({n for group in groups for n, _ in group}))}
    limits.check(len(groups) * len(columns), limits.MATRIX_CELLS, "matrix cells", place)
    matrix = np.zeros((len(groups), len(columns)))
    for frame, group in enumerate(groups):
        for label, share in group:
            matrix[frame, columns[label]] += share
    names = [options.label(n, place) or (options.symbols or {}).get(0, "<eps>") for n in columns]
    matrix /= matrix.sum(axis=1, keepdims=True)
    return matrix_table(matrix, names, key, place, options.frame_shift or 0.01, options.blank)
