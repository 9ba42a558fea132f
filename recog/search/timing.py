"""Where a word's phones lie in the input, and when."""

from collections.abc import Sequence
from dataclasses import replace

from recog.lexicon.tree import ParseTree
from recog.search.heard import Heard
from recog.search.results import TimedPhone, Word
from recog.search.sounds import Sounds

# A CTC label marks about the start of its phone, which is taken to last at most this much longer.
_CTC_LINGER_SECONDS = 0.08


def timed_phones(
    steps: Sequence[tuple[int, int]], heard: Heard, sounds: Sounds
) -> tuple[TimedPhone, ...]:
    """From a word's (unit, heard arc) pairs."""
    phones, column = [], -1
    for unit, arc in steps:
        is_skip = sounds.is_skip(unit)
        column += not is_skip
        for part in heard.arcs[arc][["first", "second"]].item() if arc >= 0 else ():
            if part >= 0:
                phones.append(TimedPhone.of(heard.table, part, None if is_skip else column))
    return tuple(phones)


def joined(left: Word, right: Word) -> Word:
    """Two runs of morphs as one."""
    shift = len(left.tree.columns)
    later = (
        p if p.column is None else p._replace(column=p.column + shift) for p in right.timed_phones
    )
    tree = ParseTree(left.tree.columns + right.tree.columns)
    return Word.of(tree, (*left.timed_phones, *later), min(left.confidence, right.confidence))


def lingering(words: list[Word]) -> list[Word]:
    """Let each phone last until the next one starts, unless a pause comes between."""
    result, following = [], None
    for word in reversed(words):
        phones = []
        for phone in reversed(word.timed_phones):
            if phone.end is not None and following is not None:
                phone = phone._replace(
                    end=max(phone.end, min(following, phone.end + _CTC_LINGER_SECONDS))
                )
            phones.append(phone)
            following = phone.start
        end = phones[0].end if phones else word.end
        result.append(replace(word, end=end, timed_phones=tuple(phones[::-1])))
    return result[::-1]
