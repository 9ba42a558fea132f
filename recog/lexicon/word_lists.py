"""The rows of a list of words, as a lexicon's words and entries."""

import re
from collections.abc import Iterable, Iterator, Sequence

from recog._util.files import InputFile, PathLike, reading
from recog.errors import log
from recog.lexicon.entries import LONGEST_WORD, VARIANT, Entry, named_entry, split_row
from recog.lexicon.layout import Row
from recog.phones.features import Alphabet
from recog.phones.words import bare_word, normal_spelling
from recog.text.cells import Cell
from recog.text.lists import Listed, read_list, weight_of

# A stressed vowel of ARPAbet, or IPA. A name may have one of IPA's letters too, but has a capital.
_SURELY_A_PHONEME = re.compile(r"(?i:[AEIOU][A-Z][012])|[^A-Z]*[ɐ-˿][^A-Z]*|[æðθŋ]")


def listed_entries(file: InputFile, alphabet: Alphabet) -> Iterator[Entry]:
    """The rows of a list of words, which may have weights and phonemes. A phrase is one word."""
    for listed in within_limit(read_list(file), file):
        word = listed.text
        phonemes = split_row(f"word\t{listed.rest}")[2] if listed.rest else []
        if not (phonemes or listed.is_quoted) and " " in word:
            first, numbers, fields = split_row(word)
            if _are_phonemes(fields, alphabet):
                word, phonemes = first, fields
                listed = listed._replace(weight=listed.weight or "".join(numbers[:1]))
        if phonemes and Cell(phonemes[-1]).is_number:
            listed = listed._replace(weight=phonemes.pop())
        morphs = listed.comment.partition("morphs:")[2] or None
        entry = named_entry(Row(listed.line, word, [], phonemes, listed.is_quoted, morphs), file)
        spelling = entry.word if phonemes or entry.analysis else added_spelling(entry.word)
        yield entry._replace(word=spelling or entry.word, weight=weight_of(listed, file))


def added_spelling(text: str) -> str:
    """Without the punctuation around it, unless that closes a parenthesis, as in `Io (moon)`."""
    bare = bare_word(text)
    return bare if bare.count("(") == bare.count(")") else normal_spelling(text)


def within_limit(rows: Iterable[Listed], file: InputFile) -> Iterator[Listed]:
    """A row that is too long is reported, and left out."""
    for row in rows:
        if len(row.text) <= LONGEST_WORD:
            yield row
        else:
            log.warning(f"{file.place}: {too_long(row.text)}")


def too_long(text: str) -> str:
    return f"{text[:30]!r}... has over {LONGEST_WORD} characters, and is left out"


def _are_phonemes(fields: Sequence[str], alphabet: Alphabet) -> bool:
    """Whether what follows a row's first word is its phonemes, or more words, as in `new york`."""
    if not fields or (alphabet.is_arpabet and re.fullmatch("[A-Za-z]", "".join(fields))):
        return False  # `plan B`
    strangers = sum(alphabet.name(field) not in alphabet.by_name for field in fields)
    if 2 * strangers < len(fields) or any(_SURELY_A_PHONEME.fullmatch(field) for field in fields):
        return True
    sizes = [len(field) for field in fields]
    return len(fields) > 1 and min(sizes) == 1 and max(sizes) <= 3 and "&" not in fields


def read_words(path: PathLike) -> list[str]:
    """Read each row's first word, so that a lexicon or a symbol table serves too."""
    with reading(path) as file:
        rows = (
            row if row.is_quoted else row._replace(text=row.text.split()[0])
            for row in read_list(file)
        )
        return list({listed_word(row): None for row in within_limit(rows, file)})


def listed_word(row: Listed) -> str:
    """The normal spelling of a word in a list, without a variant's number."""
    variant = None if row.is_quoted else VARIANT.fullmatch(row.text)
    return normal_spelling(variant[1] if variant else row.text)
