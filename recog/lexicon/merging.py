"""Merging a lexicon in another phoneme set, through shared words (Parmar 1997, chapter 4)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from recog.errors import RecogError, log
from recog.lexicon.alignment import Aligner
from recog.lexicon.entries import Entry

_FEWEST_IN_CONTEXT = 3


def _contexts(phonemes: Sequence[str], position: int) -> Iterator[tuple[str, ...]]:
    """From the most particular context to none."""
    left, middle, right = ("", *phonemes, "")[position : position + 3]
    yield from ((left, middle, right), ("*", middle, right), (middle,))


def merge(main: Sequence[Entry], second: Sequence[Entry]) -> list[Entry]:
    """Return `main` and, rewritten in its phonemes, the words that only `second` has."""
    known: dict[str, tuple[str, ...]] = {}
    for entry in main:
        known.setdefault(entry.word, entry.phonemes)
    pairs = [(entry.phonemes, known[entry.word]) for entry in second if entry.word in known]
    if not pairs:
        raise RecogError("the lexicons share no word, so no mapping can be learned. Add some.")
    outcomes: dict[tuple[str, ...], Counter[tuple[str, ...]]] = defaultdict(Counter)
    for (source, target), taken in zip(pairs, Aligner.train(pairs).align(pairs), strict=True):
        done = 0
        for position, count in enumerate(taken):
            for context in _contexts(source, position):
                outcomes[context][target[done : done + count]] += 1
            done += count
    mapping = {
        context: counts.most_common(1)[0][0]
        for context, counts in outcomes.items()
        if len(context) == 1 or counts.total() >= _FEWEST_IN_CONTEXT
    }
    merged, unmapped = list(main), []
    for entry in second:
        if entry.word not in known:
            pieces = [
                next((mapping[c] for c in _contexts(entry.phonemes, i) if c in mapping), None)
                for i in range(len(entry.phonemes))
            ]
            phonemes = tuple(phoneme for piece in pieces for phoneme in piece or ())
            if None in pieces or not phonemes:
                unmapped.append(entry.word)
            else:
                merged.append(entry._replace(phonemes=phonemes))
    log.info(f"merged {len(merged) - len(main)} entries, mapped by {len(pairs)} shared ones")
    if unmapped:
        log.warning(
            f"{len(unmapped)} entries were left out, as no shared word has their phonemes: "
            + " ".join(unmapped)
        )
    return merged
