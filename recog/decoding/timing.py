"""Where a word's phones or letters lie in the input, and when."""

from collections.abc import Sequence
from dataclasses import replace

from recog.io.results import TimedPhone, Word
from recog.lexicon.tree import ParseTree
from recog.terminals.lattice import CompiledLattice
from recog.terminals.phone_layer import OWN_LETTER

# A CTC label marks about the start of its phone, which is taken to last at most this much longer.
_CTC_LINGER_SECONDS = 0.08


def timed_phones(
    steps: Sequence[tuple[int, int]], lattice: CompiledLattice, unit_names: Sequence[str],
    tree: ParseTree,
) -> tuple[TimedPhone, ...]:  # fmt: skip
    """From a word's (unit, arc) pairs. A unit is a column of the tree, or one of its letters."""
    owners = [i for i, own in enumerate(tree.columns) for letter in own.letters if letter != "_"]
    phones, said, last = [], -1, len(tree.columns) - 1
    for unit, arc in steps:
        name = unit_names[unit] if unit >= 0 else ""
        said += bool(name)
        column = min(said, last)
        if name.startswith(OWN_LETTER):
            column = owners[said] if said < len(owners) else last
        for field in ("first_input", "second_input") if arc >= 0 else ():
            if (number := lattice.arcs[field].item(arc)) >= 0:
                phones.append(TimedPhone.of(*lattice.input_arc(number), column if name else None))
    return tuple(phones)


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
