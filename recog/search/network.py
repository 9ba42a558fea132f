"""The interface through which the search sees a network: states, arcs and exits in arrays.

An arc says one unit, and leads inside a word. An exit says nothing; it may ask the language model
for a token, and it may have a label: its link's, if it leads to a junction, or else that of a part
of the link, such as a morph.
"""

from typing import NamedTuple

import numpy as np

from lattices.kernels import Ints, Records

# The kinds of state. All but INSIDE are junctions, where the word lattice has its nodes.
INSIDE, WITHIN_WORD, BETWEEN_WORDS = range(3)
NO_WORD = NO_TOKEN = NO_STATE = NO_COLUMN = -1
MOST_UNITS = 2**15  # And columns.
MOST_TOKENS = 2**30  # At one node: a cap that stands for none.

# An arc of a new word has a `column`: a token of the n-gram that makes such words.
ARC = np.dtype([("unit", "i2"), ("column", "i2"), ("target", "i4"), ("weight", "f4")])
# `lookahead` is the part of the language model's score that the arcs before the exit have paid.
EXIT = np.dtype(
    [("label", "i4"), ("token", "i4"), ("target", "i4"), ("weight", "f4"), ("lookahead", "f4")]
)
# A state also has the arcs of its `backoff` state, at the cost `backoff_weight`, but for those of
# a column that it has itself. Its arcs are sorted by column, and for an exact layer by unit too.
# `letters` then has the `letter_bit` of each arc, which spares most searches among them.
STATE = np.dtype(
    [("first_arc", "i4"), ("first_exit", "i4"), ("kind", "i4"), ("first_rank", "i4"),
     ("backoff", "i4"), ("backoff_weight", "f4"), ("letters", "i4")]
)  # fmt: skip


class Network(NamedTuple):
    """Paths run from state 0 to `final`. A state's arcs and exits end where the next state's start.

    No exit leads from a junction to a junction, nor to a state inside a word that has exits.
    """

    states: Records  # One more than there are.
    arcs: Records
    exits: Records
    # terminal × (a state's `first_rank` + rank): its arcs, best first. -1 for a state with few.
    rankings: Ints
    final: int = 0
    has_silent_words: bool = False  # Whether a word may be deleted whole.


def _empty() -> Network:
    states = np.array([(0, 0, INSIDE, -1, NO_STATE, 0, 0)] * 2, STATE)
    return Network(states, np.zeros(0, ARC), np.zeros(0, EXIT), np.zeros((0, 0), np.int32))


# A search runs over a network and an extension, whose states are numbered after the network's. So
# words can be added for one search without building anything large.
NO_EXTENSION = _empty()
