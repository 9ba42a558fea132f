"""What the text of a draft says for and against each proposal."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from rapidfuzz.distance import Indel, JaroWinkler, Levenshtein, Prefix
from rapidfuzz.process import cpdist

from lattices.kernels import Floats, Ints
from recog._util.ragged import group_numbers, offsets_of
from recog.revision.draft_words import Proposal
from recog.revision.likelihood import Likelihood
from recog.revision.listing import Lists
from recog.revision.sounds import Sounds

EVIDENCE = (
    "is_listed", "is_spotted", "sound", "sound_gain", "sound_rate", "odds",
    "lead", "sound_lead", "phrase_lead", "phrase_sound_lead", "phrase_letter_lead",
    "phonemes", "sound_edits", "sound_likeness", "is_homophone", "longer_by",
    "letter_edits", "letter_likeness", "opening_likeness", "has_same_letters", "is_inflected",
    "old_words", "new_words", "old_language", "old_context", "new_context", "following_gain",
    "language_gain", "old_rarity", "old_commonest", "new_rarity", "old_is_unknown",
    "old_is_unheard_of", "new_is_unheard_of", "has_case", "capitals", "opens_sentence",
    "is_name", "lacks_capital",
    "list_size", "list_reach", "density", "coverage", "own_coverage", "covers_listed",
    "new_elsewhere", "old_elsewhere", "keeps_ending", "strange_share", "rarity_around",
    "alike_share",
)  # fmt: skip
# These are about the same for all the proposals of a draft.
OF_THE_DRAFT = "list_size", "list_reach", "density", "coverage", "strange_share", "alike_share"

# Before a draft has shown anything, it counts as so many words, of which one is listed; and as so
# many rare words, of which this share is.
_WORDS_AT_FIRST, _RARE_WORDS_AT_FIRST, _COVERAGE_AT_FIRST = 60, 4, 0.3
_RARITIES = (9.0, 10.5, 12.0, 13.5, 16.0)  # Minus the log probabilities that part words into bands.
_FARTHEST_LEAD, _GOOD_ODDS = 10.0, 4.0


def text_evidence(
    proposals: Sequence[Proposal], lists: Lists, sounds: Sounds, likelihood: Likelihood
) -> Floats:
    """For each proposal, a row with the columns of EVIDENCE."""
    if not proposals:
        return np.zeros((0, len(EVIDENCE)))
    draft = lists.draft
    firsts, stops = np.array([proposal[:2] for proposal in proposals]).T
    olds = [draft.words(proposal.first, proposal.stop) for proposal in proposals]
    news = [proposal.words for proposal in proposals]
    columns: dict[str, Any] = _of_likeness(proposals, olds, sounds) | _of_words(
        olds, news, likelihood
    )

    old, new = likelihood.of_draft(firsts, stops), likelihood.of_others(firsts, stops, news)
    numbers = [lists.number_at(first) for first in firsts.tolist()]
    sizes = np.log([max(len(lists.lists[number].phrases), 1) for number in numbers])
    odds = columns["sound"] - old.words - sizes
    columns |= {
        "is_listed": [proposal.is_listed for proposal in proposals],
        "keeps_ending": [bool(proposal.ending) for proposal in proposals],
        "odds": odds,
        "old_language": old.words,
        "old_context": old.words - [sum(map(likelihood.frequency, words)) for words in olds],
        "new_context": new.words - [sum(map(likelihood.frequency, words)) for words in news],
        "following_gain": new.following - old.following,
        "language_gain": new.words + new.following - old.words - old.following,
        "rarity_around": [likelihood.rarity_around(p.first, p.stop) for p in proposals],
        "list_size": sizes,
        "list_reach": np.log([len(lists.lists[number].tokens) for number in numbers]),
        "has_case": draft.has_case[draft.owners[firsts]],
        "capitals": _means(draft.is_capitalized, firsts, stops),
        "opens_sentence": draft.opens_sentence[firsts],
    }
    # A recognizer that writes capitals gives one to most of what it takes for a name.
    columns["is_name"] = np.array([p.phrase.written[:1].isupper() for p in proposals])
    is_marked = (columns["capitals"] > 0) | columns["opens_sentence"]
    columns["lacks_capital"] = columns["is_name"] & columns["has_case"] & ~is_marked
    keys = [(number, p.phrase.words) for number, p in zip(numbers, proposals, strict=True)]
    columns |= _of_rivals(columns, firsts, stops, keys)
    columns |= _of_lists(lists, likelihood, firsts, stops, columns["old_rarity"])
    columns["alike_share"] = np.full(len(odds), _alike_share(odds[columns["lead"] >= 0]))
    said = Counter(draft.said)
    columns["new_elsewhere"] = np.log1p([lists.counts[key] for key in keys]).clip(max=2)
    columns["old_elsewhere"] = np.log([min(map(said.__getitem__, words)) for words in olds])
    columns["old_elsewhere"] = (columns["old_elsewhere"] * columns["old_is_unknown"]).clip(max=2)
    return np.column_stack([columns[name] for name in EVIDENCE]).astype(float)


def _of_likeness(
    proposals: Sequence[Proposal], olds: Sequence[tuple[str, ...]], sounds: Sounds
) -> dict[str, Floats]:
    """How alike the old words and the new ones are, in their sounds and in their letters."""
    heard = [*map(sounds.of, olds)], [sounds.of(p.phrase.words) for p in proposals]
    letters = [[*map(_letters, words)] for words in (olds, (p.words for p in proposals))]

    def each(measure: Callable[..., float], pair: Sequence[Sequence[str]]) -> Floats:
        return cpdist(*pair, scorer=measure, dtype=np.float64)

    old_size, new_size = (np.array([*map(len, strings)]) for strings in heard)
    endings = np.array([bool(proposal.ending) for proposal in proposals])
    edits = (each(Levenshtein.distance, heard) - endings).clip(0)
    sound = np.array([proposal.sound for proposal in proposals])
    is_spotted = ~np.isnan(sound)
    sound = np.where(is_spotted, sound, sounds.chance * (edits + 1))
    shorter = np.minimum(*(np.array([*map(len, strings)]) for strings in letters))
    shared, letter_edits = each(Prefix.similarity, letters), each(Levenshtein.distance, letters)
    return {
        "is_spotted": is_spotted,
        "sound": sound,
        "sound_gain": sound - sounds.chance * old_size,
        "sound_rate": sound / new_size.clip(1),
        "phonemes": np.log1p(new_size),
        "sound_edits": np.log1p(edits),
        "sound_likeness": 1 - edits / np.maximum(old_size, new_size).clip(1),
        "is_homophone": edits == 0,
        "longer_by": np.log((new_size + 1) / (old_size + 1)),
        "letter_edits": np.log1p(letter_edits),
        "letter_likeness": each(Indel.normalized_similarity, letters),
        "opening_likeness": each(JaroWinkler.similarity, letters),
        "has_same_letters": letter_edits == 0,
        "is_inflected": (shared >= shorter - 1) & (shared > 3) & (edits > 0),
    }


def _letters(words: Sequence[str]) -> str:
    return "".join(words).replace("'", "")


def _of_words(
    olds: Sequence[tuple[str, ...]], news: Sequence[tuple[str, ...]], likelihood: Likelihood
) -> dict[str, Floats]:
    """How many the old words and the new ones are, and how rare."""
    frequency, is_unheard_of = likelihood.frequency, likelihood.is_unheard_of
    columns = {
        "old_words": np.log([*map(len, olds)]),
        "new_words": np.log([*map(len, news)]),
        "old_rarity": [-min(map(frequency, words)) for words in olds],
        "old_commonest": [-max(map(frequency, words)) for words in olds],
        "new_rarity": [-min(map(frequency, words)) for words in news],
        "old_is_unknown": [any(map(likelihood.share, words)) for words in olds],
        "old_is_unheard_of": [any(map(is_unheard_of, words)) for words in olds],
        "new_is_unheard_of": [any(map(is_unheard_of, words)) for words in news],
    }
    return {name: np.array(values, float) for name, values in columns.items()}


def _means(values: Floats, firsts: Ints, stops: Ints) -> Floats:
    totals = np.append(0, np.cumsum(values))
    return (totals[stops] - totals[firsts]) / (stops - firsts)


def _of_rivals(
    columns: Mapping[str, Floats], firsts: Ints, stops: Ints, keys: Sequence[Hashable]
) -> dict[str, Floats]:
    """How far each proposal is ahead of those that share a token with it: of all such, and of
    those for its own phrase, which take in more or fewer of the neighbours.
    """
    owners = np.repeat(np.arange(len(firsts)), stops - firsts)
    tokens = stops[owners] - offsets_of(stops - firsts)[1:][owners] + np.arange(len(owners))
    with_phrase = tokens + (tokens.max() + 1) * group_numbers(keys)[owners]
    return {
        "lead": _leads(columns["odds"], owners, tokens),
        "sound_lead": _leads(columns["sound"], owners, tokens),
        "phrase_lead": _leads(columns["odds"], owners, with_phrase),
        "phrase_sound_lead": _leads(columns["sound"], owners, with_phrase),
        "phrase_letter_lead": _leads(10 * columns["letter_likeness"], owners, with_phrase),
    }


def _leads(scores: Floats, owners: Ints, groups: Ints) -> Floats:
    """Each score less the best other one in any of its groups. `owners` has each membership's."""
    order = np.lexsort((-scores[owners], groups))
    owners, groups = owners[order], groups[order]
    places, best = np.arange(len(groups)), groups.searchsorted(groups)
    rivals = np.where(places == best, places + 1, best).clip(max=len(groups) - 1)
    has_rival = (rivals != places) & (groups[rivals] == groups)
    leads = np.full(len(scores), _FARTHEST_LEAD)
    np.minimum.at(leads, owners[has_rival], (scores[owners] - scores[owners[rivals]])[has_rival])
    return leads.clip(-_FARTHEST_LEAD)


