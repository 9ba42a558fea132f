"""The search: tokens pass through the lattice in topological order, and leave a word lattice.

At each node, tokens arrive in rounds. First come those that hear a phone, then twice those that
delete a phoneme, and words may end after each of these rounds. Last come the tokens of unlabelled
arcs, which did all that at their own node. A token between words is a junction of the word lattice.
"""

from typing import Any, NamedTuple

import numpy as np

from recog.kernels import Floats, Ints, inlined, unmanaged_kernel
from recog.layers.gaps import BOUNDARY, DELETION, LONGEST_GAP
from recog.layers.phone_tables import IMPOSSIBLE, Arrays
from recog.lm.ngram import NO_HISTORY, NGram, Trie, advance
from recog.search.heard import Heard
from recog.search.network import AFTER_UNKNOWN, BETWEEN_WORDS, IN_UNKNOWN, INSIDE, NO_WORD, Network

DELETIONS_IN_A_ROW = 2

Record = Any  # One element of a structured array.

# `left` is the phone layer's left context. `phone` and `tick` are the last phone heard, and `marks`
# holds what was crossed since, with _HAS_HEARD once the word has a phone.
# `since` and `language` are scored from the junction `origin` on. `arc` and `unit` are the last
# step, until it is written to the traces. `place` is where the hash table holds the token.
_TOKEN = np.dtype(
    [("score", "f8"), ("since", "f8"), ("language", "f4"), ("state", "i4"), ("history", "i4"),
     ("left", "i4"), ("origin", "i4"), ("trace", "i4"), ("arc", "i4"), ("unit", "i4"),
     ("place", "i4"), ("tick", "i4"), ("phone", "i4"), ("marks", "i4")], align=True,
)  # fmt: skip
_CROSSED, _HAS_HEARD = BOUNDARY | DELETION, 4
# One step of a word: a deletion has no arc, and a skip has no unit.
TRACE = np.dtype([("previous", "i4"), ("arc", "i4"), ("unit", "i4")])
LINK = np.dtype(
    [("score", "f8"), ("language", "f4"), ("source", "i4"), ("target", "i4"), ("label", "i4"),
     ("trace", "i4")], align=True,
)  # fmt: skip
JUNCTION = np.dtype([("node", "i4"), ("best_link", "i4")])
# How much of each buffer is used, and where the search stands.
_STATUS = np.dtype(
    [("pool", "i8"), ("traces", "i8"), ("links", "i8"), ("junctions", "i8"), ("node", "i8"),
     ("slots", "i8"), ("round_start", "i8"), ("overflow", "i8"), ("best", "f8"), ("floor", "f8"),
     ("beam", "f8"), ("moment_best", "f8"), ("moment_floor", "f8")]
)  # fmt: skip

_BINS = 48
# Context and n-gram may raise a score by about this much, so a first glance must allow for it.
_CONTEXT_SLACK, _LANGUAGE_SLACK = 1.0, 5.0
_LAST_NODE_WIDENING = 2.0


class Found(NamedTuple):
    """A word lattice from junction 0 to the last one, with its links in topological order."""

    junctions: np.ndarray
    links: np.ndarray
    traces: np.ndarray


