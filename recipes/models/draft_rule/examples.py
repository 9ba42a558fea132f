"""Drafts of the training speech, and what each proposal would do to their errors."""

import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

import recog
from lattices.kernels import Floats, Ints
from recipes.models.draft_rule.lists import Habit, Words
from recog.revision.draft_words import Proposal
from recog.revision.reviser import Reviser
from recog.revision.rule import FUTILE, HARMFUL, RIGHT
from recog.revision.speech import hear
from recog.terminals.phone_layer import LayerSource
from recog.text.tokenizer import Tokenizer

# So many drafts lose their capitals and punctuation. One with speech loses some of its errors too.
_PLAIN_SHARE, _MENDED_SHARES = 0.3, (0.0, 0.0, 0.0, 0.0, 0.4, 0.6, 0.8, 1.0)
_SPOILED_SHARE, _SPOILED_WORDS = 0.25, 0.03


def spoken(text: str) -> tuple[str, ...]:
    return Tokenizer("en").words(text, [])


class Trials(NamedTuple):
    """Makes drafts of a recognizer's texts, of many sizes, and gives each a user's lists."""

    decoder: recog.Decoder
    layer: LayerSource
    said: Mapping[str, Sequence[str]]
    words: Words
    chance: random.Random

    def examples(
        self,
        texts: Mapping[str, str],
        sizes: Sequence[int],
        speech: Mapping[str, recog.Utterance] | None,
        unlisted_share: float,
    ) -> Iterator[tuple[Floats, Ints]]:
        """For each draft, the evidence for its proposals and their outcomes.

        A draft has one of some `sizes`, in utterances.
        """
        remaining, chance = [id for id in texts if speech is None or id in speech], self.chance
        while remaining:
            size = chance.choice(sizes)
            ids, remaining = remaining[:size], remaining[size:]
            said = [spoken(" ".join(self.said[id])) for id in ids]
            drafts = [texts[id] for id in ids]
            if speech and (share := chance.choice(_MENDED_SHARES)):
                drafts = [self._mended(*pair, share) for pair in zip(drafts, said, strict=True)]
            if chance.random() < _PLAIN_SHARE:
                drafts = [" ".join(spoken(text)) for text in drafts]
            if speech and chance.random() < _SPOILED_SHARE:
                drafts = [_spoiled(text, self.words.running, chance) for text in drafts]
            lists = Habit.drawn(self.words, len(ids), chance).lists(said, self.words, chance)
            lists = [()] * len(ids) if chance.random() < unlisted_share else lists
            reviser = Reviser(self.decoder, drafts, lists, self.layer)
            if speech is None:
                proposals, rows = reviser.by_text({})
            else:
                tasks = (reviser.task(number, speech[id]) for number, id in enumerate(ids))
                proposals, rows = reviser.by_speech({t.text: hear(self.decoder, t) for t in tasks})
            yield rows.astype(np.float32), outcomes(reviser, proposals, said)

    def _mended(self, text: str, said: Sequence[str], share: float) -> str:
        """Without a share of its errors, as a larger recognizer would have written it."""
        tokens = Tokenizer("en").tokens(text)
        if not tokens or any(len(token.words) != 1 for token in tokens):
            return text
        # Each word with the marks after it, or with a space if it is the last.
        written = [text[token.start : following.start] for token, following in pairwise(tokens)]
        written.append(text[tokens[-1].start : tokens[-1].end] + " ")
        right = [f"{word.capitalize() if self.words.is_name(word) else word} " for word in said]
        parts, first, start = list[str](), 0, 0
        for block in Levenshtein.opcodes([t.words[0] for t in tokens], said).as_matching_blocks():
            is_mended = self.chance.random() < share
            parts += right[start : block.b] if is_mended else written[first : block.a]
            first, start = block.a + block.size, block.b + block.size
            parts += written[block.a : first]
        mended = "".join(parts).rstrip()
        return mended[:1].upper() + mended[1:] + text[tokens[-1].end :]


def _spoiled(text: str, others: Sequence[str], chance: random.Random) -> str:
    """With a few words that sound like nothing that was said, as when Whisper makes some up."""
    words = text.split()
    for place in range(len(words)):
        if chance.random() < _SPOILED_WORDS:
            other = chance.choice(chance.choice([others, text.lower().split()]))
            words[place] = chance.choice([other, other, "", f"{other} {words[place]}"])
    return " ".join(filter(None, words))


def outcomes(
    reviser: Reviser, proposals: Sequence[Proposal], said: Sequence[Sequence[str]]
) -> Ints:
    """A proposal is right if its words were said there, and no other span suits them better.

    One that swallows a right neighbour is harmful, though it may mend other errors.
    """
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
    # For each token and phrase: the best gain of any span over it, and that span's size.
    best: dict[tuple[int, tuple[str, ...]], tuple[int, int]] = {}
    for proposal, (gain, is_said) in zip(proposals, gains, strict=True):
        for key in _keys(proposal):
            rank = gain * is_said, proposal.first - proposal.stop
            best[key] = max(best.get(key, rank), rank)
    kinds = []
    for proposal, (gain, is_said) in zip(proposals, gains, strict=True):
        most, size = max(best[key] for key in _keys(proposal))
        swallows = most > max(gain, 0) and proposal.stop - proposal.first > -size
        is_right = is_said and gain == most > 0
        kinds.append(RIGHT if is_right else HARMFUL if gain < 0 or swallows else FUTILE)
    return np.array(kinds, int)


def _keys(proposal: Proposal) -> list[tuple[int, tuple[str, ...]]]:
    return [(token, proposal.words) for token in range(proposal.first, proposal.stop)]
