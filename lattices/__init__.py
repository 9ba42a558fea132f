"""Lattices of phones or words as networkx graphs: builders, algorithms and file formats.

A lattice is an acyclic MultiDiGraph. The graph has `id`, `start` and `end`; a node may have a
`time` in seconds; an edge has a `label` (None for none) and may have `acoustic` and `language`
scores, which are natural logs.

>>> best_path(from_phones("sh iy")).labels
('sh', 'iy')
"""

from lattices.algorithms import Path, best_path, nbest, oracle_error
from lattices.builders import from_ctc, from_phones, from_transcript
from lattices.drawing import draw
from lattices.errors import LatticeError
from lattices.graph import validate
from lattices.reading import read
from lattices.to_graph import prune, with_posteriors
from lattices.writing import dumps, losses

__all__ = [
    "LatticeError",
    "Path",
    "best_path",
    "draw",
    "dumps",
    "from_ctc",
    "from_phones",
    "from_transcript",
    "losses",
    "nbest",
    "oracle_error",
    "prune",
    "read",
    "validate",
    "with_posteriors",
]
