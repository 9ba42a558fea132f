"""Symbol tables: Kaldi's `symbol id` rows, one symbol a line, or a `vocab.json`."""

import json
import re
from collections.abc import Iterator

from lattices.files import InputFile, PathLike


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
    if isinstance(table, dict):  # A whole tokenizer.json, or an alphabet.json of pyctcdecode.
        model = table.get("model")
        table = model.get("vocab") if isinstance(model, dict) else table
        table = (
            table["labels"]
            if isinstance(table, dict) and isinstance(table.get("labels"), list)
            else table
        )
    if not isinstance(table, list | dict):
        raise file.error("a JSON table must map each symbol to its number. Correct it.")
    for number, symbol in (
        enumerate(table) if isinstance(table, list) else zip(table.values(), table, strict=True)
    ):
        if not isinstance(number, int) or not isinstance(symbol, str):
            raise file.error("a JSON table must map each symbol to its number. Correct it.")
        yield number, symbol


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
