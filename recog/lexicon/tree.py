"""The parse tree of a word, as a row of columns (Meng 1995, chapter 2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

from recog.lexicon.morphs import Morph

# The highest node that starts at a column. Every node below it starts there too.
OPENS_PHONEME, OPENS_SYLLABLE, OPENS_MORPH, OPENS_MORPHEME = range(4)
ONSET, NUCLEUS, CODA, MOVED_ONSET = "onset", "nucleus", "coda", "m-onset"
LAYERS = ("word", "morph", "stress", "part", "class", "phoneme", "letters", "phones")
TREE_ROW_HEIGHT = 24

_STRESS_NAMES = {"1": "primary", "2": "secondary", "0": "unstressed", "": "syllable"}
_COLOURS = ("#24588c", "#bcd5ec", "#dde8f3", "#e9eef4", "#f1f3f6", "#f8e6c4", "#fbf3e2", "#d9ecdc")


class Column(NamedTuple):
    """One path from the word down to its letters."""

    morph: str
    stress: str  # Of the syllable: 1, 2, 0, or nothing where the lexicon has none.
    part: str
    broad_class: str
    phoneme: str
    letters: str
    opens: int


class Cell(NamedTuple):
    """A node of the tree, over the columns from `first` up to `stop`."""

    text: str
    first: int
    stop: int


@dataclass(frozen=True)
class ParseTree:
    """Seven layers: word, morph, stress, syllable part, broad class, phoneme and terminal.

    The terminals are letters, and for a recognized word also the phones heard for each column.

    Args:
        columns: one for each phoneme.
        phones: what was heard for each column, if the word was recognized.
    """

    columns: tuple[Column, ...]
    phones: tuple[tuple[str, ...], ...] | None = None

    @property
    def word(self) -> str:
        return "".join(column.letters for column in self.columns)

    @property
    def phonemes(self) -> tuple[str, ...]:
        return tuple(column.phoneme for column in self.columns if column.phoneme)

    @property
    def morphs(self) -> tuple[Morph, ...]:
        return tuple(
            Morph(self._letters(first, stop), self.columns[first].morph)
            for first, stop in self.spans(OPENS_MORPH)
        )

    @property
    def morphemes(self) -> tuple[str, ...]:
        """The spelling cut at its prefixes, stems and suffixes."""
        return tuple(self._letters(*span) for span in self.spans(OPENS_MORPHEME))

    def _letters(self, first: int, stop: int) -> str:
        return "".join(column.letters for column in self.columns[first:stop])

    def _stress_name(self, first: int, stop: int) -> str:
        """A morph without a vowel is no syllable of its own."""
        has_vowel = any(column.part == NUCLEUS for column in self.columns[first:stop])
        return _STRESS_NAMES[self.columns[first].stress] if has_vowel else "·"

    def spans(self, level: int) -> list[tuple[int, int]]:
        """Find the columns under each node of a layer.

        Args:
            level: 0 for phonemes, 1 for syllables, 2 for morphs, 3 for morphemes.

        Returns:
            Each node's (first, stop).
        """
        starts = [i for i, column in enumerate(self.columns) if i == 0 or column.opens >= level]
        return list(zip(starts, [*starts[1:], len(self.columns)], strict=True))

    def layers(self) -> Iterator[tuple[str, list[Cell]]]:
        """Yield each layer's name and nodes, from the word down."""
        columns = self.columns
        yield "word", [Cell(self.word or " ".join(self.phonemes), 0, len(columns))]
        spans = zip(self.morphs, self.spans(OPENS_MORPH), strict=True)
        yield "morph", [Cell(str(m) if m.spelling else m.kind, *span) for m, span in spans]
        yield "stress", [Cell(self._stress_name(*s), *s) for s in self.spans(OPENS_SYLLABLE)]
        parts: list[Cell] = []
        for index, column in enumerate(columns):
            is_same = bool(parts) and not column.opens and parts[-1].text == column.part
            parts.append(Cell(column.part, parts.pop().first if is_same else index, index + 1))
        yield "part", parts
        rows = {
            "class": [column.broad_class for column in columns],
            "phoneme": [column.phoneme for column in columns],
            "letters": [column.letters or "·" for column in columns] if self.word else [],
            "phones": [" ".join(phones) or "·" for phones in self.phones or ()],
        }
        for name, texts in rows.items():
            if texts:
                yield name, [Cell(text, index, index + 1) for index, text in enumerate(texts)]

    def _edges(self, padding: int) -> list[int]:
        """Where each column starts, in characters, so that every node's text fits."""
        widths = [0] * len(self.columns)
        for _, cells in reversed(list(self.layers())):
            for text, first, stop in cells:
                widths[stop - 1] += max(len(text) + padding - sum(widths[first:stop]), 0)
        return [sum(widths[:index]) for index in range(len(widths) + 1)]

    def __str__(self) -> str:
        edges = self._edges(3)
        return "\n".join(
            f"{name:8}"
            + "".join(f"| {text}".ljust(edges[stop] - edges[first]) for text, first, stop in cells)
            + "|"
            for name, cells in self.layers()
        )

    def svg(self) -> str:
        """A picture of the tree."""
        edges = [round(6.6 * edge) for edge in self._edges(2)]
        parts, top = [], 0
        for name, cells in self.layers():
            fill, ink = _COLOURS[LAYERS.index(name)], "#fff" if name == "word" else "#1c2733"
            for text, first, stop in cells:
                left, width = edges[first], edges[stop] - edges[first] - 2
                parts.append(
                    f'<rect x="{left}" y="{top}" width="{width}" height="{TREE_ROW_HEIGHT - 2}" '
                    f'rx="3" fill="{fill}"/><text x="{left + width / 2}" y="{top + 15}" '
                    f'fill="{ink}"><title>{name}</title>{escape(text)}</text>'
                )
            top += TREE_ROW_HEIGHT
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{edges[-1]}" height="{top}" '
            f'font-family="sans-serif" font-size="12" text-anchor="middle">{"".join(parts)}</svg>'
        )

    def _repr_svg_(self) -> str:
        return self.svg()
