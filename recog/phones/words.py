"""The one normal form of a word, for lexicons, n-grams, word lists and references."""

import unicodedata
from collections.abc import Collection, Container, Iterable

_APOSTROPHES = str.maketrans({"’": "'", "ʼ": "'", "‘": "'", "‐": "-", "‑": "-", "\u00ad": None})
_AROUND_WORDS = '.,;:!?"“”„‟()[]{}…«»‹›¿¡*—–'
# The languages in which I is the capital of ı, and İ that of i; and their letters outside ASCII.
TURKIC, _TURKIC_LETTERS = ("tr", "az", "crh", "gag"), set("ıİğĞşŞçÇöÖüÜəƏâÂîÎûÛ")


def normal_spelling(word: str, is_turkic: bool = False) -> str:
    """Lower case and composed, with a plain apostrophe and hyphen, and `_` for a space."""
    return "_".join(lower_case(word if word.isascii() else plain_marks(word), is_turkic).split())


def lower_case(text: str, is_turkic: bool = False) -> str:
    text = text.replace("I\u0307", "i").replace("İ", "i")  # Python would give that two dots.
    return (text.replace("I", "ı") if is_turkic else text).lower()


def has_dotless_i(characters: Collection[str]) -> bool:
    """Whether an alphabet or a text is Turkic, by all its letters outside ASCII."""
    others = [c for c in characters if c.isalpha() and not c.isascii()]
    turkic = [c for c in others if c in _TURKIC_LETTERS]
    return len(set(turkic)) > 1 and 2 * len(turkic) > len(others) and bool({"ı", "İ"} & {*turkic})


def plain_marks(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(_APOSTROPHES)


def bare_word(field: str, known: Container[str] = ()) -> str:
    """The normal spelling without the punctuation around it, but for what a `known` word has."""
    word = normal_spelling(field)
    if word in known or (word[:1] + word[-1:] in ("<>", "[]") and word[1:-1].isidentifier()):
        return word
    bare = word.strip(_AROUND_WORDS)
    if bare[:1].isdecimal() and f".{bare}" in word and f"..{bare}" not in word:
        return f".{bare}"  # A decimal point is no punctuation.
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
