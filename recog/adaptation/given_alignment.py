"""TIMIT's alignment of phonemes with phones, as a phone layer counts it."""

from collections.abc import Sequence

from lattices.formats.timit import AlignmentRow
from recog.hierarchy.units import AlignedStep, Units
from recog.lexicon.lexicon import Lexicon
from recog.lexicon.morphs import FUNCTION
from recog.phones.features import PAUSE
from recog.phones.sets import translate
from recog.terminals.phone_layer import AlignedWord


def aligned_words(rows: Sequence[AlignmentRow], lexicon: Lexicon) -> list[AlignedWord]:
    """TIMIT's phonemes become the lexicon's nearest, so that `ax` is `AH0`."""
    alphabet = lexicon.treebank.alphabet
    symbols = {alphabet.name(symbol): symbol for symbol in alphabet.symbols}
    # Each word's spelling, and its (phoneme or nothing, phones).
    words: list[tuple[str, list[tuple[str, list[str]]]]] = [("", [])]
    for row in rows:
        phones = [] if row.phone in ("-", "+") else [row.phone.lower()]
        if row.word:
            words.append(("" if row.phoneme == PAUSE else row.word.lower(), []))
        steps = words[-1][1]
        ways = translate(row.phoneme, "timit61", symbols, {}) if row.phoneme.isalpha() else None
        if ways and ways[0] and row.phoneme != PAUSE:
            names = [symbols[name] for name in ways[0]]
            stress = row.stress if row.stress.isdigit() else "0"
            names = [name + stress * (name in alphabet.vowels) for name in names]
            steps += [(names[0], phones), *((name, []) for name in names[1:])]
        elif row.phoneme == "+" and steps and steps[-1][0] and len(steps[-1][1]) < 2:
            steps[-1][1].extend(phones)
        elif phones:
            steps.append(("", phones))

    units, result = Units(alphabet), []
    for spelling, steps in words:
        phonemes = [phoneme for phoneme, _ in steps if phoneme]
        last = max((i + 1 for i, step in enumerate(steps) if step[0]), default=0)
        if phonemes:
            columns = lexicon.maker.syllabifier.columns_of_sounds(phonemes)
            if spelling in lexicon.maker.cutter.lists["function"]:
                columns = [column._replace(morph=FUNCTION) for column in columns]
            numbers = units.of_columns(columns)
            remaining = iter([units.listed[number] for number in numbers])
            aligned = (
                AlignedStep(next(remaining) if phoneme else None, tuple(heard))
                for phoneme, heard in steps[:last]
            )
            result.append(AlignedWord(spelling, tuple(aligned)))
        if steps[last:]:
            result.append(
                AlignedWord("", tuple(AlignedStep(None, tuple(heard)) for _, heard in steps[last:]))
            )
    return result
