"""Forced Viterbi through a sentence's surface forms, over a phone estimator's frames."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, kernel
from recog._util.ragged import Ragged, offsets_of
from recog.acoustics.estimator import PhoneEstimator
from recog.errors import RecogError
from recog.phones.features import PAUSE, distance, feature_table

Form = tuple[str, ...]

_MOST_CELLS = 1_000_000_000
# A word that no lexicon has may be any speech, at this cost a frame against the best phone.
_BRIDGE_SCORE, _SHORTEST_BRIDGE = -2.0, 10


class FrameAlignment(NamedTuple):
    choices: list[int]  # For each word, which of its forms.
    labels: Ints  # For each frame, the estimator's phone; one past the last inside a bridged word.
    frames: list[int]  # How long each word lasts.


def nearest_phone(phone: str, phones: Sequence[str]) -> int:
    """The index of a phone, or of its nearest stand-in."""
    if phone in phones:
        return phones.index(phone)
    if phone not in feature_table():
        raise RecogError(f"the phone estimator has no phone like {phone!r}. Use English phones.")
    stand_ins = [way[-1] for way in feature_table()[phone].stand_ins if way and way[-1] in phones]
    return phones.index(min(stand_ins or phones, key=lambda other: distance(phone, other)))


def align_frames(
    scores: Floats, estimator: PhoneEstimator, words: Sequence[Sequence[Form]]
) -> FrameAlignment:
    """A phone is a chain of states, one for each frame that it must last. Pauses are optional."""
    phones, bridge = estimator.phones, len(estimator.phones)
    numbers = {p: nearest_phone(p, phones) for p in {PAUSE}.union(*(f for w in words for f in w))}
    states = {phone: [number] * estimator.shortest[number] for phone, number in numbers.items()}
    slots = [[states[PAUSE]]]
    for forms in words:
        chains = [
            [state for phone in form for state in states[phone]] or states[PAUSE][:1]
            for form in forms
        ]
        slots += [chains or [[bridge] * _SHORTEST_BRIDGE], [states[PAUSE]]]
    chain_table = Ragged.of(chain for slot in slots for chain in slot)
    if len(scores) * len(chain_table.values) > _MOST_CELLS:
        raise RecogError("the recording is too long to align at once. Cut it into sentences.")
    scores = np.column_stack([scores, scores.max(axis=1) + _BRIDGE_SCORE])
    firsts = offsets_of([len(slot) for slot in slots])
    path = _viterbi(scores, *chain_table, firsts)
    if not len(path):
        raise RecogError("the words are too many for the recording. Check that they belong to it.")
    chains_taken = np.searchsorted(chain_table.offsets, path, side="right") - 1
    slots_taken = np.searchsorted(firsts, chains_taken, side="right") - 1
    starts = np.searchsorted(slots_taken, np.arange(1, len(slots), 2))
    choices = chains_taken[starts] - firsts[1:-1:2]
    frames = np.bincount(slots_taken, minlength=len(slots))[1::2]
    return FrameAlignment(choices.tolist(), chain_table.values[path], frames.tolist())


@kernel
def _viterbi(scores: Floats, states: Ints, offsets: Ints, firsts: Ints) -> Ints:
    """Even slots are pauses and may be passed over. Returns each frame's state, or nothing."""
    frames, slots = len(scores), len(firsts) - 1
    best = np.full(len(states), -np.inf)
    advanced = np.zeros((frames, len(states)), np.bool_)
    # The best way into each slot, and into the end, before each frame: its score and last state.
    entries = np.full(slots + 1, -np.inf)
    entries[:2] = 0.0
    came_from = np.full((frames + 1, slots + 1), -1, np.int32)
    for frame in range(frames):
        for slot in range(slots):
            for chain in range(firsts[slot], firsts[slot + 1]):
                for state in range(offsets[chain + 1] - 1, offsets[chain] - 1, -1):
                    earlier = best[state - 1] if state > offsets[chain] else entries[slot]
                    advanced[frame, state] = earlier > best[state]
                    best[state] = max(earlier, best[state]) + scores[frame, states[state]]
        entries[:] = -np.inf
        for slot in range(slots):
            for chain in range(firsts[slot], firsts[slot + 1]):
                last = offsets[chain + 1] - 1
                for following in range(slot + 1, slot + 2 + slot % 2):
                    if best[last] > entries[following]:
                        entries[following], came_from[frame + 1, following] = best[last], last
    path = np.empty(frames if entries[slots] > -np.inf else 0, np.int32)
    state = came_from[frames, slots]
    for frame in range(len(path) - 1, -1, -1):
        path[frame] = state
        if advanced[frame, state]:
            chain = np.searchsorted(offsets, state, side="right") - 1
            slot = np.searchsorted(firsts, chain, side="right") - 1
            state = state - 1 if state > offsets[chain] else came_from[frame, slot]
    return path
