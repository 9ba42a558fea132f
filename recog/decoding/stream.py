"""Decoding posteriors as they come."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lattices import LatticeError, ctc
from lattices.kernels import Floats
from lattices.table import NO_LABEL, ArcTable, Frames
from recog.decoding.lexical_access import LinkWords
from recog.decoding.readout import Readout
from recog.decoding.session import Session
from recog.errors import RecogError
from recog.io.results import Hypothesis, Word
from recog.phones.symbols import Symbols
from recog.search.network import NO_WORD
from recog.search.word_lattice import Link, WordLattice
from recog.terminals import uncertainty

_PLACE = "the stream"
# If the frames offer no exact cut for this long, they are cut where the blank is likeliest.
_MOST_WAITING_FRAMES = 150
_MOST_FRAMES_TO_BEGIN = 3000


class Stream:
    """Get one from `Decoder.stream`. It belongs to one thread at a time.

    >>> import numpy, recog
    >>> stream = recog.Decoder().stream(symbols=["<blank>", "HH", "AH", "L", "OW"])
    >>> partial = stream.feed(numpy.eye(5)[[1, 0, 2, 3, 0, 0, 4]])
    >>> stream.finish().text
    'hello'
    """

    def __init__(
        self, symbols: Sequence[str], frame_shift: float, blank: str | None,
        begin: Callable[[ArcTable], tuple[Session, Symbols]], labels_to_begin: int,
        rescore: Callable[[Readout], Readout] | None,
    ) -> None:  # fmt: skip
        self._names, self._frame_shift, self._blank_name = tuple(symbols), frame_shift, blank
        self._begin, self._labels_to_begin, self._rescore = begin, labels_to_begin, rescore
        self._session: Session | None = None
        self._waiting: Floats | None = None  # The frames that are not searched yet.
        self._blank, self._first_frame = NO_LABEL, 0
        self._doubts = np.zeros((0, 2))  # `losses_and_labels` of the last frames that were.
        # What the search has let go of; and the settled words that it still holds.
        self._words: list[Word] = []
        self._text, self._score = "", 0.0
        self._links: list[Link] = []
        self._texts: list[str] = []
        self._junction = self._count = 0
        self._latest, self._is_finished = Hypothesis("", 0.0, list), False

    @property
    def settled(self) -> int:
        """How many of the first words can no longer change."""
        return self._count

    def feed(self, frames: ArrayLike) -> Hypothesis:
        """Take the next frames.

        Args:
            frames: any number of rows of log posteriors or logits, with a column for each symbol.

        Returns:
            The best hypothesis so far, without a word that is still being said.

        Raises:
            RecogError: for a wrong width, NaN, or a finished stream. It keeps what it had.
        """
        self._check_open()
        if np.size(frames) == 0 and np.shape(frames)[1:] in (
            (),
            (len(self._names),),
            (len(self._names) + 1,),
        ):
            return self._latest
        try:
            waiting = self._joined(frames)
            cut = self._cut(waiting)
            if cut:
                self._search(waiting, cut)
        except LatticeError as error:
            raise RecogError(str(error)) from None
        self._waiting = waiting[cut:]
        if cut:
            self._latest = self._partial()
        return self._latest

    def finish(self) -> Hypothesis:
        """End the stream.

        Returns:
            The best hypothesis for all of it. Its words are then all `settled`.

        Raises:
            RecogError: if it was finished before.
        """
        self._check_open()
        if self._waiting is not None:
            session, arguments = self._prepared(self._waiting, len(self._waiting))
            readout = session.finish(*arguments)
            readout = self._rescore(readout) if self._rescore else readout
            last = readout.nbest(1)[0]
            self._latest = self._after_released(last.text, last.score, lambda: last.words)
            self._count = len(self._words) + len(readout.best.words)
        self._is_finished, self._session, self._waiting = True, None, None
        return self._latest

    def _check_open(self) -> None:
        if self._is_finished:
            raise RecogError("the stream is finished. Start another with Decoder.stream.")

    def _joined(self, frames: ArrayLike) -> Floats:
        """The waiting frames and the new ones, checked."""
        frames = np.atleast_2d(frames) if np.ndim(frames) == 1 else frames
        if self._waiting is not None:
            return np.concatenate(
                [self._waiting, ctc.log_probabilities(frames, len(self._names), _PLACE)]
            )
        self._names, checked = ctc.checked_frames(frames, self._names, self._blank_name, _PLACE)
        self._blank = checked.blank
        return checked.scores

    def _cut(self, waiting: Floats) -> int:
        """How many frames can be searched now. At least one always waits for `finish`."""
        frames, stop = Frames(waiting, self._blank), len(waiting)
        if self._session is None:
            labels = uncertainty.losses_and_labels(frames)[:, 1].sum()
            if labels < self._labels_to_begin and stop < _MOST_FRAMES_TO_BEGIN:
                return 0
            self._session, self._symbols = self._begin(self._table(frames))
        if self._session.engine.compiler(self._symbols).reads_uncertainty:
            stop -= uncertainty.FRAMES_AHEAD
        cut = ctc.last_cut(Frames(waiting[:stop], self._blank)) if stop > 0 else 0
        if stop - cut > _MOST_WAITING_FRAMES:
            first = stop - _MOST_WAITING_FRAMES // 2
            cut = first + 1 + int(waiting[first : stop - 1, self._blank].argmax())
        return cut

    def _table(self, frames: Frames) -> ArcTable:
        shift, first = self._frame_shift, self._first_frame
        return ctc.frames_table(frames, self._names, "stream", _PLACE, shift, first_frame=first)

    def _prepared(
        self, waiting: Floats, cut: int
    ) -> tuple[Session, tuple[Symbols, ArcTable, Floats | None]]:
        table, doubts = self._table(Frames(waiting[:cut], self._blank)), None
        if self._session is None:
            self._session, self._symbols = self._begin(table)
        engine = self._session.engine
        if engine.compiler(self._symbols).reads_uncertainty and self._blank != NO_LABEL:
            rows = uncertainty.losses_and_labels(Frames(waiting, self._blank))
            rows = np.concatenate([self._doubts, rows])
            doubts = uncertainty.local_uncertainty(rows, engine.weights.usual_uncertainty)
            doubts, done = doubts[len(self._doubts) :], rows[: len(self._doubts) + cut]
            self._doubts = done[-uncertainty.FRAMES_BEHIND :]
        return self._session, (self._symbols, table, doubts)

    def _search(self, waiting: Floats, cut: int) -> None:
        session, arguments = self._prepared(waiting, cut)
        session.advance(*arguments)
        self._first_frame += cut

    def _partial(self) -> Hypothesis:
        """Settle what can be, and add the best path's other words."""
        assert self._session
        session, settled = self._session, self._session.search.settled_junction()
        if released := session.release(settled):
            released = self._rescore(released) if self._rescore else released
            part = released.nbest(1)[0]
            self._words += part.words
            self._text, self._score = f"{self._text} {part.text}".strip(), self._score + part.score
            self._links, self._texts, self._junction = [], [], 0
            settled = session.search.settled_junction()
        found = session.search.so_far()
        token = found.last_tokens[found.last_tokens["score"].argmax()]
        new, rest = _words(found, settled, self._junction), _words(found, token["origin"], settled)
        self._links, self._junction = self._links + new, settled
        # A second pass may still change any word that the search holds.
        self._count = len(self._words) + (0 if self._rescore else len(self._links))
        words = LinkWords(found, session.engine, session.graphs, session.memory, self._links + rest)
        self._texts += map(words.text, new)
        text = " ".join([*self._texts, *map(words.text, rest)])
        readout = partial(Readout, found, session.engine, session.graphs, session.memory)
        score = float(token["score"] - found.junctions["score"][0])
        return self._after_released(text, score, lambda: readout().nbest(1)[0].words)

    def _after_released(
        self, text: str, score: float, words: Callable[[], list[Word]]
    ) -> Hypothesis:
        earlier, count = self._words, len(self._words)
        whole = f"{self._text} {text}".strip()
        return Hypothesis(whole, self._score + score, lambda: earlier[:count] + words())


def _words(found: WordLattice, junction: int, stop: int) -> list[Link]:
    """The words on the best path to a junction, after the junction `stop`."""
    labels = found.links["label"]
    numbers = [
        link for link in found.backtrace(int(junction), stop) if labels.item(link) != NO_WORD
    ]
    return found.described(np.array(numbers[::-1])) if numbers else []
