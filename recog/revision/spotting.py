"""Finding a list's phrases in a draft's own phonemes, by the usual search.

The network is a trie of the phrases. Its first state skips the rest of the input, at what each
phoneme costs by chance, so a link that beats skipping is a phrase that sounds like some tokens.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util.ragged import Ragged, offsets_of
from recog.networks.builder import NetworkBuilder
from recog.networks.extra_words import Phrase
from recog.phones.features import PAUSE
from recog.revision.draft_words import DraftWords
from recog.revision.sounds import Sounds
from recog.search.kernel import Task
from recog.search.network import BETWEEN_WORDS, NO_TOKEN, NO_WORD
from recog.search.search import Search, plain_task
from recog.terminals.scores import IMPOSSIBLE, TerminalScores

# Paths that reach a state together merge, though they began at different tokens. So one search
# lets phrases start only at every so many tokens, and the next at those after them.
_TURNS = 2
_TOKENS_IN_A_SEARCH = 1000
# The layer's cap on tokens is for a list of so many phrases. A shorter one can afford more.
_LONG_LIST, _MOST_WIDENING = 1000, 8
_BEAM_STEP = 1.0  # As the Task has it. It saves a third of the time, and loses hardly a phrase.
_SIBILANTS = ("s", "z", "sh", "zh", "ch", "jh")


class Spots(NamedTuple):
    """In columns: where a phrase may have been said."""

    firsts: Ints  # Tokens.
    stops: Ints
    phrases: Ints
    keeps_ending: Ints  # Whether it leaves out the last token's ending.
    scores: Floats  # log P(the tokens' phonemes | the phrase)

    def take(self, rows: Ints) -> "Spots":
        return Spots(*(column[rows] for column in self))


class Spotter:
    """Searches the tokens of one draft, for any list."""

    def __init__(self, draft: DraftWords, sounds: Sounds) -> None:
        self._draft, self._sounds, inventory = draft, sounds, sounds.inventory
        self._pause = inventory.terminals.index((PAUSE,))
        strings = [sounds.of(token.words) for token in draft.tokens]
        self._phonemes = Ragged.of_text(strings)
        # Were all phonemes alike, long phrases of common ones would beat skipping everywhere.
        counts = np.bincount(self._phonemes.values, minlength=len(inventory.terminals))
        chances = np.log((counts + 0.5) / (counts.sum() + 0.5 / math.exp(sounds.chance)))
        self._scores = _spotting_scores(inventory.scores, self._pause, chances)
        self._silent = offsets_of(self._phonemes.lengths == 0)
        sibilants = sounds.named(*_SIBILANTS)
        self._endings = np.array(
            [
                _ending_length(string, sibilants) if string and draft.ending(number) else 0
                for number, string in enumerate(strings)
            ],
            int,
        )

    def spots(self, phrases: Sequence[Phrase], tokens: range) -> Iterator[tuple[range, Spots]]:
        """The best way for each phrase to be each span that it is at all like, a part at a time."""
        units, owners = self._sounds.ways(phrases)
        if not owners:
            return
        task, position = self._task(units, owners), tokens.start
        while position < tokens.stop:
            last, runs = min(position + _TOKENS_IN_A_SEARCH, tokens.stop) - 1, self._draft.runs
            # A part ends with a run, unless that is very long.
            stop = min(runs.searchsorted(runs[last], "right"), last + _TOKENS_IN_A_SEARCH)
            yield range(position, stop), self._searched(task, np.arange(position, stop))
            position = stop

    def _task(self, units: Ragged, owners: Sequence[int]) -> Task:
        builder, weights = NetworkBuilder(), self._sounds.inventory.weights
        start, root = builder.add_states(1, BETWEEN_WORDS), builder.add_states(1)
        builder.add_arcs(start, unit=len(self._scores.rows) - 1, target=root)
        ends, _ = builder.add_trie(root, units, 0.0)
        builder.add_exits(ends, label=owners, token=NO_TOKEN, target=start)
        network = builder.finish(self._scores)
        widening = min(max(_LONG_LIST / (owners[-1] + 1), 1), _MOST_WIDENING)
        task = plain_task(network, self._scores, weights.beam, int(widening * weights.max_tokens))
        return task._replace(beam_step=_BEAM_STEP * widening)

    def _searched(self, task: Task, tokens: Ints) -> Spots:
        """The input has the tokens once for each turn, with a pause where a phrase may start."""
        turns = np.repeat(np.arange(_TURNS), len(tokens))
        tokens = np.tile(tokens, _TURNS)
        is_open = tokens % _TURNS == turns
        pauses = Ragged(np.full(is_open.sum(), self._pause, np.int32), offsets_of(is_open))
        terminals, nodes = pauses.each_followed_by(self._phonemes.take(tokens))
        trellis = Search(task).finish(self._sounds.lattice(terminals))
        assert trellis, "the fallback token always reaches the end"
        links = trellis.links[trellis.links["label"] != NO_WORD]
        start, end = (trellis.junctions["node"][links[name]] for name in ("source", "target"))
        first, last = nodes.searchsorted(start, "right") - 1, nodes.searchsorted(end) - 1
        unheard = nodes[last + 1] - end
        keeps_ending = (unheard > 0) & (unheard == self._endings[tokens[last]])
        spots = Spots(tokens[first], tokens[last] + 1, links["label"], keeps_ending, links["score"])
        runs = self._draft.runs
        is_whole = (
            ((unheard == 0) | keeps_ending)
            & (turns[first] == turns[last])
            & (runs[spots.firsts] == runs[spots.stops - 1])
            & (self._silent[spots.firsts] == self._silent[spots.stops])
        )
        return _best_of_each(spots.take(np.flatnonzero(is_whole)))


def _best_of_each(spots: Spots) -> Spots:
    spots = spots.take(np.lexsort((-spots.scores, *spots[:-1])))
    keys = np.column_stack(spots[:-1])
    return spots.take(np.flatnonzero(np.diff(keys, axis=0, prepend=-1).any(axis=1)))


def _ending_length(string: str, sibilants: set[str]) -> int:
    """How many phonemes a final `s` adds: after a sibilant, it brings a vowel."""
    if string[-1] not in sibilants:
        return 0
    return 2 if string[-3:-2] in sibilants and string[-2] not in sibilants and string[3:] else 1


def _spotting_scores(scores: TerminalScores, pause: int, chances: Floats) -> TerminalScores:
    """A layer's scores, with a last unit that hears a pause and nothing else.

    A phoneme that comes twice in a row is heard as one, as in `hark court`.
    """

    def widened(array: Floats | Ints, value: float) -> Floats:
        return np.insert(array, array.shape[-1], value, axis=-1)

    emission, skip = widened(scores.emission, IMPOSSIBLE), scores.skip.copy()
    skip[:, 1] = chances
    emission[pause], skip[:, :, pause] = IMPOSSIBLE, 0
    emission[pause, -1] = 0
    usual = scores.emission[1:].argmax(axis=0) + 1  # Each unit's usual terminal.
    skip[scores.next_left[usual, np.arange(len(usual))], 0, usual] = 0
    return scores._replace(
        emission=emission,
        skip=skip,
        prediction=widened(scores.prediction, 0),
        rows=widened(scores.rows, scores.context.shape[-1] - 1),
        next_left=widened(scores.next_left, 0),
        left_after_skip=np.zeros_like(scores.left_after_skip),
    )