def search(
    heard: Heard, network: Network, tables: Arrays, ngram: NGram, *, language_scale: float,
    beam: float, max_tokens: int,
) -> Found | None:  # fmt: skip
    """Return the word lattice, or None if no token reached the network's final state."""
    nodes = len(heard.nodes) - 1
    status = np.zeros(1, _STATUS)
    firsts = np.zeros(nodes + 1, np.int64)
    layouts = {"pool": _TOKEN, "traces": TRACE, "links": LINK, "junctions": JUNCTION}
    buffers = {name: np.empty(1 << 16, layout) for name, layout in layouts.items()}
    slots = 1 << 11
    while not _pass_tokens(
        heard.nodes, heard.arcs, *network[:-1], *tables, ngram.trie, ngram.start, ngram.end,
        network.phonemes.trie, network.phonemes.start, network.phonemes.end,
        float(language_scale), float(beam), max_tokens, np.zeros(slots, _TOKEN),
        np.zeros(4 * slots, np.int32), np.zeros(_BINS + 1, np.int64), firsts,
        buffers["pool"], buffers["traces"], buffers["links"], buffers["junctions"], status,
    ):  # fmt: skip
        slots *= 2 if status["overflow"][0] else 1
        _forget_old_tokens(heard, buffers["pool"], firsts, status)
        for name, buffer in buffers.items():
            used = status[name][0]
            if 2 * (used + 8 * slots) > len(buffer):
                buffers[name] = np.empty(3 * (used + 8 * slots), buffer.dtype)
                buffers[name][:used].view(np.uint8)[:] = buffer[:used].view(np.uint8)
    found = Found(*(buffers[name][: status[name][0]] for name in Found._fields))
    return found if found.junctions[-1]["best_link"] >= 0 else None


def _forget_old_tokens(heard: Heard, pool: np.ndarray, firsts: Ints, status: np.ndarray) -> None:
    node = status["node"][0]
    oldest = heard.arcs["source"][heard.nodes["arcs"][node] :].min(initial=node)
    needed = pool[firsts[oldest] : status["pool"][0]].view(np.uint8)
    pool.view(np.uint8)[: len(needed)] = needed
    status["pool"] -= firsts[oldest]
    firsts[oldest : node + 1] -= firsts[oldest]


@unmanaged_kernel
def _advance(trie: Trie, history: int, word: int) -> tuple[float, int]:
    return advance(
        trie.words, trie.scores, trie.backoffs, trie.children, trie.shorter, history, word
    )


@inlined
def _add_link(
    links: np.ndarray, now: Record, source: int, target: int, label: int, trace: int,
    score: float, language: float,
) -> int:  # fmt: skip
    link = links[now.links]
    link.source, link.target, link.label, link.trace = source, target, label, trace
    link.score, link.language = score, language
    now.links += 1
    return int(now.links - 1)


@inlined
def _add_trace(traces: np.ndarray, now: Record, previous: int, arc: int, unit: int) -> int:
    if arc < 0 and unit < 0:
        return previous
    trace = traces[now.traces]
    trace.previous, trace.arc, trace.unit = previous, arc, unit
    now.traces += 1
    return int(now.traces - 1)


@inlined
def _commit(token: Record, traces: np.ndarray, now: Record) -> None:
    """Write a token's last step to the traces, now that something will follow it."""
    token.trace = _add_trace(traces, now, token.trace, token.arc, token.unit)
    token.arc = token.unit = -1


