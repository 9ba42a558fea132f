"""The best-first search of Meng (1995), section 3.3."""

import heapq
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

State = TypeVar("State", bound=Hashable)

# The evaluation function is a fading average of column scores, so long and short theories compare.
_FADING = 0.95


class Theory(NamedTuple, Generic[State]):
    score: float  # The true log-probability.
    states: tuple[State, ...]


def stack_search(
    start: State,
    extend: Callable[[State], Iterable[tuple[State, float]]],
    is_complete: Callable[[State], bool],
    most_pops: int | None,
) -> Iterator[Theory[State]]:
    """Yield complete theories as they come off the stack.

    Without a limit on pops, each state is extended only once, which bounds the search instead.
    """
    order = itertools.count()
    stack: list[tuple[float, int, float, State, tuple]] = [(0.0, next(order), 0.0, start, ())]
    extended = set()
    for _ in itertools.islice(itertools.count(), most_pops):
        if not stack:
            return
        cost, _, score, state, trail = heapq.heappop(stack)
        if is_complete(state):
            states = [state]
            while trail:
                trail, earlier = trail
                states.append(earlier)
            yield Theory(score, tuple(reversed(states[:-1])))
        elif most_pops or state not in extended:
            extended.add(state)
            for following, step in extend(state):
                faded = _FADING * cost - (1 - _FADING) * step
                heapq.heappush(stack, (faded, next(order), score + step, following, (trail, state)))
