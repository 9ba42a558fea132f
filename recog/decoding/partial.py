"""A live stream's hypothesis so far, at a cost that does not grow with the stream."""

import itertools
from dataclasses import dataclass, field

from recog.decoding.results import hypothesis_of
from recog.decoding.word_lattice import History, WordLattice
from recog.io.results import Hypothesis, Word


@dataclass(frozen=True)
class SettledWords:
    """The words up to a junction of the search. Each part is described once, if it is ever read."""

    parts: tuple[Hypothesis, ...] = ()
    count: int = 0
    history: History = field(default_factory=History)  # Of what follows.
    junction: int = 0

    def extended(self, lattice: WordLattice, junction: int) -> "SettledWords":
        """With the stretch from this junction to a later one."""
        parts = *self.parts, hypothesis_of(lattice, lattice.best)
        count = self.count + len(lattice.best.words)
        return SettledWords(parts, count, lattice.following_history(), junction)

    def followed_by(self, lattice: WordLattice) -> Hypothesis:
        """The hypothesis of these words and the best path of the lattice that starts here."""
        parts = *self.parts, hypothesis_of(lattice, lattice.best)

        def words() -> list[Word]:
            return list(itertools.chain.from_iterable(part.words for part in parts))

        text = " ".join([part.text for part in parts if part.text])
        return Hypothesis(text, sum(part.score for part in parts), words)
