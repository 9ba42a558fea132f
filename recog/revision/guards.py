"""What no change may lose: endings, numbers, neighbours and foreign words."""

from recog.phones.words import plain_marks
from recog.revision.draft_words import DraftWords, Proposal
from recog.revision.likelihood import Likelihood
from recog.revision.sounds import Sounds

_CLOSE = -5.0  # As the score of a phrase's sounds: about that of one wrong phoneme.
_FOREIGN = 12.5  # Where the words around are rarer than this, they are of another language.
_NEIGHBOURS = (1, 0), (0, 1), (1, 1)  # Tokens on the left and on the right.


def is_allowed(
    proposal: Proposal, draft: DraftWords, sounds: Sounds, likelihood: Likelihood
) -> bool:
    first, stop = proposal.first, proposal.stop
    old = draft.words(first, stop)
    if not sounds.of(old) or draft.is_attached[first] or draft.is_attached[stop]:
        return False
    is_like_a_name = proposal.sound > _CLOSE and (stop - first > 1 or draft.is_capitalized[first])
    if not is_like_a_name and likelihood.rarity_around(first, stop) > _FOREIGN:
        return False
    if not proposal.is_listed:
        return True
    new, there = " ".join(proposal.phrase.words), f" {' '.join(old)} "
    return (
        not any(f" {new}{ending} " in there for ending in ("", "s", "'s", "es"))
        and _keeps_its_ending(proposal, draft.ending(stop - 1), sounds)
        and _has_same_numbers(proposal, draft, sounds)
    )


def without_swallowers(proposals: list[Proposal]) -> list[Proposal]:
    """Where a phrase sounds just like some tokens, it may not take in their neighbours too."""
    close = {(p.first, p.stop, p.phrase.words) for p in proposals if p.sound > _CLOSE}
    return [
        p
        for p in proposals
        if close.isdisjoint(
            (p.first + left, p.stop - right, p.phrase.words) for left, right in _NEIGHBOURS
        )
        or p.sound > _CLOSE
    ]


def _keeps_its_ending(proposal: Proposal, ending: str, sounds: Sounds) -> bool:
    """A possessive stays, and so does a name's plural, unless the phrase has that sound itself.

    Any other word's plural would be listed as such.
    """
    if not ending:
        return True
    phrase, is_possessive = proposal.phrase, len(ending) > 1
    if sounds.of(phrase.words)[-1:] in sounds.named("s", "z"):
        return is_possessive or not proposal.ending
    return bool(proposal.ending) == (is_possessive or phrase.written != phrase.written.lower())


def _has_same_numbers(proposal: Proposal, draft: DraftWords, sounds: Sounds) -> bool:
    """What either side writes as a number or a sign must be heard in the other."""
    first, stop, phrase = proposal[:3]
    in_draft = [draft.tokens[n].words for n in range(first, stop) if draft.is_literal[n]]
    letters = plain_marks(phrase.written).lower() or " ".join(phrase.words)
    signs = [word for word in phrase.words if word not in letters and word != "and"]
    in_list = [(word,) for word in signs if word != "dot" or letters.startswith(".")]
    return all(sounds.of(words) in sounds.of(phrase.words) for words in in_draft) and all(
        sounds.of(words) in sounds.of(draft.words(first, stop)) for words in in_list
    )