@unmanaged_kernel
def _offer(
    slots: np.ndarray, table: Ints, traces: np.ndarray, links: np.ndarray, junctions: np.ndarray,
    now: Record, parent: Record, gain: float, language: float, state: int, kind: int,
    history: int, left: int, marks: int, phone: int, tick: int, arc: int, unit: int, label: int,
) -> None:  # fmt: skip
    """Let a successor of `parent` compete with the node's token of the same future."""
    room = min(len(links) - now.links, len(traces) - now.traces)
    if now.slots == len(slots) or room < 2 * len(slots):
        now.overflow = 1
        return
    score, mask = parent.score + gain, len(table) - 1
    is_junction = kind > INSIDE
    if is_junction:
        marks = marks & _CROSSED | (BOUNDARY if kind == BETWEEN_WORDS else 0)
    marks = marks if phone else marks & _HAS_HEARD
    place = (state * 7 + history * 40503 + left * 9176 + tick * 113 + marks) & mask
    old = -1
    while table[place] < now.slots and slots[table[place]].place == place:
        token = slots[table[place]]
        if (token.state, token.history, token.left) == (state, history, left) and (
            (token.marks, token.phone, token.tick) == (marks, phone, tick)
        ):
            old = table[place]
            break
        place = (place + 1) & mask
    if old >= 0 and not is_junction and slots[old].score >= score:
        return
    if old >= now.round_start:
        token = slots[old]
    else:
        # A token of an earlier round has had successors, so it is superseded and not changed.
        table[place] = now.slots
        token = slots[now.slots]
        now.slots += 1
        token.state, token.history, token.left, token.place = state, history, left, place
        token.score, token.marks, token.phone, token.tick = -np.inf, marks, phone, tick
        if is_junction:
            token.origin, token.since, token.language = now.junctions, 0.0, 0.0
            token.trace = token.arc = token.unit = -1
            junctions[token.origin].node = now.node
            now.junctions += 1
            if old >= 0:
                token.score = slots[old].score
                bridge = _add_link(
                    links, now, slots[old].origin, token.origin, NO_WORD, -1, 0.0, 0.0
                )
                junctions[token.origin].best_link = bridge
        if old >= 0:
            slots[old].place = -1
    since, language = parent.since + gain, parent.language + language
    if is_junction:
        trace = _add_trace(traces, now, parent.trace, arc, unit)
        link = _add_link(links, now, parent.origin, token.origin, label, trace, since, language)
        if score > token.score:
            token.score, junctions[token.origin].best_link = score, link
    else:
        token.score, token.since, token.language = score, since, language
        token.origin, token.trace, token.arc, token.unit = parent.origin, parent.trace, arc, unit
    if score > now.best:
        now.best, now.floor = score, max(now.floor, score - now.beam)


@inlined
def _bin(score: float, now: Record, width: float) -> int:
    return int(min(max(now.best - score, 0.0) / width, _BINS - 1))


@inlined
def _narrow(slots: np.ndarray, bins: Ints, now: Record, max_tokens: int) -> float:
    """Raise the floor until about `max_tokens` are above it. Fills `bins`; returns their width."""
    width = max(min(now.best - now.floor, 1e3), 1e-3) / _BINS
    for index in range(len(bins)):
        bins[index] = 0
    for index in range(now.slots):
        if slots[index].score >= now.floor and slots[index].place >= 0:
            bins[_bin(slots[index].score, now, width) + 1] += 1
    for index in range(1, _BINS + 1):
        bins[index] += bins[index - 1]
        if bins[index] > max_tokens and bins[index - 1] <= max_tokens:
            now.floor = now.best - width * index + 1e-9
    return width


