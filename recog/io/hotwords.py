"""Lists of hot words, as users give them."""

import math
import os
import re
from collections.abc import Iterable, Mapping

from recog._util.files import PathLike, reading
from recog.errors import RecogError, log
from recog.lexicon.entries import LONGEST_WORD
from recog.lexicon.word_lists import too_long
from recog.networks.extra_words import Phrase
from recog.phones.words import normal_spelling
from recog.text.lists import read_list, read_lists_by_id, weight_of
from recog.text.tokenizer import Tokenizer

# A file; words and phrases; or each of those with its weight.
Hotwords = PathLike | Iterable[str] | Mapping[str, float]

# Narrower than in a file, for a caller has already parted the phrases: `Area:51` is one.
_WEIGHTED = re.compile(r"(.+)(?:\t| :)(\d+\.?\d*)\s*")


def _weighted(hotwords: Hotwords) -> dict[str, float]:
    """Each phrase as it was written, with its weight."""
    if isinstance(hotwords, str | os.PathLike):
        phrases = _read(hotwords)
    else:
        phrases = dict(hotwords if isinstance(hotwords, Mapping) else map(_with_weight, hotwords))
    for phrase, weight in phrases.items():
        if (
            not isinstance(phrase, str)
            or not isinstance(weight, int | float)
            or not 0 < weight < math.inf
        ):
            raise RecogError(
                f"the hot word {phrase!r} has the weight {weight!r}. Give text and a number over 0."
            )
    return phrases


def _with_weight(item: str) -> tuple[str, float]:
    """A caller may pass the lines of a list's file, with their weights still on them."""
    parts = _WEIGHTED.fullmatch(item) if isinstance(item, str) else None
    return (parts[1].strip(), float(parts[2])) if parts else (item, 1.0)


def hot_phrases(hotwords: Hotwords, language: str) -> list[Phrase]:
    """The hot words as they are spoken. One that cannot be, or is too long, is reported."""
    phrases: dict[tuple[str, ...], Phrase] = {}
    tokenizer = Tokenizer(language)
    for text, weight in _weighted(hotwords).items():
        written = " ".join(text.split())
        if len(written) > LONGEST_WORD:
            log.warning(f"the hot word {too_long(written)}")
            continue
        if not (words := _spoken(written, tokenizer)):
            log.warning(f"the hot word {text!r} cannot be spoken, and is left out")
        elif words not in phrases or weight > phrases[words].weight:
            phrases[words] = Phrase(words, weight, written=written * (written != " ".join(words)))
    return list(phrases.values())


def _spoken(text: str, tokenizer: Tokenizer) -> tuple[str, ...]:
    if text.isascii() and text.isalpha():
        return (text.lower(),)
    unspoken: list[str] = []
    words = tokenizer.words(text, unspoken)
    if any(map(str.isdecimal, "".join(unspoken))):
        return (normal_spelling(text),)  # A recognizer of letters may yet write its digits.
    if words and unspoken:
        log.warning(f"the hot word {text!r} is spoken without its {' '.join(unspoken)}")
    return words


def _read(path: PathLike) -> dict[str, float]:
    phrases, unused = {}, []
    with reading(path) as file:
        for row in read_list(file, has_numbers=True):
            if row.rest[:1].isdigit():
                file.number(row.rest, "the weight")
            phrases[row.text] = weight_of(row, file)
            unused += [row.rest] * bool(row.rest)
    if unused:
        log.warning(
            f"{path}: {len(unused)} rows have more than a phrase and a weight, such as "
            f"{unused[0][:40]!r}, and that is not used. Phonemes are for --add-words."
        )
    if not phrases:
        log.warning(f"{path}: the list of hot words is empty")
    return phrases


def read_hotwords_by_id(path: PathLike) -> dict[str, dict[str, float]]:
    """Rows of `id<TAB>phrase<TAB>phrase`, with each phrase's weight."""
    lists: dict[str, dict[str, float]] = {}
    with reading(path) as file:
        for id, rows in read_lists_by_id(file):
            lists.setdefault(id, {}).update((row.text, weight_of(row, file)) for row in rows)
    if not any(lists.values()):
        log.warning(f"{path}: the list of hot words is empty")
    return lists
