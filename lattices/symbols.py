"""Symbol tables: Kaldi's `symbol id` rows, one symbol a line, or a `vocab.json`."""

import json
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
    if not isinstance(table, list | dict):
        raise file.error("a JSON table must map each symbol to its number. Correct it.")
    for number, symbol in (
        enumerate(table) if isinstance(table, list) else zip(table.values(), table, strict=True)
    ):
        if not isinstance(number, int) or not isinstance(symbol, str):
            raise file.error("a JSON table must map each symbol to its number. Correct it.")
        yield number, symbol


def _text_rows(file: InputFile) -> Iterator[tuple[int, str]]:
    width = 0
    for position, line in enumerate(file.lines()):
        fields = line.split()
        width = width or len(fields)
        if len(fields) != width or width > 2:
            raise file.error(
                f"{line[:60]!r} does not fit a symbol table. "
                "Write every line as `symbol`, or every line as `symbol id`."
            )
        yield (file.integer(fields[1], "the id") if width == 2 else position), fields[0]
