"""Lists of hot words, as users give them."""

import math
import os
from collections.abc import Iterable, Mapping

from recog._util.files import PathLike, reading
from recog.errors import RecogError, log
from recog.lm.text import spoken_words
from recog.networks.extra_words import Phrase

# A file; words and phrases; or each of those with its weight.
Hotwords = PathLike | Iterable[str] | Mapping[str, float]


def _weighted(hotwords: Hotwords) -> dict[str, float]:
    """Each phrase as it was written, with its weight."""
    if isinstance(hotwords, str | os.PathLike):
        phrases = _read(hotwords)
    else:
        phrases = dict(hotwords) if isinstance(hotwords, Mapping) else dict.fromkeys(hotwords, 1.0)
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


def hot_phrases(hotwords: Hotwords, language: str) -> list[Phrase]:
    """The hot words as they are spoken. What cannot be is reported, and left out."""
    phrases: dict[tuple[str, ...], Phrase] = {}
    for text, weight in _weighted(hotwords).items():
        is_plain = text.isascii() and text.isalpha()
        words = (text.lower(),) if is_plain else tuple(spoken_words(text, language))
        if not words:
            log.warning(f"the hot word {text!r} cannot be spoken, and is left out")
        elif words not in phrases or weight > phrases[words].weight:
            written = " ".join(text.split())
            phrases[words] = Phrase(words, weight, written=written * (written != " ".join(words)))
    return list(phrases.values())


def _read(path: PathLike) -> dict[str, float]:
    """A phrase on each line, perhaps with a tab and a weight."""
    phrases = {}
    with reading(path) as file:
        for line in file.lines():
            phrase, _, field = line.partition("\t")
            weight = file.number(field.strip(), "the weight") if field.strip() else 1.0
            if not 0 < weight < math.inf:
                raise file.error(f"{phrase!r} has the weight {field}. Give a number above 0.")
            phrases[phrase] = weight
    if not phrases:
        log.warning(f"{path}: the list of hot words is empty")
    return phrases


def read_hotwords_by_id(path: PathLike) -> dict[str, list[str]]:
    """Rows of `id<TAB>phrase<TAB>phrase`."""
    lists: dict[str, list[str]] = {}
    with reading(path) as file:
        for line in file.lines():
            id, *phrases = (field.strip() for field in line.split("\t"))
            if " " in id:
                raise file.error(
                    f"{id[:60]!r} is no id. Put a tab after the id, and between phrases."
                )
            lists.setdefault(id, []).extend(filter(None, phrases))
    if not any(lists.values()):
        log.warning(f"{path}: the list of hot words is empty")
    return lists
