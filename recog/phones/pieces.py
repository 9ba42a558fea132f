"""The text that each symbol of a table of letters or subwords writes.

Toolkits mark a word's edges in several ways, and some write bytes. The whole table says which.
"""

import itertools
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

# Markers such as <s>, [SIL], +NSN+ and Kaldi's #1 stand for no sound and no letter.
MARKER = re.compile(r"<.*>|\[.*\]|\+.*\+|#\d+|\{.+\}|")

_BOUNDARIES = ("|", " ", "<space>", "<spc>", "[space]")
_SPACE = "▁"  # SentencePiece's.
_BYTE = re.compile(r"<0x([0-9a-f]{2})>", re.IGNORECASE)  # SentencePiece's byte fallback.
_BYTE_LEVEL_SPACE = "Ġ"
# Any other mark may be a piece's own text, unless this share of the pieces have it.
_LEAST_MARKED_SHARE = 0.03
_FEWEST_ICEFALL_BYTES = 48  # No alphabet has so many of the letters that icefall writes bytes as.


def _stand_ins(printable: Collection[int], others: Sequence[str]) -> dict[str, int]:
    """The byte of each character, where the bytes that are not `printable` take the `others`."""
    spare = iter(others)
    return {chr(byte) if byte in printable else next(spare): byte for byte in range(256)}


_FROM_256 = [*map(chr, range(256, 512))]
_GPT2_BYTES = _stand_ins({*range(33, 127), *range(161, 256)} - {173}, _FROM_256)
_ICEFALL_BYTES = _stand_ins(
    range(32, 127), [c for c in _FROM_256 if unicodedata.is_normalized("NFKC", c)]
) | {_SPACE: ord(" ")}


def is_boundary(symbol: str) -> bool:
    return symbol.lower() in _BOUNDARIES


def is_marker(symbol: str) -> bool:
    """Whether it writes nothing, not even a word boundary."""
    return bool(MARKER.fullmatch(symbol)) and not (is_boundary(symbol) or _BYTE.fullmatch(symbol))


def word_mark(symbols: Collection[str]) -> str | None:
    """The mark with which a table's subwords show the edges of words, if it has such."""
    pieces = [symbol for symbol in symbols if not MARKER.fullmatch(symbol)]
    if any(_SPACE in piece and piece != _SPACE for piece in pieces):
        return _SPACE
    marked = {
        _BYTE_LEVEL_SPACE: r"Ġ+[^Ġ].*",
        "##": r"##.+",
        "@@": r".+@@",
        "</w>": r".+</w>",
        "_": r"_[^_]+|[^_]+_",
    }
    counts = {
        mark: sum(map(bool, map(re.compile(pattern).fullmatch, pieces)))
        for mark, pattern in marked.items()
    }
    mark = max(counts, key=counts.__getitem__)
    return mark if counts[mark] >= max(_LEAST_MARKED_SHARE * len(pieces), 2) else None


def written_texts(symbols: Sequence[str]) -> list[str]:
    """Each symbol's text, with its own capitals and punctuation, and a space for a word boundary.

    A byte that is only a part of a character is a surrogate, as `bytes.decode` escapes it. In a
    byte-level table so are all bytes outside ASCII, since pieces may cut a character anywhere.
    """
    mark = word_mark(symbols)
    if not (mark or _SPACE in symbols or any(map(is_boundary, symbols))):
        mark = "_"  # It can only be a symbol of its own.
    byte_of = _byte_alphabet(symbols, mark)

    def text(symbol: str) -> str:
        if byte := _BYTE.fullmatch(symbol):
            return as_bytes(bytes.fromhex(byte[1]))
        if is_marker(symbol):
            return ""
        if is_boundary(symbol):
            return " "
        if byte_of:
            return as_bytes(bytes(map(byte_of.__getitem__, symbol)))
        if mark == "##":
            goes_on = symbol.startswith(mark) or symbol in "'’"
            return symbol.removeprefix(mark) if goes_on else f" {symbol}"
        if mark == "@@":
            return symbol.removesuffix(mark) if symbol.endswith(mark) else f"{symbol} "
        return symbol.replace(mark or _SPACE, " ").replace(_SPACE, " ")

    return [*map(text, symbols)]


def _byte_alphabet(symbols: Collection[str], mark: str | None) -> Mapping[str, int] | None:
    """The byte that each character stands for, if the table is byte-level."""
    pieces = (symbol for symbol in symbols if not (MARKER.fullmatch(symbol) or symbol == " "))
    characters = set(itertools.chain.from_iterable(pieces))
    is_every_byte = characters == _GPT2_BYTES.keys()
    if is_every_byte or (mark == _BYTE_LEVEL_SPACE and characters <= _GPT2_BYTES.keys()):
        return _GPT2_BYTES
    unusual = sum(not character.isascii() for character in characters)
    is_icefall = unusual >= _FEWEST_ICEFALL_BYTES and characters <= _ICEFALL_BYTES.keys()
    return _ICEFALL_BYTES if is_icefall else None


def as_bytes(data: bytes) -> str:
    """ASCII as it is, and a surrogate for each other byte."""
    return data.decode("ascii", "surrogateescape")


def is_byte(letter: str) -> bool:
    return "\udc80" <= letter <= "\udcff"


def with_bytes_joined(text: str, errors: str = "replace") -> str:
    """The characters that a text's bytes make. `errors` is as for `bytes.decode`."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", errors)
