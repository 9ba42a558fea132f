"""Token passing: a Viterbi beam search through a lattice, node by node in topological order.

At each node, tokens arrive in rounds. First come those that hear a terminal, then twice those that
delete a unit, and words may end after each of these rounds. Last come the tokens of unlabelled
arcs, which did all that at their own node.

Of a node's stored tokens the first is its fallback token: the best one in the final state. No beam
stops it from skipping on, so a network whose final state is its first always has an answer.
"""

from typing import Any, NamedTuple

import numpy as np

from lattices.kernels import Ints, Record, Records, inlined, unmanaged_kernel
from recog._util.hashing import SCATTER, extended_hash
from recog._util.instructions import bit_count, prefetch
from recog.lm.language_model import LanguageScores, score_token
from recog.search.buffers import ANSWERS, HISTOGRAM_BINS, Buffers
from recog.search.network import (
    BETWEEN_WORDS,
    INSIDE,
    NO_COLUMN,
    NO_STATE,
    NO_TOKEN,
    NO_WORD,
    Network,
)
from recog.terminals import scores as layer
from recog.terminals.scores import FIRST_CONTEXT, IMPOSSIBLE, NOTHING, TerminalScores

DELETIONS_IN_A_ROW = 2

# A score may still rise by about this much through its context or its language model, so a test
# before those are looked up must allow for it.
_CONTEXT_SLACK, _LANGUAGE_SLACK = 1.0, 5.0
# Only tokens between words count at the last node, so more must reach it.
_LAST_NODE_WIDENING = 2.0
_MOST_WITH_TIES = 4  # Times `max_tokens`. No cutoff parts tokens of the same score.
_NO_ARC = _NO_UNIT = -1
# A move is compiled once for each mix of integer types that it is given, so all get one type.
_wide: Any = np.int64


class Task(NamedTuple):
    """All that stays the same during a search."""

    network: Network
    extension: Network
    terminals: TerminalScores
    language: LanguageScores
    language_scale: float
    beam: float
    max_tokens: int
    first_context: int = FIRST_CONTEXT
    # If given, a number for each unit. Paths that differ in these are then never merged, and their
    # hash takes the place of the language model's history, so the search lists its best strings.
    symbols: Ints = np.zeros(0, np.int32)
    # The share of the beam by which a new word may trail the best new word at its node. Any of
    # them can go on with any columns, so one that is far behind will stay there.
    column_beam: float = 1.0
    # The same for a word's end, against the best that ends at its node. Only the n-gram can still
    # tell them apart.
    word_beam: float = 1.0
    # Once `max_tokens` has narrowed the beam, it widens by only so much at each moment. Most tokens
    # beyond that would be made only to be pruned.
    beam_step: float = np.inf


class Move(NamedTuple):
    """A way on from a token, with all that the token after it would have."""

    score: float  # Of the whole path.
    state: int
    history: int
    context: int
    arc: int
    unit: int
    column: int
    label: int
    language: float


@inlined
def _locate(task: Task, state: int) -> tuple[Network, int]:
    """The network that holds a state, and the state's index in it."""
    size = len(task.network.states) - 1
    return (task.network, state) if state < size else (task.extension, state - size)


@inlined
def _kind(task: Task, state: int) -> int:
    network, index = _locate(task, state)
    return network.states[index].kind


@inlined
def _add_trace(traces: Records, now: Record, previous: int, step: Record | Move) -> int:
    """Write the step of a move, or the last one of a token."""
    if step.arc < 0 and step.unit < 0:
        return previous
    return _write_trace(traces, now, previous, step, NO_WORD)


@inlined
def _write_trace(
    traces: Records, now: Record, previous: int, step: Record | Move, label: int
) -> int:
    trace = traces[now.traces]
    trace.previous, trace.context, trace.label = previous, step.context, label
    trace.arc, trace.unit, trace.column = step.arc, step.unit, step.column
    now.traces += 1
    return now.traces - 1


@inlined
def _commit(traces: Records, now: Record, token: Record) -> None:
    """Write a token's last step to the traces, now that something will follow it."""
    token.trace = _add_trace(traces, now, token.trace, token)
    token.arc = token.unit = -1


