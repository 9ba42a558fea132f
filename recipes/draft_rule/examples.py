"""Drafts of the training speech, and what each proposal would do to their errors."""

import random
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

import recog
from lattices.kernels import Ints
from recipes.draft_rule.lists import Habit, Words
from recog.revision.draft_words import Proposal
from recog.revision.reviser import Reviser, Weighed
from recog.revision.rule import FUTILE, HARMFUL, RIGHT
from recog.revision.speech import hear
from recog.terminals.phone_layer import LayerSource
from recog.text.tokenizer import Tokenizer

_SIZES = (1, 2, 4, 10, 30, 30, 100, 100, 250)  # Of a draft, in utterances.
_PLAIN_SHARE = 0.35  # Of Whisper's drafts, so many lose their capitals and punctuation.


class Example(NamedTuple):
    """One draft with its lists, and the proposals for it."""

    ids: list[str]
    reviser: Reviser
    said: list[tuple[str, ...]]
    weighed: Weighed
    outcomes: Ints


def spoken(text: str) -> tuple[str, ...]:
    return Tokenizer("en").words(text, [])


def examples(
    decoder: recog.Decoder,
    layer: LayerSource,
    texts: Mapping[str, str],
    said: Mapping[str, Sequence[str]],
    words: Words,
    chance: random.Random,
    speech: Mapping[str, recog.Utterance] | None = None,
    unlisted_share: float = 0.0,
) -> Iterator[Example]:
    """Cut a recognizer's texts into drafts of many sizes, and give each a user's lists."""
    remaining = [id for id in texts if speech is None or id in speech]
    while remaining:
        size = chance.choice(_SIZES)
        ids, remaining = remaining[:size], remaining[size:]
        right, own = [spoken(" ".join(said[id])) for id in ids], [texts[id] for id in ids]
        if chance.random() < _PLAIN_SHARE:
            own = [" ".join(spoken(text)) for text in own]
        lists = Habit.drawn(words, chance).lists(right, words, chance)
        if chance.random() < unlisted_share:
            lists = [()] * len(ids)
        reviser = Reviser(decoder, own, lists, layer)
        if speech is None:
            weighed = reviser.by_text({})
        else:
            weighed = reviser.by_speech({
                n: hear(decoder, speech[id], reviser.draft.part(n), lists[n], reviser.spotted_in(n))
                for n, id in enumerate(ids)
            })  # fmt: skip
        yield Example(ids, reviser, right, weighed, outcomes(reviser, weighed.proposals, right))


def outcomes(
    reviser: Reviser, proposals: Sequence[Proposal], said: Sequence[Sequence[str]]
) -> Ints:
    """A proposal is right if its words were said there, and no other span suits them better."""
    draft, gains = reviser.draft, []
    for proposal in proposals:
        text = draft.owners[proposal.first]
        tokens, right = draft.of_text(text), said[text]
        before = draft.words(tokens.start, proposal.first)
        revised = before + proposal.words + draft.words(proposal.stop, tokens.stop)
        edits = Levenshtein.opcodes(revised, right)
        gain = Levenshtein.distance(draft.words(tokens.start, tokens.stop), right)
        gain -= Levenshtein.distance(revised, right)
        is_said = any(
            block.a <= len(before) and len(before) + len(proposal.words) <= block.a + block.size
            for block in edits.as_matching_blocks()
        )
        gains.append((gain, is_said))
    best: dict[tuple[int, tuple[str, ...]], int] = {}
    for proposal, (gain, is_said) in zip(proposals, gains, strict=True):
        for token in range(proposal.first, proposal.stop):
            best[token, proposal.words] = max(best.get((token, proposal.words), 0), gain * is_said)
    kinds = []
    for proposal, (gain, is_said) in zip(proposals, gains, strict=True):
        most = max(best[token, proposal.words] for token in range(proposal.first, proposal.stop))
        kinds.append(RIGHT if is_said and gain == most > 0 else HARMFUL if gain < 0 else FUTILE)
    return np.array(kinds, int)
