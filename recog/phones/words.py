"""The one normal form of a word, for lexicons, n-grams, word lists and references."""

import unicodedata
from collections.abc import Container, Iterable

_APOSTROPHES = str.maketrans({"’": "'", "ʼ": "'", "‘": "'", "‐": "-", "‑": "-", "\u00ad": None})
_AROUND_WORDS = '.,;:!?"“”„‟()[]{}…«»‹›¿¡*—–'


def normal_spelling(word: str) -> str:
    """Lower case and composed, with a plain apostrophe and hyphen, and `_` for a space."""
    return "_".join((word if word.isascii() else plain_marks(word)).lower().split())


def plain_marks(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(_APOSTROPHES)


def bare_word(field: str, known: Container[str] = ()) -> str:
    """The normal spelling without the punctuation around it, but for what a `known` word has."""
    word = normal_spelling(field)
    if word in known or (word[:1] + word[-1:] in ("<>", "[]") and word[1:-1].isidentifier()):
        return word
    bare = word.strip(_AROUND_WORDS)
    if (
        bare not in known
        and word.lstrip(_AROUND_WORDS).startswith(f"{bare}.")
        and f"{bare}." in known
    ):
        return f"{bare}."
    is_quoted = bare.startswith("'") and bare.endswith("'")
    unquoted = bare.strip(f"{_AROUND_WORDS}'")
    return unquoted if bare not in known and (is_quoted or unquoted in known) else bare


def plain_words(fields: Iterable[str], known: Container[str] = ()) -> list[str]:
    return [word for field in fields if (word := bare_word(field, known))]