@inlined
def _add_link(buffers: Buffers, source: Record, target: Record, move: Move, trace: int) -> None:
    """Join a token's origin to the junction of another, which takes the score if it is better."""
    now, junction = buffers.status[0], buffers.junctions[target.origin]
    link = buffers.links[now.links]
    link.source = source.origin
    link.target = target.origin
    link.label = move.label
    link.trace = trace
    link.score = move.score - buffers.junctions[source.origin].score
    link.language = source.language + move.language
    if move.score > target.score:
        target.score = junction.score = move.score
        junction.best_link = now.links
    now.links += 1


@inlined
def _open_junction(buffers: Buffers, token: Record) -> None:
    now = buffers.status[0]
    junction = buffers.junctions[now.junctions]
    junction.node, junction.context, junction.first_trace = now.node, token.context, now.traces
    junction.score, junction.history, junction.best_link = token.score, token.history, -1
    token.origin, token.language = now.junctions, 0.0
    token.trace = token.arc = token.unit = token.column = -1
    now.junctions += 1


@inlined
def _find(buffers: Buffers, state: int, history: int, context: int) -> tuple[int, int]:
    """The hash table's slot for a token, and the index of the token that is there, or -1."""
    mask, count = len(buffers.table) - 1, buffers.status[0].active
    key = (state * 40503 + history * 2654435761 + context) * SCATTER
    slot = key >> 38 & mask
    while buffers.table[slot] < count and buffers.active[buffers.table[slot]].slot == slot:
        token = buffers.active[buffers.table[slot]]
        if token.state == state and token.history == history and token.context == context:
            return slot, buffers.table[slot]
        slot = (slot + 1) & mask
    return slot, -1


@inlined
def _relax(task: Task, buffers: Buffers, parent: Record, move: Move, kind: int) -> None:
    """Let a move from `parent` compete with the node's token of the same future."""
    now, size = buffers.status[0], len(buffers.active)
    if (
        now.active == size
        or now.links + 2 > len(buffers.links)
        or now.traces + 3 * size > len(buffers.traces)
    ):
        now.is_full = 1
        return
    context = move.context
    if kind != INSIDE:
        context = layer.at_junction(task.terminals, context, kind == BETWEEN_WORDS)
    slot, old = _find(buffers, move.state, move.history, context)
    if old >= 0 and kind == INSIDE and buffers.active[old].score >= move.score:
        return
    token = buffers.active[old if old >= now.round_start else now.active]
    if old < now.round_start:
        # A token of an earlier round has had successors, so it is superseded and not changed.
        buffers.table[slot], now.active = now.active, now.active + 1
        token.state, token.history, token.context = move.state, move.history, context
        token.score, token.slot = -np.inf, slot
        if kind != INSIDE:
            _open_junction(buffers, token)
        if old >= 0:
            superseded = buffers.active[old]
            superseded.slot = -1
            if kind != INSIDE:
                _add_link(buffers, superseded, token, _stay(superseded, 0.0), superseded.trace)
    if kind == INSIDE:
        token.score, token.language = move.score, parent.language + move.language
        token.origin, token.trace = parent.origin, parent.trace
        token.arc, token.unit, token.column = move.arc, move.unit, move.column
        if move.label != NO_WORD:
            token.trace = _write_trace(buffers.traces, now, parent.trace, move, move.label)
    else:
        trace = _add_trace(buffers.traces, now, parent.trace, move)
        _add_link(buffers, parent, token, move, trace)
    if move.score > now.best:
        now.best = move.score
        now.cutoff = max(now.cutoff, move.score - now.width)


@inlined
def _skip(token: Record, score: float, context: int, arc: int) -> Move:
    """A move over an arc of the input alone."""
    step = _wide(context), _wide(arc), _wide(_NO_UNIT), _wide(NO_COLUMN)
    return Move(np.float64(score), _wide(token.state), token.history, *step, _wide(NO_WORD), 0.0)


@inlined
def _stay(token: Record, gain: float) -> Move:
    return _skip(token, token.score + gain, token.context, _NO_ARC)


