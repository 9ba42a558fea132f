"""Beam search for the likeliest strings of graphones that have a given source side."""

import numpy as np

from lattices.kernels import Floats, Ints, kernel
from recog._util.ragged import Ragged
from recog.letters.graphones import Matcher, matches
from recog.letters.stems import extended_hash
from recog.lm.ngram import NO_HISTORY, NGram, Trie, advance

# How many hypotheses may wait at a position, for each one that goes on.
_ROOM = 12


def transduce(
    inputs: Ragged, matcher: Matcher, source_lengths: Ints, targets: Ragged, ngram: NGram,
    width: int, answers: int, beam: float,
) -> tuple[Ragged, Floats, Ints]:  # fmt: skip
    """Return up to `answers` candidates for each input, whose targets differ.

    Returns their graphones; their scores, summed over alignments; and each input's offset.
    """
    tokens, offsets, scores, firsts = _search(
        *inputs, *matcher, source_lengths, *targets, ngram.trie, ngram.start, ngram.end,
        width, answers, beam,
    )  # fmt: skip
    return Ragged(tokens, offsets), scores, firsts


@kernel
def _search(
    inputs: Ints, input_offsets: Ints, steps: Ints, step_tokens: Ints, step_offsets: Ints,
    source_lengths: Ints, targets: Ints, target_offsets: Ints,
    trie: Trie, start: int, end: int, width: int, answers: int, beam: float,
) -> tuple[Ints, Ints, Floats, Ints]:  # fmt: skip
    words, scores, backoffs, children, shorter = trie
    count, room = len(input_offsets) - 1, _ROOM * width
    longest = np.diff(input_offsets).max()
    out_tokens = np.empty(len(inputs) * answers, np.int32)
    out_offsets = np.zeros(count * answers + 1, np.int32)
    out_scores = np.empty(count * answers)
    firsts = np.zeros(count + 1, np.int32)
    # Hypothesis `slot` at `position` is number `position * room + slot`.
    total = np.empty((longest + 1) * room, np.float32)
    context, token, parent = np.empty((3, len(total)), np.int32)
    waiting, best = np.empty(longest + 1, np.int64), np.empty(longest + 1)
    found = np.empty(len(source_lengths), np.int32)
    fits, tried = np.zeros((2, children[0] if len(shorter) else len(words)), np.int64)
    keys = np.empty(answers, np.int64)
    place_stamp = stamp = done = 0
    for item in range(count):
        source = inputs[input_offsets[item] : input_offsets[item + 1]]
        waiting[:], best[:] = 0, -np.inf
        total[0], context[0], parent[0], waiting[0], best[0] = 0.0, start, -1, 1, 0.0
        for position in range(len(source) + 1):
            first = position * room
            order = first + np.argsort(-total[first : first + waiting[position]])[:width]
            for live in order:
                if position:
                    history, word = context[live], token[live]
                    history = advance(trie, history, word)[1]
                    context[live] = history
                if position == len(source):
                    history = context[live]
                    total[live] += advance(trie, history, end)[0]
            options = matches(steps, step_tokens, step_offsets, source, position, found)
            if options == 0:
                continue
            place_stamp += 1
            fits[found[:options]] = place_stamp
            low, high = found[:options].min(), found[:options].max()
            for live in order:
                if total[live] < best[position] - beam:
                    break
                stamp += 1
                history, so_far = context[live], total[live]
                # One walk down the back-off chain scores every graphone that fits.
                while so_far > best[position + 1] - beam or history == context[live]:
                    begin, stop = 0, options
                    if history != NO_HISTORY:
                        begin, stop = children[history], children[history + 1]
                        begin += np.searchsorted(words[begin:stop], low)
                    for index in range(begin, stop):
                        node = found[index] if history == NO_HISTORY else index
                        word = words[node]
                        if word > high:
                            break
                        if fits[word] != place_stamp or tried[word] == stamp:
                            continue
                        tried[word] = stamp
                        score, target = so_far + scores[node], position + source_lengths[word]
                        if score < best[target] - beam:
                            continue
                        best[target] = max(best[target], score)
                        slot = target * room + waiting[target]
                        if waiting[target] < room:
                            waiting[target] += 1
                        else:
                            slot = target * room + np.argmin(total[slot - room : slot])
                            if total[slot] > score:
                                continue
                        total[slot], context[slot] = score, context[live]
                        token[slot], parent[slot] = word, live
                    if history == NO_HISTORY:
                        break
                    so_far += backoffs[history]
                    history = shorter[history]
        for live in order[np.argsort(-total[order])]:
            key, size, step = 0, 0, live
            while parent[step] >= 0:
                for index in range(
                    target_offsets[token[step] + 1] - 1, target_offsets[token[step]] - 1, -1
                ):
                    key = extended_hash(key, targets[index])
                size, step = size + 1, parent[step]
            twin = 0
            while twin < done - firsts[item] and keys[twin] != key:
                twin += 1
            if twin < done - firsts[item]:
                twin += firsts[item]
                out_scores[twin] = np.logaddexp(out_scores[twin], total[live])
            elif twin < answers and key != 0:
                keys[twin], out_scores[done], step = key, total[live], live
                out_offsets[done + 1] = out_offsets[done] + size
                for index in range(out_offsets[done + 1] - 1, out_offsets[done] - 1, -1):
                    out_tokens[index], step = token[step], parent[step]
                done += 1
        firsts[item + 1] = done
    return out_tokens[: out_offsets[done]], out_offsets[: done + 1], out_scores[:done], firsts
