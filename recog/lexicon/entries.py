"""Pronouncing lexicons in the layouts of CMUdict, Kaldi, MFA, HTK, WikiPron and TIMIT."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from recog._util.files import InputFile, PathLike, reading
from recog.errors import RecogError
from recog.lexicon import markup
from recog.lexicon.layout import Row, settled
from recog.lexicon.morphs import Morph
from recog.phones.words import normal_spelling
from recog.text.lists import above_zero

LONGEST_WORD = 200

_COMMENTS = (";;;", "; ", "# ", "#\t")
VARIANT = re.compile(r"(.+)\(\d+\)")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_HTK_QUOTED = re.compile(r'"((?:\\.|[^"\\])+)"(?=\s)')
_PLAIN = re.compile(r"[^,\s\"\\#;()!?=+$]+")
# A comma or semicolon after the word, a quoted last column, or a decimal comma.
_FROM_A_SPREADSHEET = re.compile(r'^[^\W\d]+[,;]\S|[\t,;]"[^"]* [^"]*"$|^\S+\s+(\d+,\d+|nan|inf)\t')
_CONFIDENCE = re.compile(r"[01]\.\d+")
_OWN_MORPHS = re.compile(r"\s#\s*morphs:(.*)")


class Entry(NamedTuple):
    """One pronunciation of a word, with the analysis that its author gave, if any."""

    word: str
    phonemes: tuple[str, ...]
    weight: float = 1.0
    analysis: markup.Analysis | None = None

    def line(self) -> str:
        """The row that `read_lexicon` reads back."""
        word = self.word
        if not _PLAIN.fullmatch(word):
            word = '"' + re.sub(r'["\\]', r"\\\g<0>", word) + '"'
        weight = f"{self.weight:.6e}\t" if self.weight != 1 else ""
        row = f"{word}\t{weight}{' '.join(self.phonemes)}"
        if self.analysis:
            row += f" # morphs: {' '.join(map(str, self.analysis.morphs))}"
        return row


def read_lexicon(path: PathLike) -> list[Entry]:
    """Read a pronouncing lexicon, whose layout is decided from the whole file.

    Args:
        path: the file.

    Returns:
        The entries in order, with `word`, `phonemes` and `weight`. A repeated word is a variant.

    Raises:
        RecogError: if the file is unreadable or empty, or a row is malformed.
    """
    with reading(path) as file:
        rows = [_row(line, file) for line in file.lines() if not _is_comment(line)]
        entries = [_entry(row, file) for row in settled(rows, file.name)]
    if not entries:
        raise RecogError(f"{path}: the lexicon is empty. Write rows of `word phoneme phoneme`.")
    return entries


def _is_comment(line: str) -> bool:
    return line.startswith(_COMMENTS) or line in ";#"


def _row(line: str, file: InputFile) -> Row:
    own_morphs = _OWN_MORPHS.search(line) if "#" in line else None
    line = re.split(r"\s#(?:\s|$|morphs:)", line)[0] if "#" in line else line
    if _FROM_A_SPREADSHEET.search(line):
        raise file.error(
            f"{line[:60]!r} looks like a spreadsheet's row. Separate the columns with tabs, quote "
            "nothing but words, and write weights like 0.5."
        )
    return Row(
        file.line_number, *split_row(line), line.startswith('"'), own_morphs and own_morphs[1]
    )


def _entry(row: Row, file: InputFile) -> Entry:
    file.line_number = row.line
    if not row.phonemes:
        raise file.error(f"{row.word[:60]!r} has no phonemes. Write them after it, with spaces.")
    weight = file.number(row.numbers[0], "the weight") if row.numbers else 1.0
    if not 0 < weight < float("inf"):
        raise file.error(f"{row.word!r} has the weight {row.numbers[0]}. Give a number above 0.")
    return named_entry(row, file, weight)


def named_entry(row: Row, file: InputFile, weight: float = 1.0) -> Entry:
    """The entry of a row, with its word in the normal spelling and its markup taken apart."""
    _, word, _, phonemes, is_literal, own_morphs = row
    if max(len(word), len(phonemes)) > LONGEST_WORD:
        raise file.error(
            f"the entry is longer than {LONGEST_WORD} symbols. Write one on each line."
        )
    if word.endswith(")") and not is_literal and (variant := VARIANT.fullmatch(word)):
        word = variant[1]
    analysis = None
    if not word.isalpha() and not is_literal and markup.is_marked(word):
        analysis = markup.parse(word.lower())
        word = analysis.word
    word = normal_spelling(word)
    if own_morphs:
        analysis = markup.Analysis(tuple(map(Morph.parse, own_morphs.lower().split())))
        if analysis.word != word:
            raise file.error(f"the morphs spell {analysis.word!r}, not {word!r}. Correct them.")
    return Entry(word, tuple(phonemes), weight, analysis)


def split_row(line: str) -> tuple[str, list[str], list[str]]:
    """Cut a row into its word, its numbers and its phonemes."""
    if quoted := _HTK_QUOTED.match(line):
        return re.sub(r"\\(.)", r"\1", quoted[1]), *split_row("word" + line[quoted.end() :])[1:]
    columns = [column.strip() for column in line.split("\t") if column.strip()]
    is_answer = len(columns) == 3 and _CONFIDENCE.fullmatch(columns[2])  # Of `pronounce`.
    if is_answer and not _NUMBER.fullmatch(columns[1]):
        return columns[0], [above_zero(columns[2])], columns[1].split()
    word, *fields = line.split()
    if len(columns) > 1 and all(map(_NUMBER.fullmatch, columns[1:-1])):
        # With tabs, a word may hold a space, and an X-SAMPA phone may look like a number.
        is_one_word = " " not in columns[0] or not _NUMBER.fullmatch(fields[0])
        last = columns[-1].split()
        if is_one_word and not (_NUMBER.fullmatch(last[0]) and last[0] not in "2345679"):
            return columns[0], columns[1:-1], _unslashed(last)
    if word.startswith("\\"):
        word = word[1:]
    if fields and fields[0].startswith("[") and fields[0].endswith("]"):
        fields.pop(0)
    count = 0
    while count < min(len(fields), 4) and fields[count][-1] in "0123456789.":
        if not _NUMBER.fullmatch(fields[count]):
            break
        count += 1
    return word, fields[:count], _unslashed(fields[count:])


def _unslashed(phonemes: list[str]) -> list[str]:
    if (
        phonemes
        and phonemes[0][0] + phonemes[-1][-1] in ("//", "[]")
        and not (phonemes[0].isascii() and phonemes[0][0] == "[")
    ):
        return " ".join(phonemes).strip("/[]").split()
    return phonemes


def distinct(entries: Iterable[Entry]) -> list[Entry]:
    """Group variants under their word. Of equal entries, one with its own analysis wins."""
    words: dict[str, dict[tuple[str, ...], Entry]] = {}
    for entry in entries:
        variants = words.setdefault(entry.word, {})
        if entry.phonemes not in variants or entry.analysis:
            variants[entry.phonemes] = entry
    return [entry for variants in words.values() for entry in variants.values()]
