"""ARPA files. Python reads the odd lines and makes the messages; a kernel reads the bulk."""

import math
import re
from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np

from lattices.kernels import Floats, Ints, inlined, kernel
from recog._util.files import InputFile
from recog._util.ragged import Ragged, offsets_of
from recog.errors import log
from recog.lm.ngram import END, START, Grams, NGram

_LN10 = math.log(10)
_IMPOSSIBLE = -99.0
# Below this size, a section is not worth compiling a kernel for.
_BULK_NGRAMS = 20_000
_ROWS_AT_A_TIME = 200_000
_NEWLINE, _TAB, _SPACE, _MINUS, _POINT, _ZERO = b"\n\t -.0"


class _Section:
    """The n-grams of one order, as they are read."""

    def __init__(self, order: int) -> None:
        self.order, self.ids, self.numbers = order, array("i"), array("f")

    def add_line(self, line: bytes, index: dict[bytes, int], file: InputFile) -> None:
        fields, order = line.split(), self.order
        if not order < len(fields) <= order + 2:
            raise file.error(f"expected a score, {order} words and a back-off. Correct it.")
        self.ids.extend(index.setdefault(word, len(index)) for word in fields[1 : order + 1])
        score = file.number(fields[0].decode(), "the score")
        backoff = file.number(fields[-1].decode(), "the back-off") if fields[order + 1 :] else 0.0
        if max(score, backoff) > -_IMPOSSIBLE:
            raise file.error("a score is infinite. Estimate the model again.")
        self.numbers.extend((max(score, _IMPOSSIBLE), max(backoff, _IMPOSSIBLE)))

    def add_bulk(self, block: bytes, position: int, words: tuple[Ints, ...]) -> tuple[int, int]:
        """Read plain lines from a position on. Returns where they end, and how many they were."""
        room = (len(block) - position) // (2 * self.order + 2) + 1
        ids, numbers = np.empty((room, self.order), np.int32), np.empty((room, 2), np.float32)
        arguments: tuple[Any, ...] = np.frombuffer(block, np.uint8), position, *words, ids, numbers
        position, count = _parse(*arguments)
        self.ids.frombytes(ids[:count].tobytes())
        self.numbers.frombytes(numbers[:count].tobytes())
        return position, count

    def grams(self) -> Grams:
        scores, backoffs = (
            np.float32(_LN10) * np.frombuffer(self.numbers, np.float32).reshape(-1, 2).T
        )
        return Grams(np.frombuffer(self.ids, np.int32).reshape(-1, self.order), scores, backoffs)


def read_arpa(file: InputFile) -> tuple[list[str], list[Grams]]:
    """Only ASCII white space parts the fields, as in KenLM and SRILM."""
    if file.first_lines()[:1] in (["iARPA"], ["qARPA"]):
        raise file.error("this is IRSTLM's iARPA or qARPA. Make ARPA of it: compile-lm --text=yes.")
    index: dict[bytes, int] = {}
    claimed: dict[int, int] = {}
    sections: list[_Section] = []
    words, has_begun = None, False
    for text in file.blocks():
        block, position = text.replace("\ufeff", "").encode(), 0
        while position < len(block):
            if words:
                position, count = sections[-1].add_bulk(block, position, words)
                file.line_number += count
                if position == len(block):
                    break
            stop = block.index(b"\n", position) + 1
            line, position = block[position:stop].strip(), stop
            file.line_number += 1
            if not has_begun:  # What comes first is free text, which may imitate the format.
                has_begun = line.lower() == b"\\data\\"
            elif line.lower() == b"\\%d-grams:" % (len(sections) + 1):
                sections.append(_Section(len(sections) + 1))
                is_large = len(sections) > 1 and claimed.get(len(sections), 0) > _BULK_NGRAMS
                words = _word_table(list(index)) if is_large else None
            elif not sections:
                if header := re.fullmatch(rb"(?i)ngram\s+(\d{1,2})\s*=\s*(\d{1,18})", line):
                    claimed[int(header[1])] = int(header[2])
            elif line.lower().rstrip(b"\x1a") == b"\\end\\":
                return [word.decode() for word in index], _checked(sections, claimed, file)
            elif line:
                sections[-1].add_line(line, index, file)
    cause = (
        "it has no \\end\\, so it is truncated" if sections else "it has no \\data\\ with n-grams"
    )
    raise file.error(f"{cause}. Give a whole ARPA file or a Sphinx .lm.bin.")


def _checked(sections: list[_Section], claimed: dict[int, int], file: InputFile) -> list[Grams]:
    orders = [section.grams() for section in sections]
    for order, grams in enumerate(orders, 1):
        if claimed.get(order) != len(grams.scores):
            log.warning(
                f"{file.name}: the header claims {claimed.get(order, 0)} {order}-grams; "
                f"the {len(grams.scores)} that it holds are used"
            )
    return orders


def _as_bytes(words: list[bytes]) -> Ragged:
    return Ragged(np.frombuffer(b"".join(words), np.uint8), offsets_of([len(w) for w in words]))


