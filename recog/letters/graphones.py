"""The columns of a lexicon as the tokens of the smoothed letter layer."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Ints, inlined
from recog._util.ragged import Ragged
from recog.lexicon.treebank import Treebank


class Graphone(NamedTuple):
    """A column's letters and stressed phoneme, with any following columns that have no letters."""

    letters: str
    phonemes: tuple[str, ...]


def graphones_of(bank: Treebank) -> tuple[list[Graphone], Ragged]:
    """Return the sorted inventory, and each entry as indices into it."""
    columns, values = bank.columns, bank.rows.values
    starts = np.flatnonzero(np.array([bool(column.letters) for column in columns])[values])
    sizes = np.diff(starts, append=len(values))
    single = [Graphone(column.letters, (column.phoneme,)) for column in columns]
    longer = {
        position: Graphone(
            columns[values[starts[position]]].letters,
            tuple(columns[c].phoneme for c in values[starts[position] :][: sizes[position]]),
        )
        for position in np.flatnonzero(sizes > 1).tolist()
    }
    seen = {single[column] for column in np.unique(values[starts[sizes == 1]])} | {*longer.values()}
    # Any letter may be silent and any phoneme stand alone, so that every input has an answer.
    seen |= {Graphone(letter, ()) for column in columns for letter in column.letters}
    alone = {graphone.phonemes for graphone in seen}
    seen |= {Graphone(g.letters, (p,)) for g in seen for p in g.phonemes if (p,) not in alone}
    inventory = sorted(seen)
    index = {graphone: number for number, graphone in enumerate(inventory)}
    tokens = np.array([index.get(graphone, 0) for graphone in single], np.int32)[values[starts]]
    tokens[list(longer)] = [index[graphone] for graphone in longer.values()]
    return inventory, Ragged(tokens, np.searchsorted(starts, bank.rows.offsets).astype(np.int32))


class Projection:
    """One aspect of every graphone, such as its letters, as a row of numbered symbols."""

    def __init__(
        self, graphones: Sequence[Graphone], aspect: Callable[[Graphone], Iterable[Hashable]]
    ) -> None:
        self.index: dict[Hashable, int] = {}
        self.table = Ragged.of(
            [self.index.setdefault(symbol, len(self.index)) for symbol in aspect(graphone)]
            for graphone in graphones
        )


class Matcher(NamedTuple):
    """A trie that finds the graphones whose source side starts at some place in an input."""

    steps: Ints  # node × symbol; 0 where there is none.
    tokens: Ints
    offsets: Ints  # Into `tokens`, for each node.

    @classmethod
    def of(cls, sources: Ragged, symbols: int) -> "Matcher":
        steps: dict[tuple[int, int], int] = {}
        ends: dict[int, list[int]] = {}
        for token in range(sources.rows):
            node = 0
            for symbol in sources.row(token):
                node = steps.setdefault((node, symbol), len(steps) + 1)
            ends.setdefault(node, []).append(token)
        table = np.zeros((len(steps) + 1, symbols), np.int32)
        for place, target in steps.items():
            table[place] = target
        return cls(table, *Ragged.of(ends.get(node, []) for node in range(len(table))))


@inlined
def matches(matcher: Matcher, source: Ints, position: int, fitting: Ints) -> int:
    """Fill `fitting` with the graphones that fit at `position`, and return how many."""
    (steps, tokens, offsets), count, node = matcher, 0, 0
    for place in range(position, len(source)):
        node = steps[node, source[place]]
        if node == 0:
            break
        for index in range(offsets[node], offsets[node + 1]):
            fitting[count] = tokens[index]
            count += 1
    return count
