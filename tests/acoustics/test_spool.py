"""Lattices come back from the temporary file as they went in."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import fields

import numpy as np
import pytest

from lattices.ctc import Matrix
from lattices.transcripts import string_table
from recog._util.views import chosen
from recog.acoustics.pieces import Piece
from recog.acoustics.spool import Spool

SYMBOLS = ["<blank>", "k", "ae", "t"]


def contents(piece):
    def of(table):
        values = {field.name: getattr(table, field.name) for field in fields(table)}
        return values | {"frames": table.frames and (table.frames.scores, table.frames.blank)}

    return of(piece.table), piece.layer, piece.letters and of(piece.letters)


@pytest.mark.parametrize("has_pread", [True, False])
def test_pieces_are_read_in_any_order_by_threads_and_by_other_processes(has_pread, monkeypatch):
    if not has_pread:
        monkeypatch.delattr("os.pread", raising=False)
    rng = np.random.default_rng(0)

    def table(number):
        scores = np.asfortranarray(rng.normal(0, 3, (rng.integers(5, 60), 4)))
        return Matrix.of(scores, SYMBOLS, str(number), "test", 0.02, None).table()

    pieces = [Piece(table(n), "hama", table(n) if n % 3 else None) for n in range(40)]
    pieces.append(Piece(string_table(["k", "ae"], "string", "test")))
    with closing(Spool()) as spool, ThreadPoolExecutor(4) as threads:
        for piece in pieces:
            spool.add(piece)
        order = rng.integers(len(pieces), size=400).tolist()
        for number, piece in zip(order, threads.map(spool.pieces.__getitem__, order), strict=True):
            np.testing.assert_equal(contents(piece), contents(pieces[number]))
        some, wanted = chosen(spool.pieces, np.arange(41) % 2 == 0)[1:], pieces[2::2]
        sent, (rebuild, parts) = pickle.dumps(some), some.reduce_unmade()
        references = pickle.dumps(parts)
        assert len(references) < len(sent) / 5
        unmade = rebuild(*pickle.loads(references))
        np.testing.assert_equal([*map(contents, unmade)], [*map(contents, wanted)])
    np.testing.assert_equal([*map(contents, pickle.loads(sent))], [*map(contents, wanted)])
