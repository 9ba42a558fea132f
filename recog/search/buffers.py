"""What a search writes: its tokens, and the trellis that they leave behind."""

from typing import NamedTuple

import numpy as np

from lattices.kernels import Ints, Records

# A token is the best path so far to a network `state`, a language-model `history` and a terminal
# `context`. Its word began at the junction `origin`, and has had the `language` score since.
# `arc`, `unit` and `column` are its last step, which goes to the traces only if the token survives.
# `slot` is its place in the hash table, or -1 once a better token has taken that. `bin` is
# its place in the histogram that prunes it.
TOKEN = np.dtype(
    [("score", "f8"), ("history", "i8"), ("context", "i8"), ("state", "i4"), ("origin", "i4"),
     ("trace", "i4"), ("arc", "i4"), ("unit", "i2"), ("column", "i2"), ("slot", "i4"),
     ("language", "f4"), ("bin", "i4")],
    align=True,
)  # fmt: skip
# One step of a word, with the context after it. A deletion has no arc, and a skip has no unit.
# With neither, it is an exit inside the word, and has that exit's `label`.
TRACE = np.dtype(
    [("context", "i8"), ("previous", "i4"), ("arc", "i4"), ("unit", "i2"), ("column", "i2"),
     ("label", "i4")]
)  # fmt: skip
# A node of the trellis, at a `node` of the input. No trace before `first_trace` follows it.
JUNCTION = np.dtype(
    [
        ("score", "f8"),
        ("history", "i8"),
        ("context", "i8"),
        ("node", "i4"),
        ("best_link", "i4"),
        ("first_trace", "i4"),
    ],
    align=True,
)
# An arc of the trellis. `language` is the language model's part of `score`, before scaling.
LINK = np.dtype(
    [("score", "f8"), ("language", "f4"), ("source", "i4"), ("target", "i4"), ("label", "i4"),
     ("trace", "i4")], align=True,
)  # fmt: skip
# How much of each buffer is used; where the search stands; and what it prunes by at that node.
STATUS = np.dtype(
    [("active", "i8"), ("stored", "i8"), ("traces", "i8"), ("links", "i8"), ("junctions", "i8"),
     ("node", "i8"), ("round_start", "i8"), ("is_full", "i8"), ("best", "f8"), ("cutoff", "f8"),
     ("beam", "f8"), ("trust", "f8"), ("moment_best", "f8"), ("moment_cutoff", "f8"),
     ("column_cutoff", "f8"), ("best_word_end", "f8"), ("word_end", "f8"), ("width", "f8"),
     ("widest", "f8")]
)  # fmt: skip
# What the language model said of a token after a history. `token` is one more, so 0 is none yet.
ANSWER = np.dtype([("history", "i8"), ("token", "i8"), ("score", "f8"), ("next_history", "i8")])
HISTOGRAM_BINS, ANSWERS = 48, 1 << 10


class Buffers(NamedTuple):
    active: Records  # The tokens of the node that is being expanded.
    table: Ints  # Open addressing over `active`. An entry counts if its token points back at it.
    histogram: Ints
    stored: Records  # The surviving tokens of earlier nodes.
    first_stored: Ints  # For each node, where its tokens start in `stored`.
    traces: Records
    links: Records
    junctions: Records
    answers: Records  # A hash table, in which a new answer takes the place of an old one.
    status: Records  # One record.

    @classmethod
    def empty(cls, active: int = 1 << 10, others: int = 1 << 16) -> "Buffers":
        return cls(
            active=np.zeros(active, TOKEN),
            table=np.zeros(4 * active, np.int32),
            histogram=np.zeros(HISTOGRAM_BINS + 2, np.int32),
            stored=np.empty(others, TOKEN),
            first_stored=np.zeros(1, np.int32),
            traces=np.empty(others, TRACE),
            links=np.empty(others, LINK),
            junctions=np.empty(others, JUNCTION),
            answers=np.zeros(ANSWERS, ANSWER),
            status=np.zeros(1, STATUS),
        )

    def used(self, name: str) -> Records:
        return getattr(self, name)[: self.status[name][0]]

    def enlarged(self) -> "Buffers":
        """With room for the node at which the kernel stopped."""
        size = len(self.active) * (2 if self.status["is_full"][0] else 1)
        larger = {}
        if size > len(self.active):
            larger = {"active": np.zeros(size, TOKEN), "table": np.zeros(4 * size, np.int32)}
        for name in "stored", "traces", "links", "junctions":
            used = self.used(name)
            if 2 * len(used) + 16 * size > len(getattr(self, name)):
                larger[name] = np.empty(4 * len(used) + 32 * size, used.dtype)
                larger[name].view(np.uint8)[: used.nbytes] = used.view(np.uint8)
        return self._replace(**larger)
