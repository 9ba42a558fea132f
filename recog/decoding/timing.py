"""Where a word's phones or letters lie in the input, and when."""

from collections.abc import Sequence
from dataclasses import replace

from recog.io.results import TimedPhone, Word
from recog.lexicon.tree import ParseTree
from recog.search.lattice import CompiledLattice
from recog.search.trellis import Step
from recog.terminals.phone_layer import OWN_LETTER

# A CTC label marks about the start of its phone, which is taken to last at most this much longer.
_CTC_LINGER_SECONDS = 0.08


def timed_phones(
    steps: Sequence[Step], input: CompiledLattice, unit_names: Sequence[str], tree: ParseTree
) -> tuple[TimedPhone, ...]:
    """The input's phones for a word's steps. A unit is a column of the tree, or a letter of one."""
    owners = [i for i, column in enumerate(tree.columns) for c in column.letters if c != "_"]
    sounding = [i for i, column in enumerate(tree.columns) if column.phoneme]
    phones, place, last = [], -1, len(tree.columns) - 1
    for unit, arc, _ in steps:
        name = unit_names[unit] if unit >= 0 else ""
        place += bool(name)
        columns = owners if name.startswith(OWN_LETTER) else sounding
        column = columns[place] if 0 <= place < len(columns) else last
        for field in ("first_input", "second_input") if arc >= 0 else ():
            if (number := input.arcs[field].item(arc)) >= 0:
                phones.append(TimedPhone.of(*input.input_arc(number), column if name else None))
    return tuple(phones)


def lingering(words: list[Word]) -> list[Word]:
    """Let each phone last until the next one starts, unless a pause comes between."""
    result, following = [], None
    for word in reversed(words):
        result.append(lingered(word, following))
        following = word.timed_phones[0].start if word.timed_phones else following
    return result[::-1]


def lingered(word: Word, following: float | None, *, only_last: bool = False) -> Word:
    """One such word, given the start of the phone after it."""
    phones = []
    for phone in reversed(word.timed_phones):
        if phone.end is not None and following is not None:
            phone = phone._replace(
                end=max(phone.end, min(following, phone.end + _CTC_LINGER_SECONDS))
            )
        phones.append(phone)
        following = None if only_last else phone.start
    return replace(
        word, end=phones[0].end if phones else word.end, timed_phones=tuple(phones[::-1])
    )
