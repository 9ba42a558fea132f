"""Text files and data tables. Encodings, gzip and limits are those of `lattices`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from lattices import LatticeError
from lattices.files import InputFile, PathLike
from lattices.formats.strings import TRN_LINE, is_trn
from recog.errors import RecogError

__all__ = [
    "InputFile",
    "PathLike",
    "keyed_rows",
    "keyed_rows_of",
    "plain_errors",
    "reading",
    "rows_by_id",
    "shipped",
    "table_rows",
    "visible_paths",
]


@contextmanager
def plain_errors() -> Iterator[None]:
    """Raise what `lattices` raises as this package's own error."""
    try:
        yield
    except LatticeError as error:
        raise RecogError(str(error)) from None


@contextmanager
def reading(path: PathLike) -> Iterator[InputFile]:
    with plain_errors(), InputFile(path) as file:
        yield file


def table_rows(path: PathLike, fields: int = 1) -> Iterator[list[str]]:
    """The rows of a data table, each of at least `fields` fields. `# ` starts a comment line."""
    with reading(path) as file:
        for line in file.lines():
            row = line.split()
            if row[0] != "#":
                if len(row) < fields:
                    raise file.error(f"{line[:60]!r} needs {fields} fields. Complete the row.")
                yield row


def keyed_rows(path: PathLike) -> dict[str, list[str]]:
    """Read Kaldi's `id field field` rows, or trn's `field field (id)`."""
    with reading(path) as file:
        return keyed_rows_of(file)


def keyed_rows_of(file: InputFile) -> dict[str, list[str]]:
    has_last_ids = is_trn(file.first_lines())

    def keyed(line: str) -> tuple[str, list[str]]:
        parts = TRN_LINE.fullmatch(line) if has_last_ids else None
        key, *fields = [parts[2], *parts[1].split()] if parts else line.split()
        return key, fields

    return rows_by_id(file, keyed)


def rows_by_id(
    file: InputFile, keyed: Callable[[str], tuple[str, list[str]]]
) -> dict[str, list[str]]:
    """`keyed` gives a line's id and its fields. An id may come again only with the same fields."""
    rows: dict[str, list[str]] = {}
    for key, fields in map(keyed, file.lines()):
        if rows.setdefault(key, fields) != fields:
            raise file.error(f"the id {key} is listed twice. Keep one of the rows.")
    if not rows:
        raise file.error("the file is empty. Write a row for each utterance: its id first.")
    return rows


def visible_paths(folder: Path) -> Iterator[Path]:
    """All that a folder holds at any depth, in order, but for what is hidden."""
    for path in sorted(folder.rglob("*")):
        if not any(part.startswith(".") for part in path.relative_to(folder).parts):
            yield path


def shipped(name: str) -> Path:
    """A trained model's path: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    return (package if (package / "models").is_dir() else package.parent) / "models" / name