@inlined
def _say(task: Task, token: Record, way: Record, score: float, context: int, arc: int) -> Move:
    """A move over an arc of the network."""
    history = token.history
    if len(task.symbols):
        history = extended_hash(history, task.symbols[way.unit])
    step = _wide(context), _wide(arc), _wide(way.unit), _wide(way.column)
    return Move(np.float64(score), _wide(way.target), history, *step, _wide(NO_WORD), 0.0)


@inlined
def _is_hidden(network: Network, first: int, last: int, column: int) -> bool:
    """Whether a state has a column's arc before it backs off to the `last`."""
    while first != last:
        low, stop = _wide(network.states[first].first_arc), network.states[first + 1].first_arc
        high = _wide(stop)
        while low < high:
            middle = (low + high) >> 1
            low, high = (
                (middle + 1, high) if network.arcs[middle].column < column else (low, middle)
            )
        if low < stop and network.arcs[low].column == column:
            return True
        first = _wide(network.states[first].backoff)
    return False


@inlined
def _arcs_of_letter(network: Network, index: int, terminal: int) -> tuple[int, int]:
    """For an exact layer: the first of a state's arcs that can hear a terminal, and the stop."""
    unit, state = layer.first_unit_of(terminal), network.states[index]
    first, bit = _wide(state.first_arc), layer.letter_bit(unit)
    if not state.letters & bit:
        return first, first
    stop = _wide(network.states[index + 1].first_arc)
    guess = first + bit_count(state.letters & (bit - 1))  # Most states have one arc for a letter.
    if network.arcs[guess].unit >= unit and (guess == first or network.arcs[guess - 1].unit < unit):
        first = guess
    else:
        size = stop - first
        while size > 1:  # Without a branch that the processor would have to guess.
            half = size >> 1
            first = first + half if network.arcs[first + half - 1].unit < unit else first
            size -= half
        first += network.arcs[first].unit < unit
    last = first
    while last < stop and network.arcs[last].unit < unit + 2:
        last += 1
    return first, last


@inlined
def _expand_units(
    task: Task, buffers: Buffers, token: Record, score: float, terminal: int, arc: int, timing: int
) -> None:
    """Take a token over each network arc whose unit may be heard as `terminal`."""
    now, terminals, state = buffers.status[0], task.terminals, _wide(token.state)
    row = layer.row_of(terminals, terminal)
    while state != NO_STATE:
        network, index = _locate(task, state)
        record = network.states[index]
        first, stop = _wide(record.first_arc), _wide(network.states[index + 1].first_arc)
        if terminals.is_exact and terminal != NOTHING:
            first, stop = _arcs_of_letter(network, index, terminal)
        for rank in range(stop - first):
            is_ranked = record.first_rank >= 0
            way = network.arcs[
                network.rankings[terminal, record.first_rank + rank] if is_ranked else first + rank
            ]
            emission = terminals.emission[row, way.unit]
            least = now.cutoff if way.column == NO_COLUMN else max(now.cutoff, now.column_cutoff)
            if score + way.weight + emission + _CONTEXT_SLACK < least:
                if is_ranked:
                    break
                continue
            emission = layer.unit_score(terminals, token.context, terminal, way.unit)
            total = score + way.weight + now.trust * emission
            if total < least:
                continue
            if way.column != NO_COLUMN:
                if _is_hidden(network, _wide(token.state), state, way.column):
                    continue
                now.column_cutoff = max(now.column_cutoff, total - now.beam * task.column_beam)
            context = layer.after_unit(terminals, token.context, terminal, way.unit, timing)
            prefetch(task.network.states, way.target)
            _relax(task, buffers, token, _say(task, token, way, total, context, arc), INSIDE)
        state, score = _wide(record.backoff), score + record.backoff_weight


