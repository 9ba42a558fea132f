"""Searching the workbench's words, morphs and phonemes."""

import math
import re
import time
from collections.abc import Callable, Iterable

import regex

from recog.errors import RecogError
from recog.lexicon.morphs import Morph
from recog.phones.features import without_stress
from recog.phones.words import plain_marks

FIELDS, WAYS = ("word", "morphs", "phonemes"), ("prefix", "regex", "equal")

_SECONDS = 1.0
_LONGEST_PATTERN, _MOST_REPEATS = 200, 2000


def find(rows: Iterable[dict[str, str]], field: str, way: str, query: str) -> list[dict[str, str]]:
    """A query is normalized as the words are. Tags of morphs, and stress, may be left out."""
    if field not in FIELDS or way not in WAYS:
        raise RecogError(f"Search one of {', '.join(FIELDS)} by one of {', '.join(WAYS)}.")
    query = plain_marks(query)
    wanted = ("_" if field == "word" else " ").join(query.lower().split())
    tests = {
        "prefix": lambda text: text.lower().startswith(wanted),
        "equal": lambda text: text.lower() == wanted,
    }
    fits = (
        _regex_test(query.replace(" ", "_") if field == "word" else query)
        if way == "regex"
        else tests[way]
    )

    def forms(text: str) -> list[str]:
        if field == "morphs":
            return [
                form for tagged in text.split() for form in (tagged, Morph.parse(tagged).spelling)
            ]
        return [text, " ".join(without_stress(text.split()))] if field == "phonemes" else [text]

    return [row for row in rows if row[field] and any(map(fits, forms(row[field])))]


def _regex_test(pattern: str) -> Callable[[str], bool]:
    """The whole search shares one deadline. Counted repeats are limited, as compiling has none."""
    counts = (
        max(map(int, re.findall(r"\d+", braces) or ["1"]))
        for braces in re.findall(r"\{[^}]*\}", pattern[:_LONGEST_PATTERN])
    )
    if (
        len(pattern) > _LONGEST_PATTERN
        or math.prod(max(n, 1) for n in counts) > _MOST_REPEATS
        or re.search(r"\(\?[-\w]*[xR\d&]", pattern)
    ):
        raise RecogError("That expression is too large or too intricate. Write a simpler one.")
    try:
        compiled = regex.compile(pattern, regex.IGNORECASE)
    except (regex.error, ValueError, KeyError, RecursionError) as error:
        raise RecogError(f"That is no regular expression: {error}.") from None
    deadline = time.monotonic() + _SECONDS

    def fits(text: str) -> bool:
        try:
            if (left := deadline - time.monotonic()) > 0:
                return bool(compiled.search(text, timeout=left, concurrent=True))
        except (TimeoutError, MemoryError):
            pass
        raise RecogError("That expression takes too long. Write a simpler one.")

    return fits
