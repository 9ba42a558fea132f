"""Symbol tables: Kaldi's `symbol id` rows, one symbol a line, fairseq's dictionary, or JSON."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from lattices.errors import LatticeError
from lattices.files import InputFile, PathLike

# A file; the symbols in order; each id's symbol; or each symbol's id, as a tokenizer has them.
SymbolTable = PathLike | Sequence[str] | Mapping[int, str] | Mapping[str, int]

_FAIRSEQ_MARKERS = "<s>", "<pad>", "</s>", "<unk>"  # Its dictionaries start with these, unlisted.


def symbol_table(symbols: SymbolTable | None) -> Mapping[int, str] | None:
    """The symbol of each id."""
    if isinstance(symbols, str | os.PathLike):
        return read_symbols(symbols)
    return None if symbols is None else by_id(symbols)


def by_id(symbols: Iterable[str] | Mapping[Any, Any]) -> dict[int, str]:
    """The same, for a table that is no file."""
    if isinstance(symbols, Mapping) and all(isinstance(v, Mapping) for v in symbols.values()):
        if len(symbols) > 1:  # As MMS has them.
            raise LatticeError(
                f"there is a table for each of {len(symbols)} languages, such as "
                f"{', '.join(map(str, [*symbols][:3]))}. Give the one of the model's language."
            )
        symbols = next(iter(symbols.values()), {})
    rows: list[tuple[Any, Any]] = [*enumerate(symbols)]
    if isinstance(symbols, Mapping):
        rows = [row if isinstance(row[1], str) else row[::-1] for row in symbols.items()]
    is_sound = all(
        isinstance(n, int | np.integer) and isinstance(s, str) and n >= 0 for n, s in rows
    )
    if isinstance(symbols, str) or not (rows and is_sound):
        raise LatticeError(
            "the symbols must be a list of names, or map each symbol to its number. Correct them."
        )
    table: dict[int, str] = {}
    for number, symbol in rows:
        if table.setdefault(int(number), str(symbol)) != symbol:
            raise LatticeError(f"the id {number} of {symbol!r} is taken. Correct it.")
    return table


def read_symbols(path: PathLike) -> dict[int, str]:
    """Return the symbol of each id. An `added_tokens.json` beside a `vocab.json` is included."""
    symbols: dict[int, str] = {}
    with InputFile(path) as file:
        opening = "".join(file.first_lines()[:2]).replace(" ", "")
        rows = _json_rows(file) if opening.startswith(('{"', '["')) else _text_rows(file)
        for number, symbol in rows:
            if number < 0 or symbols.setdefault(number, symbol) != symbol:
                raise file.error(f"the id {number} of {symbol!r} is taken or negative. Correct it.")
        if not symbols:
            raise file.error("the symbol table is empty. List one symbol a line.")
    if file.path and file.path.name == "vocab.json":
        added = file.path.with_name("added_tokens.json")
        if added.exists():
            with InputFile(added) as file:
                symbols |= _json_rows(file)
    return symbols


def _json_rows(file: InputFile) -> Iterator[tuple[int, str]]:
    try:
        table = json.loads(file.text())
    except (ValueError, RecursionError) as error:
        raise file.error(f"broken JSON ({error}). Copy the file again.") from None
    added: list[dict[str, Any]] = []
    if isinstance(table, dict) and isinstance(table.get("model"), dict):  # A tokenizer.json.
        added, table = table.get("added_tokens") or [], table["model"].get("vocab")
    elif isinstance(table, dict) and isinstance(table.get("labels"), list):
        table = table["labels"]  # An alphabet.json of pyctcdecode.
    try:
        if isinstance(table, list):  # Those of a unigram tokenizer come with their scores.
            table = [row[0] if isinstance(row, list) else row for row in table]
        more = {token["content"]: token["id"] for token in added}
        yield from (by_id(table) | (by_id(more) if more else {})).items()
    except LatticeError as error:
        raise file.error(str(error)) from None
    except (TypeError, LookupError):
        raise file.error("a JSON table must map each symbol to its number. Correct it.") from None


def _are_counts(rows: Sequence[Sequence[str]], name: str) -> bool:
    """Whether rows are fairseq's `symbol count`. It sorts them by count; a script may not."""
    if len(rows) < 3 or not all(len(row) == 2 and row[1].isdecimal() for row in rows):
        return False
    counts = [int(row[1]) for row in rows]
    are_ids = min(counts) == 0 or sorted(counts) == [*range(1, len(rows) + 1)]
    return not are_ids and (name.startswith("dict") or all(a >= b for a, b in pairwise(counts)))


def _text_rows(file: InputFile) -> Iterator[tuple[int, str]]:
    lines = [(file.line_number, line) for line in file.lines(blank=True, indented=True)]
    rows = [line.split() for _, line in lines if line]
    if (
        rows
        and all(len(row) == 2 and re.fullmatch(r"-?\d+\.\d+|-\d+|0", row[1]) for row in rows)
        and len(rows) > 2
    ):
        yield from enumerate(row[0] for row in rows)  # SentencePiece's .vocab has scores.
        return
    if _are_counts(rows, file.stem):
        yield from enumerate([*_FAIRSEQ_MARKERS, *(row[0] for row in rows)])
        return
    width, position = max(map(len, rows[:2]), default=1), 0
    while lines and not lines[-1][1]:
        lines.pop()
    # NeMo's list may have the space as a line of its own; a lone empty line is taken for that.
    has_space = (
        width == 1
        and len(lines) == len(rows) + 1
        and 2 * sum(len(row[0]) == 1 for row in rows) > len(rows)
        and ["|"] not in rows
        and all(row[0].islower() or not row[0].isalpha() for row in rows)
        and ["a"] in rows
    )
    for file.line_number, line in lines:
        fields = line.split()
        if (width == 2 and len(fields) == 1 and line[0] == " ") or (has_space and not fields):
            fields.insert(0, " ")
        if not fields:
            continue
        if len(fields) != width or width > 2:
            raise file.error(
                f"{line[:60]!r} does not fit a symbol table. "
                "Write every line as `symbol`, or every line as `symbol id`."
            )
        yield (file.integer(fields[1], "the id") if width == 2 else position), fields[0]
        position += 1
