"""A path's words with the capitals and punctuation of the input's own symbols."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from recog.decoding.links import Link
from recog.decoding.word_lattice import WordLattice
from recog.phones.pieces import with_bytes_joined, written_texts
from recog.phones.script import Script, is_sign

_OPENING = "¿¡"


class Written(NamedTuple):
    text: str
    # For each word, with the punctuation that touches it. A hot word may be written as fewer words
    # than it is spoken as, and the last of those are then empty.
    words: list[str]


def as_written(lattice: WordLattice, links: Sequence[Link]) -> Written:
    """A word that the decoder has changed takes the capitals of what it replaces."""
    words, script = [link.word for link in links if link.word], lattice.graph.inventory.script
    raw = _symbols_text(lattice, links) if script.letters else " ".join(words)
    spans = _spans(words, raw, script)
    forms = [_form(word, raw[a:b], script) for word, (a, b) in zip(words, spans, strict=True)]
    edges = [0, *(edge for span in spans for edge in span), len(raw)]
    gaps = [_marks(raw[a:b], script) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    for place in range(1, len(words)):
        is_unspaced = script.letters and script.needs_no_space(script.spell(words[place])[:1])
        gaps[place] = gaps[place] or ("" if is_unspaced else " ")
    for first, stop, form in _hot_words(words, lattice.graph.written_forms or {}):
        parts = form.split() if len(form.split()) == stop - first else [form]
        forms[first:stop] = [*parts, *[""] * (stop - first - len(parts))]
        gaps[first + 1 : stop] = [" " * bool(part) for part in forms[first + 1 : stop]]
    text = gaps[0] + "".join(form + gap for form, gap in zip(forms, gaps[1:], strict=True))
    openings = [
        gaps[0].rpartition(" ")[2],
        *(gap.rpartition(" ")[2] * (" " in gap) for gap in gaps[1:]),
    ]
    closings = [gap.partition(" ")[0] for gap in gaps[1:]]
    rows = zip(openings, forms, closings, strict=False)
    return Written(text.strip(), ["".join(row) if row[1] else "" for row in rows])


def joined_texts(first: str, second: str) -> str:
    """The second may start with the punctuation of the first one's last word."""
    mark = second[:1] if second[1:2] in ("", " ") else ""
    is_closing = mark and mark not in _OPENING and unicodedata.category(mark) in ("Po", "Pe", "Pf")
    return f"{first}{'' if is_closing and not is_sign(mark) else ' '}{second}".strip()


_texts_of = lru_cache(16)(written_texts)


def _symbols_text(lattice: WordLattice, links: Sequence[Link]) -> str:
    labels = (pair for link in links for pair in lattice.heard(link).input_labels())
    texts = (_texts_of(table.symbols)[label] for table, label in labels)
    return unicodedata.normalize("NFC", with_bytes_joined("".join(texts)))


def _spans(words: Sequence[str], raw: str, script: Script) -> list[tuple[int, int]]:
    """Where each word lies in the raw text, by the fewest edits."""
    folded = "".join([(script.word(character) or " ")[0] for character in raw])
    text, places = " ".join(words), dict[int, int]()
    for edit in Levenshtein.opcodes(text, folded):
        if edit.tag in ("equal", "replace"):
            places.update(zip(range(edit.src_start, edit.src_end), count(edit.dest_start)))
    spans, end = [], 0
    for match in re.finditer(r"\S+", text):
        inside = [p for i in range(*match.span()) if (p := places.get(i, -1)) >= 0]
        inside = [place for place in inside if folded[place] != " "]
        spans.append((inside[0], end := inside[-1] + 1) if inside else (end, end))
    return spans


def _form(word: str, raw: str, script: Script) -> str:
    if script.word(raw) == word:
        return raw.replace(" ", "")
    if raw.isupper() and (len(raw) > 1 or len(word) == 1):
        return word.upper()
    return word[0].upper() + word[1:] if raw[:1].isupper() else word


def _marks(raw: str, script: Script) -> str:
    """The punctuation and spaces of some text that belongs to no word."""
    return re.sub(" +", " ", "".join([c for c in raw if not script.word(c)]))


def _hot_words(
    words: Sequence[str], forms: Mapping[tuple[str, ...], str]
) -> Iterator[tuple[int, int, str]]:
    """The start, stop and form of each, taking the longest first."""
    longest, first = max(map(len, forms), default=0), 0
    while first < len(words):
        stops = range(min(first + longest, len(words)), first, -1)
        stop = next((stop for stop in stops if tuple(words[first:stop]) in forms), None)
        if stop:
            yield first, stop, forms[tuple(words[first:stop])]
        first = stop or first + 1