@inlined
def _expand_emitting(task: Task, buffers: Buffers, arc: Record, number: int, is_best: bool) -> None:
    """Let the tokens before a labelled arc hear its terminal in a unit, or skip it.

    `is_best` says that it is its target's best arc, over which the fallback token always goes on.
    """
    now, terminals, terminal = buffers.status[0], task.terminals, _wide(arc.terminal)
    first, timing = buffers.first_stored[arc.source], layer.timing_of(terminals, arc)
    for position in range(first, buffers.first_stored[arc.source + 1]):
        token, is_fallback = buffers.stored[position], position == first and is_best
        score = token.score + arc.score
        if score == -np.inf:
            continue
        if score + _CONTEXT_SLACK < now.cutoff and not is_fallback:
            if position == first:
                continue
            break
        score += now.trust * layer.gap_score(terminals, token.context, arc)
        if score + _CONTEXT_SLACK >= now.cutoff:
            _expand_units(task, buffers, token, score, terminal, number, timing)
        kind = _kind(task, token.state)
        skip = layer.skip_score(terminals, token.context, terminal, kind == BETWEEN_WORDS)
        score += now.trust * skip
        if score >= (IMPOSSIBLE / 1e3 if is_fallback else now.cutoff):
            context = layer.after_skip(terminals, token.context, terminal, timing)
            _relax(task, buffers, token, _skip(token, score, context, number), kind)


@inlined
def _ask_language(task: Task, buffers: Buffers, history: int, token: int) -> tuple[float, int]:
    """`score_token`, remembered. A word that can end at one node mostly can at the next too."""
    answer = buffers.answers[(history * 40503 + token) * SCATTER >> 38 & (ANSWERS - 1)]
    if answer.history != history or answer.token != token + 1:
        answer.history, answer.token = history, token + 1
        answer.score, answer.next_history = score_token(task.language, history, token)
    return answer.score, answer.next_history


@inlined
def _least_word_end(task: Task, now: Record, token: Record) -> float:
    """The score that a token needs after it has ended a word.

    In a loop of words, a node's best word end passes however far it trails. Or else a token that
    leads, in a word that the n-gram dislikes, could only skip on, and no other could catch it up.
    """
    least = now.cutoff
    if layer.awaits_boundary(task.terminals, token.context):
        least -= now.word_end
    elif task.network.final == 0:
        least = min(least, now.best_word_end)
    return max(least, now.best_word_end - now.beam * task.word_beam)


@inlined
def _expand_exits(task: Task, buffers: Buffers, token: Record) -> None:
    """Take a token through each exit of its state."""
    now = buffers.status[0]
    network, index = _locate(task, token.state)
    for number in range(network.states[index].first_exit, network.states[index + 1].first_exit):
        way, history, language = network.exits[number], token.history, 0.0
        least = _least_word_end(task, now, token) if way.target == 0 else now.cutoff
        if token.score + way.weight + _LANGUAGE_SLACK < least:
            continue
        if way.token != NO_TOKEN:
            language, history = _ask_language(task, buffers, history, _wide(way.token))
        score = token.score + way.weight - way.lookahead + task.language_scale * language
        if score >= least:
            if way.target == 0:
                now.best_word_end = max(now.best_word_end, score)
            _commit(buffers.traces, now, token)
            target, label, nothing = _wide(way.target), _wide(way.label), _wide(-1)
            step = token.context, nothing, nothing, nothing
            move = Move(score, target, history, *step, label, language)
            _relax(task, buffers, token, move, _kind(task, target))


@inlined
def _expand_word_ends(task: Task, buffers: Buffers) -> None:
    """End words for this round's tokens. Junctions leave second, when all their links are in."""
    now = buffers.status[0]
    for index in range(now.round_start, now.active):  # Their states' parts load side by side.
        network, place = _locate(task, buffers.active[index].state)
        prefetch(network.arcs, network.states[place].first_arc)
        prefetch(network.exits, network.states[place].first_exit)
    for turn in range(2):
        for index in range(now.round_start, now.active):
            token = buffers.active[index]
            if token.score < now.cutoff or (_kind(task, token.state) != INSIDE) != turn:
                continue
            if turn or task.network.has_silent_words or layer.has_heard(token.context):
                _expand_exits(task, buffers, token)


