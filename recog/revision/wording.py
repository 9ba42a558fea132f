"""How a change is written: a listed phrase as the list has it, other words in the draft's case."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from recog.revision.draft_words import DraftWords, Proposal
from recog.revision.reviser import Accepted, Reviser
from recog.text.drafts.edits import Edit

# Words that are likelier than this may well be meant as they stand: `will`, `us`, `are and`.
_ORDINARY = -12.0


def worded(reviser: Reviser, accepted: Sequence[Accepted]) -> Iterator[tuple[int, Edit, float]]:
    """Each change in order: the number of its text, its edit there, and its confidence."""
    draft = reviser.draft
    changes = [*accepted, *_rewritings(reviser, accepted)]
    for proposal, confidence in sorted(changes, key=lambda change: change.proposal.first):
        text = draft.owners.item(proposal.first)
        edit = (_listed if proposal.is_listed else _unlisted)(draft, proposal)
        if edit.new.split() != draft.texts[text][edit.start : edit.end].split():
            yield text, edit, confidence


def _rewritings(reviser: Reviser, accepted: Sequence[Accepted]) -> Iterator[Accepted]:
    """The phrases that the draft has heard right, but may not write as the list does."""
    is_taken = np.zeros(len(reviser.draft.tokens), bool)
    for proposal, _ in accepted:
        is_taken[proposal.first : proposal.stop] = True
    for proposal in sorted(reviser.lists.verbatim, key=lambda p: p.first - p.stop):
        if not is_taken[proposal.first : proposal.stop].any():
            is_taken[proposal.first : proposal.stop] = True
            yield from [Accepted(proposal, 1.0)] * _needs_listed_form(reviser, proposal)


def _needs_listed_form(reviser: Reviser, proposal: Proposal) -> bool:
    draft, likelihood, written = reviser.draft, reviser.likelihood, proposal.phrase.written
    if not written or written in _span(draft, proposal, 1):
        return False
    old, words = _span(draft, proposal), draft.words(proposal.first, proposal.stop)
    has_case = draft.has_case[draft.owners[proposal.first]]
    if old.isupper() and not has_case and written.upper() in old:
        return False  # The whole draft is in capitals.
    if _is_coined(written):
        return True
    if has_case and old.islower():  # The recognizer took them for ordinary words.
        return min(map(likelihood.frequency, words)) < _ORDINARY
    return bool(likelihood.of_phrase(words) < _ORDINARY)


def _is_coined(written: str) -> bool:
    """Whether no ordinary word is written so, as with `YouTube`, `R&D` and `.NET`."""
    return bool(re.search(r"[a-z][A-Z]|[A-Za-z][&+#]|\.[A-Za-z]{2}", written))


def _span(draft: DraftWords, proposal: Proposal, margin: int = 0) -> str:
    start, end = draft.tokens[proposal.first].start, draft.tokens[proposal.stop - 1].end
    return draft.texts[draft.owners[proposal.first]][max(start - margin, 0) : end + margin]


def _listed(draft: DraftWords, proposal: Proposal) -> Edit:
    start, end = draft.tokens[proposal.first].start, draft.tokens[proposal.stop - 1].end
    new = proposal.phrase.written or " ".join(proposal.phrase.words)
    if new.endswith(".") and _span(draft, proposal, 1).endswith("."):
        new = new[:-1]  # The dot of `Inc.` is there already.
    return Edit(start, end, new + proposal.ending)


def _unlisted(draft: DraftWords, proposal: Proposal) -> Edit:
    """A word that stays keeps its form. A new one has a capital if it takes the place of one."""
    tokens, text = range(proposal.first, proposal.stop), draft.owners[proposal.first]
    forms = {draft.tokens[n].words: draft.written[n] for n in tokens if not draft.opens_sentence[n]}
    words = [forms.get((word,), word) for word in proposal.words]
    old = _span(draft, proposal)
    if draft.has_case[text]:
        is_name = draft.is_capitalized[proposal.first : proposal.stop].all()
        words = [_capitalized(w) if is_name or w.split("'")[0] == "i" else w for w in words]
        if draft.opens_sentence[proposal.first] and old[0].isupper():
            words[0] = _capitalized(words[0])
    new = " ".join(words).replace("'", "’" if "’" in draft.texts[text] else "'")
    new = new.upper() if old.isupper() and not draft.has_case[text] else new
    return Edit(draft.tokens[tokens[0]].start, draft.tokens[tokens[-1]].end, new)


def _capitalized(word: str) -> str:
    return word[0].upper() + word[1:]