def _alike_share(odds: Floats) -> float:
    """How many of the leading proposals are good. Where many are, the draft mishears many."""
    return np.log(((odds > _GOOD_ODDS).sum() + 0.5) / (len(odds) + 5))


def _of_lists(
    lists: Lists, likelihood: Likelihood, firsts: Ints, stops: Ints, rarities: Floats
) -> dict[str, Floats]:
    """How much of the draft its lists have already. A list that has most of its rare words will
    have those that were misheard too, and one that has none is about something else.
    """
    is_listed = np.zeros(len(lists.draft.tokens), bool)
    for proposal in lists.verbatim:
        is_listed[proposal.first : proposal.stop] = True
    bands = np.searchsorted(_RARITIES, likelihood.rarities)
    counts, listed = (
        np.bincount(bands, weights, len(_RARITIES) + 1) for weights in (None, is_listed)
    )
    prior = _RARE_WORDS_AT_FIRST
    coverage = (listed[2:].sum() + prior * _COVERAGE_AT_FIRST) / (counts[2:].sum() + prior)
    by_band = (listed + prior * coverage * np.linspace(0, 1, len(counts))) / (counts + prior)
    words = len(is_listed) + _WORDS_AT_FIRST
    density = (listed[1:].sum() + 1) / words
    # Words that are in no list at all are mostly errors, and so tell how good the draft is.
    is_strange = (bands == len(_RARITIES)) & ~is_listed
    return {
        "strange_share": np.full(len(firsts), np.log((is_strange.sum() + 0.3) / words)),
        "density": np.full(len(firsts), np.log(density)),
        "coverage": np.full(len(firsts), coverage),
        "own_coverage": by_band[np.searchsorted(_RARITIES, rarities)],
        "covers_listed": _means(is_listed, firsts, stops),
    }