@inlined
def _expand_deletions(task: Task, buffers: Buffers, first: int, stop: int) -> None:
    """Take some of this node's tokens over units that were not heard."""
    now, nothing = buffers.status[0], _wide(NOTHING)
    for index in range(first, stop):
        token = buffers.active[index]
        if token.score >= now.cutoff:
            _commit(buffers.traces, now, token)
            _expand_units(task, buffers, token, token.score, nothing, nothing - 1, nothing)


@inlined
def _expand_unlabelled(task: Task, buffers: Buffers, arc: Record, is_best: bool) -> None:
    """Carry the tokens before an unlabelled arc over it."""
    first = buffers.first_stored[arc.source]
    for position in range(first, buffers.first_stored[arc.source + 1]):
        token = buffers.stored[position]
        if token.score == -np.inf:  # It was dropped where it stood, so better ones may follow.
            continue
        if token.score + arc.score < buffers.status[0].cutoff:
            if position > first:
                break
            if not is_best:
                continue
        _relax(task, buffers, token, _stay(token, arc.score), _kind(task, token.state))


@inlined
def _prune(task: Task, buffers: Buffers) -> None:
    """Raise the cutoff until about `max_tokens` are above it.

    Gives each token its bin, and leaves in the histogram how many tokens come before each bin.
    """
    now, histogram = buffers.status[0], buffers.histogram
    best, cutoff = now.best, now.cutoff
    density = HISTOGRAM_BINS / max(min(best - cutoff, 1e3), 1e-3)
    for index in range(len(histogram)):
        histogram[index] = 0
    for index in range(now.active):
        token = buffers.active[index]
        rank = int(min(max((best - token.score) * density, 0.0), HISTOGRAM_BINS - 1.0))
        token.bin = rank if (token.score >= cutoff) & (token.slot >= 0) else HISTOGRAM_BINS
        histogram[token.bin + 1] += 1
    before = 0
    for index in range(1, HISTOGRAM_BINS + 1):
        total = histogram[index] = before + histogram[index]
        if before <= task.max_tokens < total:
            now.cutoff = best - index / density + 1e-9
        before = total


@inlined
def _store(task: Task, buffers: Buffers) -> None:
    """Keep the fallback token, and then the tokens above the cutoff, roughly best first."""
    now, stored, first = buffers.status[0], buffers.stored, buffers.status[0].stored
    fallback, fallback_score = -1, -np.inf
    for index in range(now.active):  # `&` spares branches that the processor would have to guess.
        token = buffers.active[index]
        is_final = (token.state == task.network.final) & (token.slot >= 0)
        if is_final & (token.score > fallback_score):
            fallback, fallback_score = index, token.score
        if (token.score < now.column_cutoff) & (token.column != NO_COLUMN):
            token.slot = -1
    least_word = fallback_score - now.beam * task.word_beam
    for index in range(now.active if task.word_beam < 1 else 0):
        token = buffers.active[index]
        token.slot = -1 if (token.state == 0) & (token.score < least_word) else token.slot
    stored[first].score, stored[first].state = -np.inf, NO_STATE
    if fallback >= 0:
        stored[first] = buffers.active[fallback]
        buffers.active[fallback].slot = -1
    _prune(task, buffers)
    count, cutoff, most = 1, now.cutoff, _MOST_WITH_TIES * (task.max_tokens + HISTOGRAM_BINS)
    for index in range(now.active):
        token = buffers.active[index]
        place = buffers.histogram[token.bin]
        if (token.bin < HISTOGRAM_BINS) & (token.score >= cutoff) & (place < most):
            stored[first + 1 + place] = token  # First: copying just-written fields is slow.
            _commit(buffers.traces, now, stored[first + 1 + place])
            buffers.histogram[token.bin], count = place + 1, count + 1
    now.stored = buffers.first_stored[now.node + 1] = first + count


