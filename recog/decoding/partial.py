"""A live stream's hypothesis so far, at a cost that does not grow with the stream.

A frame is searched for good only when the frames that its scores depend on have come, so that the
end result is that of the whole input. A copy of the search runs on from there to the last frame.
"""

from functools import reduce

from recog.acoustics.frames import FrameQueue
from recog.decoding.as_written import joined_texts
from recog.decoding.graph import DecodingGraph
from recog.decoding.own_passes import with_own_passes
from recog.decoding.results import continued, hypothesis_of
from recog.decoding.word_lattice import History, WordLattice
from recog.io.results import Hypothesis, Segment, segments_of
from recog.search.compiler import LatticeCompiler
from recog.search.search import Search

STRETCH_WORDS = 16  # Settled words are put aside, or go to the second passes, so many at a time.

_PREVIEW_TOKENS = 50  # The last frames are searched again at every feed, and so more narrowly.


class PartialResults:
    """The words of a live stream: those that its search has let go of, and those that it holds.

    Of the held words, settled ones are put aside in stretches, each described once if it is read.
    """

    def __init__(self) -> None:
        self.released: list[Hypothesis] = []  # One, for all that the search has let go of.
        self.settled = 0  # How many words can no longer change.
        self._released_words = 0
        self._start_over(History())

    def _start_over(self, history: History) -> None:
        self._aside, self._words_aside = self.released.copy(), self._released_words
        self._junction, self._history = 0, history  # Where what is aside ends, and with what.

    def keep(self, released: WordLattice, history: History) -> None:
        """Take a stretch that the search has let go of, and the history that follows it."""
        self.released = continued(self.released, released, 1)
        self.settled = self._released_words = self._released_words + len(released.best.words)
        self._start_over(history)

    def settle(self, search: Search, graph: DecodingGraph) -> None:
        """Count the held words that can no longer change, and put them aside if they are many."""
        start, junction = self._junction, search.settled_junction()
        count = search.count_words(start, junction)
        self.settled = self._words_aside + count
        if count >= STRETCH_WORDS:
            stretch = WordLattice.of(
                search.since(start).until(junction - start), graph, self._history
            )
            self._aside.append(hypothesis_of(stretch, stretch.best))
            self._words_aside = self.settled
            self._junction, self._history = junction, stretch.following_history()

    def preview(
        self,
        search: Search | None,
        waiting: FrameQueue,
        graph: DecodingGraph,
        compiler: LatticeCompiler,
    ) -> Hypothesis:
        """The best hypothesis up to the last frame. In a pause, it is as if the input ended."""
        piece = waiting.whole()
        ahead = search.since(self._junction) if search else Search(graph.task())
        input = compiler.compile(piece.table, ahead.input if search else None, piece.excerpt)
        if waiting.is_paused:
            trellis = ahead.finish(input)
        else:
            ahead.task = ahead.task._replace(max_tokens=min(graph.max_tokens, _PREVIEW_TOKENS))
            ahead.advance(input)
            trellis = ahead.so_far()
        assert trellis, "the fallback token always reaches the end"
        lattice = with_own_passes(WordLattice.of(trellis, graph, self._history))
        parts = *self._aside, hypothesis_of(lattice, lattice.best)

        def segments() -> list[Segment]:
            return [segment for part in parts for segment in segments_of(part)]

        text = reduce(joined_texts, [part.text for part in parts])
        return Hypothesis(text, sum(part.score for part in parts), segments)
