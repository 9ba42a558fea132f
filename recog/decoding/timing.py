"""Where a word's phones or letters lie in the input, and when."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from lattices.kernels import Record
from recog.decoding.layer_choice import is_matrix
from recog.io.results import TimedPhone, Word
from recog.lexicon.tree import ParseTree
from recog.networks.inventory import Inventory
from recog.search.lattice import CompiledLattice
from recog.search.trellis import Step
from recog.terminals.delays import Delays, Joint, Onset
from recog.terminals.phone_layer import OWN_LETTER

# A CTC label marks about the start of its phone, which is taken to last at most this much longer.
_CTC_LINGER_SECONDS = 0.08
_ROUNDING = 1e-3

_Spans = list[tuple[float | None, float]]


def timed_phones(
    steps: Sequence[Step], input: CompiledLattice, unit_names: Sequence[str], tree: ParseTree
) -> tuple[TimedPhone, ...]:
    """The input's phones for a word's steps. A unit is a column of the tree, or a letter of one."""
    owners = [i for i, column in enumerate(tree.columns) for c in column.letters if c != "_"]
    sounding = [i for i, column in enumerate(tree.columns) if column.phoneme]
    phones, place, last = [], -1, len(tree.columns) - 1
    for unit, arc, _ in steps:
        name = unit_names[unit] if unit >= 0 else ""
        place += bool(name)
        columns = owners if name.startswith(OWN_LETTER) else sounding
        column = columns[place] if 0 <= place < len(columns) else last
        for field in ("first_input", "second_input") if arc >= 0 else ():
            if (number := input.arcs[field].item(arc)) >= 0:
                phones.append(TimedPhone.of(*input.input_arc(number), column if name else None))
    return tuple(phones)


def delays_of(inventory: Inventory, input: CompiledLattice) -> Delays | None:
    """The layer's, if they hold for an input: it must come from a CTC model, and have its times."""
    is_timed = input.table.origin == "ctc" and input.time(0) is not None
    return inventory.compiled.delays if is_timed else None


def spoken_time(node: Record, delays: Delays | None) -> float | None:
    """About when the speech was at a node. `input_time` leads back to that node."""
    time = float(node["time"])
    return None if math.isnan(time) else max(round(time - delays.lag, 4), 0) if delays else time


def input_time(input: CompiledLattice, time: float | None, delays: Delays | None) -> float | None:
    """The time of the first node on the best path whose label was said after some moment."""
    if not (delays and time):
        return time
    times = input.nodes["time"][[0, *input.arcs["target"][input.best_arcs()]]]
    return times.item(int(times[:-1].searchsorted(time + delays.lag - _ROUNDING)))


def joints_of(words: Sequence[Sequence[TimedPhone]], before: TimedPhone | None) -> list[Joint]:
    """One before each word's phones, and one after the last."""

    def onset(phone: TimedPhone | None) -> Onset:
        return Onset(phone.label, phone.start or 0.0) if phone else Onset()

    lasts = [before, *(spans[-1] for spans in words)]
    firsts = [*(spans[0] for spans in words), None]
    return [(onset(last), onset(first)) for last, first in zip(lasts, firsts, strict=True)]


class Clock(NamedTuple):
    """Turns the times at which a matrix has its labels into those at which they were said."""

    input: CompiledLattice
    delays: Delays | None
    before: TimedPhone | None  # The last label of the words before this input, as it was written.

    @property
    def _is_needed(self) -> bool:
        return is_matrix(self.input.table) and self.input.time(0) is not None

    def timed(self, words: list[Word]) -> list[Word]:
        """The words of a path, with their phones as they were written."""
        heard = [word.timed_phones for word in words if word.timed_phones]
        if not (heard and self._is_needed):
            return words
        spans = iter(self._delayed(heard, self.delays) if self.delays else self._lasting(heard))
        timed: list[Word] = []
        for word in words:
            if word.timed_phones:
                pairs = zip(word.timed_phones, next(spans), strict=True)
                phones = tuple(phone._replace(start=a, end=b) for phone, (a, b) in pairs)
                word = replace(word, start=phones[0].start, end=phones[-1].end, timed_phones=phones)
            timed.append(word)
        return without_length(timed)

    def ended(self, word: Word, following: TimedPhone) -> Word:
        """The last word before this input, once the label that follows it is known."""
        if not (self.before and word.timed_phones and self._is_needed):
            return word
        *others, last = word.timed_phones
        if self.delays:
            end = self.delays.edges(joints_of([[following]], self.before)).item(0)
        else:
            end = self._end(last, following.start)
        return replace(word, end=end, timed_phones=(*others, last._replace(end=end)))

    def _delayed(self, words: Sequence[Sequence[TimedPhone]], delays: Delays) -> Iterator[_Spans]:
        """Inside a word, one phone gives way to the next halfway between their middles."""
        edges = delays.edges(joints_of(words, self.before)).ravel()[1:-1].reshape(-1, 2)
        edges[-1, 1] = min(
            edges[-1, 1], max(self.input.time(self.input.size - 1) or 0, edges[-1, 0])
        )
        for phones, (start, end) in zip(words, edges.tolist(), strict=True):
            onsets = pairwise(phone.start or 0.0 for phone in phones)
            inner = (min(max(round((a + b) / 2 - delays.lag, 3), start), end) for a, b in onsets)
            yield list(pairwise([start, *inner, end]))

    def _lasting(self, words: Sequence[Sequence[TimedPhone]]) -> Iterator[_Spans]:
        """Without delays, each phone lasts until the next one starts, or until a pause."""
        starts = iter([*(phone.start for phones in words for phone in phones), None][1:])
        changes = [] if self.input.table.origin == "ctc" else self._changes()
        for phones in words:
            yield [(phone.start, self._end(phone, next(starts), changes)) for phone in phones]

    def _end(
        self, phone: TimedPhone, following: float | None, changes: Sequence[float] = ()
    ) -> float:
        end = phone.end or 0.0
        if self.input.table.origin == "ctc":
            return end if following is None else max(end, min(following, end + _CTC_LINGER_SECONDS))
        changed = changes[min(bisect_left(changes, end), len(changes) - 1)] if changes else end
        return max(end, min(changed, math.inf if following is None else following))

    def _changes(self) -> list[float]:
        """Without a blank, a phone fills every frame up to one of these times."""
        arcs = self.input.arcs[self.input.best_labelled_arcs()]
        return self.input.nodes["time"][[*arcs["source"], self.input.size - 1]].tolist()


def without_length(words: Sequence[Word]) -> list[Word]:
    """Put each word that has no phones at the end of the one before it, or before the first."""
    now, placed = next((word.start for word in words if word.timed_phones), None), []
    for word in words:
        placed.append(word if word.timed_phones else replace(word, start=now, end=now))
        now = placed[-1].end
    return placed