@inlined
def _begin_node(buffers: Buffers, nodes: Records, arcs: Records, beam: float) -> None:
    """Set the first cutoff from what is known to arrive, and from the moment's other nodes.

    The beam grows with the node's trust, as all scores there do.
    """
    now = buffers.status[0]
    node = nodes[now.node]
    now.active = now.round_start = now.is_full = 0
    now.word_end = node.word_end
    now.trust, now.beam = node.trust, min(beam * max(node.trust, 1.0), 1e20)
    is_same_moment = now.node > 0 and nodes[now.node - 1].moment == node.moment
    now.best = now.moment_best - node.backward_score if is_same_moment else IMPOSSIBLE / 1e6
    for number in range(node.first_arc, nodes[now.node + 1].first_arc):
        first = buffers.first_stored[arcs[number].source]
        stop = buffers.first_stored[arcs[number].source + 1]
        for position in range(first, min(first + 2, stop) if arcs[number].terminal < 0 else first):
            now.best = max(now.best, buffers.stored[position].score + arcs[number].score)
    now.width = min(now.beam, now.widest)
    now.cutoff, now.column_cutoff, now.best_word_end = now.best - now.width, -np.inf, -np.inf
    if is_same_moment:
        now.cutoff = max(now.cutoff, now.moment_cutoff - node.backward_score)


@inlined
def _add_first_token(task: Task, buffers: Buffers) -> None:
    now, token = buffers.status[0], buffers.active[0]
    token.score, token.state, token.slot = 0.0, 0, len(buffers.table)
    token.history, token.context = task.language.start, task.first_context
    _open_junction(buffers, token)
    now.active, now.best, now.cutoff = 1, 0.0, -now.beam


@inlined
def _end_sentence(task: Task, buffers: Buffers) -> None:
    """Add the sentence end's score to the last node's tokens in the final state."""
    for position in range(
        buffers.first_stored[buffers.status[0].node - 1], buffers.status[0].stored
    ):
        token = buffers.stored[position]
        if token.state == task.network.final:
            token.language = score_token(task.language, token.history, task.language.end)[0]
            token.score += task.language_scale * token.language


@unmanaged_kernel
def pass_tokens(
    task: Task, buffers: Buffers, nodes: Records, arcs: Records, ends_sentence: bool
) -> bool:
    """Expand the nodes from `status.node` on. Returns False, with a node undone, if it needs
    larger buffers.
    """
    now, size = buffers.status[0], len(buffers.active)
    most_deletions = DELETIONS_IN_A_ROW * task.terminals.has_deletions
    while now.node < len(nodes) - 1:
        used = now.traces, now.links, now.junctions
        is_widened = ends_sentence and now.node == len(nodes) - 2
        if is_widened or now.node == 0:
            now.widest = np.inf
        _begin_node(buffers, nodes, arcs, task.beam * (_LAST_NODE_WIDENING if is_widened else 1.0))
        if now.stored + size >= len(buffers.stored) or now.junctions + size > len(
            buffers.junctions
        ):
            return False
        if now.traces + 8 * size > len(buffers.traces) or now.links + 8 * size > len(buffers.links):
            return False
        if now.junctions == 0:
            _add_first_token(task, buffers)
        incoming = range(nodes[now.node].first_arc, nodes[now.node + 1].first_arc)
        for number in incoming:
            if arcs[number].terminal >= 0:
                _expand_emitting(task, buffers, arcs[number], number, number == incoming.start)
        if now.active > task.max_tokens:
            _prune(task, buffers)
        for deletions in range(most_deletions + 1):
            _expand_word_ends(task, buffers)
            first, now.round_start = now.round_start, now.active
            if deletions < most_deletions:
                _expand_deletions(task, buffers, first, now.round_start)
        for number in incoming:
            if arcs[number].terminal < 0:
                _expand_unlabelled(task, buffers, arcs[number], number == incoming.start)
        if now.is_full:
            now.traces, now.links, now.junctions = used
            return False
        _store(task, buffers)
        if now.node == 0 or nodes[now.node - 1].moment != nodes[now.node].moment:
            now.widest = now.best - now.cutoff + task.beam_step
        now.moment_best = now.best + nodes[now.node].backward_score
        now.moment_cutoff = now.cutoff + nodes[now.node].backward_score
        now.node += 1
    if ends_sentence and not len(task.symbols):
        _end_sentence(task, buffers)
    return True
