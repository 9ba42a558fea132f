"""The stream: one search through an input that comes in pieces, in memory that does not grow."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lattices.table import ArcTable
from recog._util.files import plain_errors
from recog.acoustics.frames import PIECE_FRAMES, FrameQueue
from recog.acoustics.pieces import Piece
from recog.acoustics.signatures import LABELS_TO_TELL
from recog.decoding.graph import DecodingGraph
from recog.decoding.graph_cache import GraphCache
from recog.decoding.lost_symbols import loses_letters, unwritten_symbols
from recog.decoding.own_passes import with_own_passes
from recog.decoding.partial import STRETCH_WORDS, PartialResults
from recog.decoding.spelling_pass import MARGIN, WIDE_MARGIN
from recog.decoding.word_lattice import History, SecondPass, WordLattice
from recog.errors import RecogError, log
from recog.io.results import Hypothesis
from recog.networks.extra_words import ExtraWords
from recog.search.compiler import UnmappedSymbols
from recog.search.lattice import CompiledLattice
from recog.search.search import Search
from recog.search.uncertainty import FRAMES_AHEAD

# Past this many nodes, the search lets go of what has settled. Past twice as many, it settles on
# its best path up to some way back, if its paths still have not met.
_WINDOW_NODES, _FORCED_LAG = 2000, 500
# Live frames are searched for good once there are enough to tell the blank, and whether their times
# are real; and enough to tell the recognizer, unless the user has named its layer.
_FRAMES_TO_BEGIN, _LABELS_TO_BEGIN, _MOST_FRAMES_TO_BEGIN = 50, 12, 3000
_LABELS_TO_PREVIEW = 8  # With fewer, the graph of another recognizer would often be loaded first.
_FEWEST_FRAMES_TO_SEARCH = 20
# Spelling needs shorter stretches than rescoring. With fewer words, their ends distort confidences.
_SPELLED_WORDS = 8
_MOST_WORDS_A_SECOND, _FEWEST_TO_TIME = 10, 2


class Stream:
    """Decodes an input as it comes. Get one from `Decoder.stream`, for one thread at a time.

    >>> import numpy, recog
    >>> stream = recog.Decoder().stream(symbols=["<blank>", "HH", "AH", "L", "OW"])
    >>> partial = stream.feed(numpy.eye(5)[[1, 0, 2, 3, 0, 0, 4]])
    >>> stream.finish().text
    'hello'
    """

    def __init__(
        self,
        graphs: GraphCache,
        extra_words: ExtraWords,
        second_passes: Sequence[SecondPass],
        frames: FrameQueue | None = None,
        *,
        seeks_unknown: bool = False,
    ) -> None:
        self._usual_mode = "open" if seeks_unknown else None
        self._margin = WIDE_MARGIN if seeks_unknown else MARGIN
        self._graphs, self._extra_words, self._second_passes = graphs, extra_words, second_passes
        self._graph: DecodingGraph | None = None  # Chosen by the first piece.
        self._search: Search | None = None
        self._history, self._unmapped = History(), UnmappedSymbols()
        # The rest is for live frames.
        self._waiting = frames  # Those that are not searched for good; None after the last.
        self._partial = PartialResults()
        self._latest = Hypothesis("", 0.0, list)

    @property
    def settled(self) -> int:
        """How many of the first words can no longer change."""
        return self._partial.settled

    def feed(self, frames: ArrayLike) -> Hypothesis:
        """Take the next frames.

        Args:
            frames: any number of rows of log posteriors or logits, with a column for each symbol.

        Returns:
            The best hypothesis for all the frames so far, without a word that is still being said.

        Raises:
            RecogError: for a wrong width, NaN, or a finished stream. It keeps what it had.
        """
        with plain_errors():
            if (waiting := self._open_queue().extended(frames)) is not self._waiting:
                self._take_frames(waiting)
        return self._latest

    def finish(self) -> Hypothesis:
        """End the stream.

        Returns:
            The best hypothesis for all of it. Its words are then all `settled`.

        Raises:
            RecogError: if it was finished before, or if `decode` would refuse all its frames.
        """
        if len(waiting := self._open_queue()):
            with plain_errors():
                piece = (waiting if self._graph else waiting.with_blank(is_opening=False)).whole()
            self._partial.keep(self._last_stretch(piece), History())
            (self._latest,) = self._partial.released
        self._waiting = self._search = None
        return self._latest

    # One search, piece by piece.

    def _searching(self, piece: Piece, *, is_last: bool) -> tuple[Search, CompiledLattice]:
        """The search, and its input with one more piece."""
        graph = self._graph or self._graphs.graph(piece, self._extra_words, self._usual_mode)
        compiler = graph.compiler(symbols := self._graphs.symbols(piece.table))
        if symbols.are_letters:
            as_written = self._graphs.options.as_written
            for warning in unwritten_symbols(piece.table, symbols, as_written=as_written):
                self._graphs.announce(warning, is_warning=True)
        before = self._search.input if self._search else None
        input = self._unmapped.compile(
            compiler, piece.table, before, piece.excerpt, is_last=is_last
        )
        self._graph, self._search = graph, self._search or Search(graph.task())
        return self._search, input

    def _advance(self, piece: Piece) -> WordLattice | None:
        """Search a piece. If the search has grown large, let go of a stretch and return that."""
        search, input = self._searching(piece, is_last=False)
        search.advance(input)
        if input.size < _WINDOW_NODES:
            return None
        junction = search.settled_junction()
        remaining = input.size - search.node_of(junction)
        if remaining > 2 * _WINDOW_NODES:
            forced = search.best_junction_before(input.size - _FORCED_LAG)
            return self._release(max(forced, junction))
        return self._release(junction) if remaining <= input.size / 2 else None

    def _release(self, junction: int) -> WordLattice:
        assert self._search and self._graph
        first_pass = WordLattice.of(self._search.until(junction), self._graph, self._history)
        lattice = self._improved(first_pass)
        self._search, self._history = self._search.since(junction), lattice.following_history()
        return lattice

    def _last_stretch(self, piece: Piece) -> WordLattice:
        search, input = self._searching(piece, is_last=True)
        assert self._graph
        return self._improved(_finished(search, input, self._graph, self._history))

    def _joint_stretch(self, piece: Piece) -> WordLattice:
        """A piece that has both phones and letters is a sentence of its own."""
        from recog.decoding.joint_pass import JointPass

        def first_pass(table: ArcTable, graph: DecodingGraph) -> WordLattice:
            input = self._graphs.compile(table, graph.inventory, graph.mode)
            return _finished(Search(graph.task()), input, graph, History())

        assert piece.letters
        phones = first_pass(piece.table, self._graphs.graph(piece, self._extra_words, "open"))
        graph = self._graphs.letters_graph(piece, self._extra_words)
        letters, graph = with_own_passes(first_pass(piece.letters, graph)), graph.by_sound or graph
        input = self._graphs.compile(piece.letters, graph.inventory)
        return self._improved(JointPass(letters, graph, input)(phones))

    def _improved(self, lattice: WordLattice) -> WordLattice:
        lattice, graph = with_own_passes(lattice, self._margin), lattice.graph
        if graph.inventory.script.letters and not graph.keeps_written and loses_letters(lattice):
            warning = "letters that fit no word are left out. Open mode keeps them."
            self._graphs.announce(warning, is_warning=True)
        for second_pass in self._second_passes:
            lattice = second_pass(lattice)
        return lattice

    # Live frames.

    def _open_queue(self) -> FrameQueue:
        if self._waiting is None:
            raise RecogError("the stream is finished. Start another with Decoder.stream.")
        return self._waiting

    def _take_frames(self, waiting: FrameQueue) -> None:
        graph, can_begin = self._graph, True
        if graph is None:  # Until it can begin, the blank and the graph are only guesses.
            waiting = waiting.with_blank(is_opening=True)
            can_begin = self._can_begin(waiting)
            if not can_begin and waiting.labels < (1 if waiting.is_paused else _LABELS_TO_PREVIEW):
                self._waiting = waiting
                return
            waiting = waiting.with_blank(is_opening=False) if can_begin else waiting
            opening = Piece(waiting.matrix.part(0, _MOST_FRAMES_TO_BEGIN).table())
            graph = self._graphs.graph(opening, self._extra_words)
        compiler = graph.compiler(self._graphs.symbols(waiting.matrix.part(0, 1).table()))
        if not compiler.maps_all:  # If no path is left, this raises while nothing has changed.
            compiler.compile(waiting.matrix.table())
        if can_begin:
            self._graph = graph
            waiting = self._search_for_good(waiting, graph)
        self._waiting = waiting
        self._latest = self._partial.preview(self._search, waiting, graph, compiler)

    def _can_begin(self, waiting: FrameQueue) -> bool:
        has_labels = waiting.labels >= (_LABELS_TO_BEGIN if self._graphs.layer else LABELS_TO_TELL)
        return len(waiting) >= (_FRAMES_TO_BEGIN if has_labels else _MOST_FRAMES_TO_BEGIN)

    def _search_for_good(self, waiting: FrameQueue, graph: DecodingGraph) -> FrameQueue:
        """Return the frames that must still wait. There is always one, for `finish`."""
        ahead = FRAMES_AHEAD if graph.weights.reads_uncertainty else 0
        while (stop := min(len(waiting) - ahead, PIECE_FRAMES)) >= _FEWEST_FRAMES_TO_SEARCH:
            if not (cut := waiting.cut(stop)):
                break
            piece, waiting = waiting.split(cut)
            if released := self._advance(piece):
                self._partial.keep(released, self._history)
            assert self._search
            if not (self._second_passes or graph.spells or graph.keeps_written):
                self._partial.settle(self._search, graph)
                continue
            # A second pass may change any word, so none is settled until it has been through.
            junction = self._search.settled_junction()
            enough = STRETCH_WORDS if self._second_passes else _SPELLED_WORDS
            if self._search.count_words(0, junction) >= enough:
                released = self._release(junction)
                self._partial.keep(released, self._history)
        return waiting


def word_lattices(stream: Stream, pieces: Iterable[Piece]) -> Iterator[WordLattice]:
    """Feed a stream all the pieces of a file, and yield the word lattice of each stretch."""
    piece = next(pieces := iter(pieces))
    if piece.letters and stream._graphs.options.has_words:
        yield from map(stream._joint_stretch, itertools.chain([piece], pieces))
        return
    for following in pieces:
        if released := stream._advance(piece):
            yield released
        piece = following
    yield stream._last_stretch(piece)


def _finished(
    search: Search, input: CompiledLattice, graph: DecodingGraph, history: History
) -> WordLattice:
    trellis = search.finish(input)
    assert trellis, "the fallback token always reaches the end"
    lattice = WordLattice.of(trellis, graph, history)
    words, seconds = len(lattice.best.words), np.ptp(input.nodes["time"][:-1])
    if words > _FEWEST_TO_TIME and 0 < seconds < words / _MOST_WORDS_A_SECOND:
        log.warning(
            f"some utterances have over {_MOST_WORDS_A_SECOND} words a second, so their times "
            "were probably misread. Check --frame-shift and --input-format."
        )
    return lattice