def _word_table(words: list[bytes]) -> tuple[Ints, ...]:
    """The words' bytes and offsets, and a hash table of their numbers."""
    table, packed = np.full(4 << len(words).bit_length(), -1, np.int32), _as_bytes(words)
    _fill_table(*packed, table)
    return *packed, table


@inlined
def _slot(text: Ints, start: int, stop: int, letters: Ints, offsets: Ints, table: Ints) -> int:
    """Where the table has a word, or would have it."""
    key = 0
    for place in range(start, stop):
        key = (key ^ text[place]) * 1099511628211
    slot = key >> 16 & (len(table) - 1)
    while table[slot] >= 0:
        word, same = table[slot], 0
        if offsets[word + 1] - offsets[word] == stop - start:
            while start + same < stop and text[start + same] == letters[offsets[word] + same]:
                same += 1
        if start + same == stop:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def _fill_table(letters: Ints, offsets: Ints, table: Ints) -> None:
    for word in range(len(offsets) - 1):
        table[_slot(letters, offsets[word], offsets[word + 1], letters, offsets, table)] = word


@inlined
def _decimal(text: Ints, start: int, stop: int) -> float:
    """A plain decimal number under 99, or else NaN."""
    value, divisor, digits = 0.0, 0.0, 0
    for place in range(start + (text[start] == _MINUS), stop):
        if text[place] == _POINT and not divisor:
            divisor = 1.0
        elif _ZERO <= text[place] <= _ZERO + 9:
            value, divisor, digits = 10 * value + (text[place] - _ZERO), 10 * divisor, digits + 1
        else:
            return np.nan
    value /= max(divisor, 1.0)
    return np.nan if value > 99 or not digits else -value if text[start] == _MINUS else value


@kernel
def _parse(
    text: Ints, position: int, letters: Ints, offsets: Ints, table: Ints, ids: Ints, numbers: Floats
) -> tuple[int, int]:
    """Stops before the first line that is not a score, known words and perhaps a back-off."""
    order = ids.shape[1]
    for count in range(len(ids)):
        place, field, numbers[count, 1] = position, 0, 0
        while place < len(text) and text[place] != _NEWLINE:
            start = place
            while text[place] > _SPACE:
                place += 1
            if place == start:
                place += 1
                continue
            if 0 < field <= order:
                ids[count, field - 1] = table[_slot(text, start, place, letters, offsets, table)]
                is_plain = ids[count, field - 1] >= 0
            else:
                numbers[count, min(field, 1)] = _decimal(text, start, place)
                is_plain = field < order + 2 and not np.isnan(numbers[count, min(field, 1)])
            if not is_plain:
                return position, count
            field += 1
        if field <= order:
            return position, count
        position = place + 1
    return position, len(ids)


def arpa_blocks(ngram: NGram) -> Iterator[bytes]:
    """The model as other decoders read it."""
    counts = (f"ngram {order}={size}\n" for order, size in enumerate(ngram.sizes, 1))
    yield f"\\data\\\n{''.join(counts)}".encode()
    words = _as_bytes([word.encode() for word in ngram.vocabulary])
    for order, (ids, scores, backoffs) in enumerate(ngram.grams(), 1):
        yield b"\n\\%d-grams:\n" % order
        for first in range(0, len(ids), _ROWS_AT_A_TIME):
            rows = slice(first, first + _ROWS_AT_A_TIME)
            numbers = np.column_stack([scores[rows], backoffs[rows]]).astype(float) / _LN10
            numbers[(ids[rows, -1] == ngram.index[END]) | (order == len(ngram.sizes)), 1] = np.nan
            numbers[(ids[rows, 0] == ngram.index[START]) & (order == 1), 0] = _IMPOSSIBLE
            text = np.empty(words.lengths[ids[rows]].sum() + len(numbers) * (order + 24), np.uint8)
            yield text[: _format(ids[rows], numbers.clip(-99, 99), *words, text)].tobytes()
    yield b"\n\\end\\\n"


@inlined
def _put_decimal(text: Ints, place: int, value: float) -> int:
    """With six decimals. Returns the place after it."""
    millionths = round(abs(value) * 1e6)
    text[place] = _MINUS
    place += value < 0 and millionths > 0
    power = 10**7 if millionths >= 10**7 else 10**6
    while power:
        text[place], text[place + 1] = _ZERO + millionths // power % 10, _POINT
        place, power = place + 1 + (power == 10**6), power // 10
    return place


@kernel
def _format(ids: Ints, numbers: Floats, letters: Ints, offsets: Ints, text: Ints) -> int:
    place = 0
    for row in range(len(ids)):
        place = _put_decimal(text, place, numbers[row, 0])
        for column, word in enumerate(ids[row]):
            text[place], place = _SPACE if column else _TAB, place + 1
            for index in range(offsets[word], offsets[word + 1]):
                text[place], place = letters[index], place + 1
        if not np.isnan(numbers[row, 1]):
            text[place] = _TAB
            place = _put_decimal(text, place + 1, numbers[row, 1])
        text[place], place = _NEWLINE, place + 1
    return place