@unmanaged_kernel
def _pass_tokens(
    nodes: np.ndarray, heard: np.ndarray,
    states: np.ndarray, arcs: np.ndarray, exits: np.ndarray, rankings: Ints, final: int,
    silent_words: bool,
    emission: Floats, context: Floats, gate: Floats, skip: Floats, rows: Ints, next_left: Ints,
    left_after_skip: Ints, gaps: Floats,
    words: Trie, start: int, end: int, phonemes: Trie, word_start: int, word_end: int,
    language_scale: float, beam: float, max_tokens: int,
    slots: np.ndarray, table: Ints, bins: Ints, firsts: Ints,
    pool: np.ndarray, traces: np.ndarray, links: np.ndarray, junctions: np.ndarray,
    status: np.ndarray,
) -> bool:  # fmt: skip
    """Go on from `status.node`. Returns False, with that node undone, if a buffer is too small.

    A node's tokens are kept in `pool`, roughly best first. Before them stands the lifeline: the
    best one in the final state, which no beam stops from skipping on: so there is always an answer.
    """
    now, is_timed = status[0], len(gaps) > 1

    def offer(parent, gain, language, state, history, left, arc, unit, label):  # type: ignore[no-untyped-def]
        marks, phone, tick = (
            parent.marks | (DELETION if unit >= 0 else 0),
            parent.phone,
            parent.tick,
        )
        if arc >= 0:
            marks = _HAS_HEARD if unit >= 0 else marks & _HAS_HEARD
        if arc >= 0 and is_timed:
            phone, tick = heard[arc].tail, heard[arc].tail_tick
        _offer(
            slots, table, traces, links, junctions, now, parent, np.float64(gain),
            np.float64(language), np.int64(state), np.int64(states[state].kind), np.int64(history),
            np.int64(left), np.int64(marks), np.int64(phone), np.int64(tick), np.int64(arc),
            np.int64(unit), np.int64(label),
        )  # fmt: skip

    def say(token, weight, terminal, heard_arc):  # type: ignore[no-untyped-def]
        """Take the token over each network arc whose unit may sound like `terminal`."""
        state, left = states[token.state], token.left
        for rank in range(states[token.state + 1].arcs - state.arcs):
            ranked = state.ranking >= 0
            arc = arcs[rankings[terminal, state.ranking + rank] if ranked else state.arcs + rank]
            gain = weight + arc.weight + emission[terminal, arc.unit]
            if token.score + gain + _CONTEXT_SLACK < now.floor:
                if ranked:
                    break
                continue
            gain += context[left, terminal, rows[arc.unit]] + gate[left, arc.unit]
            history = token.history
            if token.score + gain >= now.floor and states[arc.target].kind < INSIDE:
                history = history if state.kind == IN_UNKNOWN else word_start
                shape, history = _advance(phonemes, history, rows[arc.unit])
                if states[arc.target].kind == AFTER_UNKNOWN:
                    shape, history = shape + _advance(phonemes, history, word_end)[0], NO_HISTORY
                gain += shape
            if token.score + gain >= now.floor:
                after = next_left[terminal, arc.unit]
                offer(token, gain, 0.0, arc.target, history, after, heard_arc, arc.unit, NO_WORD)

    def leave(token):  # type: ignore[no-untyped-def]
        """Take the token through each exit of its state."""
        for index in range(states[token.state].exits, states[token.state + 1].exits):
            way, history, language = exits[index], token.history, 0.0
            if token.score + way.weight + _LANGUAGE_SLACK < now.floor:
                continue
            if way.word != NO_WORD:
                language, history = _advance(words, history, way.word)
            gain = way.weight - way.lookahead + language_scale * language
            if token.score + gain >= now.floor:
                _commit(token, traces, now)
                offer(token, gain, language, way.target, history, token.left, -1, -1, way.label)

    for node in range(now.node, len(nodes) - 1):
        now.node, now.overflow, now.slots, now.round_start = node, 0, 0, 0
        used = now.traces, now.links, now.junctions
        room = min(len(traces) - now.traces, len(links) - now.links, len(junctions) - now.junctions)
        if min(room, len(pool) - now.pool) < 8 * len(slots):
            return False
        incoming = range(nodes[node].arcs, nodes[node + 1].arcs)
        now.best = now.moment_best - nodes[node].outlook if nodes[node].rival else IMPOSSIBLE / 4
        for index in incoming:
            source = heard[index].source
            if heard[index].terminal < 0:
                for position in range(firsts[source], min(firsts[source] + 2, firsts[source + 1])):
                    now.best = max(now.best, pool[position].score + heard[index].weight)
        now.beam = min(beam * (_LAST_NODE_WIDENING if node == len(nodes) - 2 else 1), 1e20)
        now.floor = now.best - now.beam
        if nodes[node].rival:
            now.floor = max(now.floor, now.moment_floor - nodes[node].outlook)
        if node == 0:
            token = slots[0]
            token.score, token.since, token.language, token.history = 0.0, 0.0, 0.0, start
            token.state = token.left = token.origin = token.marks = token.phone = token.tick = 0
            token.trace = token.arc = token.unit = -1
            token.place = len(table)
            junctions[0].node, junctions[0].best_link = 0, -1
            now.slots, now.junctions, now.best, now.floor = 1, 1, 0.0, -now.beam

        for index in incoming:
            sound = heard[index]
            if sound.terminal < 0:
                continue
            for position in range(firsts[sound.source], firsts[sound.source + 1]):
                token, is_lifeline = pool[position], position == firsts[sound.source]
                if token.score + sound.weight + _CONTEXT_SLACK < now.floor and not is_lifeline:
                    break
                left, terminal, weight = token.left, sound.terminal, sound.weight
                if token.phone:
                    ticks = min(max(sound.head_tick - token.tick, 0), LONGEST_GAP)
                    weight += gaps[token.phone, sound.head, ticks, token.marks & _CROSSED]
                if token.score + weight + _CONTEXT_SLACK >= now.floor:
                    say(token, weight, terminal, index)
                gain = weight + skip[left, int(states[token.state].kind == BETWEEN_WORDS), terminal]
                if token.score + gain >= (IMPOSSIBLE / 2 if is_lifeline else now.floor):
                    after = left_after_skip[left, terminal]
                    offer(token, gain, 0.0, token.state, token.history, after, index, -1, NO_WORD)
        if now.slots > max_tokens:
            _narrow(slots, bins, now, max_tokens)

        for deletions in range(DELETIONS_IN_A_ROW + 1):
            first = now.round_start
            for at_junctions in (False, True):
                for index in range(first, now.slots):
                    token = slots[index]
                    if (
                        token.score >= now.floor
                        and (states[token.state].kind > INSIDE) == at_junctions
                    ) and (at_junctions or silent_words or token.marks & _HAS_HEARD):
                        leave(token)
            now.round_start = now.slots
            for index in range(first, now.round_start if deletions < DELETIONS_IN_A_ROW else 0):
                if slots[index].score >= now.floor:
                    _commit(slots[index], traces, now)
                    say(slots[index], 0.0, 0, -1)

        for index in incoming:
            source, weight = heard[index].source, heard[index].weight
            if heard[index].terminal >= 0:
                continue
            for position in range(firsts[source], firsts[source + 1]):
                token, is_lifeline = pool[position], position == firsts[source]
                if token.score + weight < (IMPOSSIBLE / 2 if is_lifeline else now.floor):
                    if is_lifeline:
                        continue
                    break
                offer(token, weight, 0.0, token.state, token.history, token.left, -1, -1, NO_WORD)
        if now.overflow:
            now.traces, now.links, now.junctions = used
            return False

        lifeline, chosen, kept = pool[now.pool], -1, 0
        lifeline.score, lifeline.state, lifeline.left = -np.inf, final, 0
        lifeline.marks = lifeline.phone = lifeline.tick = 0
        for index in range(now.slots):
            token = slots[index]
            if token.state == final and token.place >= 0 and token.score > lifeline.score:
                pool[now.pool], chosen = token, index
        if chosen >= 0:
            slots[chosen].place = -1
        width = _narrow(slots, bins, now, max_tokens)
        for index in range(now.slots):
            token = slots[index]
            if token.place >= 0 and token.score >= now.floor:
                _commit(token, traces, now)
                pool[now.pool + 1 + bins[_bin(token.score, now, width)]] = token
                bins[_bin(token.score, now, width)] += 1
                kept += 1
        now.pool += 1 + kept
        firsts[node + 1] = now.pool
        now.moment_best = now.best + nodes[node].outlook
        now.moment_floor = now.floor + nodes[node].outlook

    last, best = junctions[now.junctions], IMPOSSIBLE / 2
    last.node, last.best_link = now.node, -1
    for position in range(firsts[now.node], now.pool):
        token = pool[position]
        if token.state == final and token.score > IMPOSSIBLE / 2:
            language = _advance(words, token.history, end)[0]
            gain = language_scale * language
            link = _add_link(links, now, token.origin, now.junctions, NO_WORD, -1, gain, language)
            if token.score + gain > best:
                best, last.best_link = token.score + gain, link
    now.junctions += 1
    return True
