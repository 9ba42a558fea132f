"""Where a command's per-utterance results go: standard output, a file, or a folder."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from recog._util.outputs import check_output, write_lines, writing
from recog._util.tables import table_line
from recog.errors import RecogError, log
from recog.io.input_files import input_files

_SUFFIXES = {"text": "txt", "textgrid": "TextGrid", "kaldi": "lat", "fst": "fst.txt"}
_JOINERS = "\u200c\u200d"  # They belong to the spelling of Persian and Indic words.
_ONE_TO_A_FILE = ("textgrid", "slf", "fst", "graphml", "srt", "vtt")


def printable(text: str) -> str:
    """A file's contents may be quoted, and must not steer the terminal."""
    return "".join(c if c.isprintable() or c in _JOINERS else repr(c)[1:-1] for c in text)


def print_table(rows: Iterable[Sequence[object]]) -> None:
    """For a spreadsheet, in which each cell stays one cell and is never run."""
    sys.stdout.writelines(table_line(printable(str(cell)) for cell in row) + "\n" for row in rows)


def deliver(
    results: Iterable[tuple[str, str]], format: str, output: str | None, inputs: Sequence[str]
) -> None:
    """A folder, which exists or ends in a slash, gets a file for each utterance."""
    if output and (output.endswith(("/", "\\")) or Path(output).is_dir()):
        for file in input_files(inputs):  # Most ids are their files' names, and so known now.
            check_output(_file_in(output, file.id, format), is_named=False)
        written = set()
        for id, text in results:
            if (path := _file_in(output, id, format)) in written:
                raise RecogError(f"{path}: two utterances have the id {id}. Rename one.")
            written.add(path)
            check_output(path, is_named=False)
            with writing(path) as stream:
                stream.write(text.encode())
    elif output and output != "-":
        with writing(output) as stream:
            stream.writelines(text.encode() for text in _joined(results, format))
    else:
        for text in _joined(results, format):
            sys.stdout.write(text)
            sys.stdout.flush()


def _file_in(folder: str, id: str, format: str) -> Path:
    """An id comes from a file, and may not lead out of the folder."""
    parts = (re.sub(r"^\.+|[\\:\0]", "_", part) for part in id.split("/") if part)
    return Path(folder, "/".join(parts) + f".{_SUFFIXES.get(format, format)}")


def _joined(results: Iterable[tuple[str, str]], format: str) -> Iterable[str]:
    for number, (_, text) in enumerate(results):
        if number == 1 and format in _ONE_TO_A_FILE:
            log.warning(
                f"other tools read one {format} from a file. For a file each, give -o FOLDER/"
            )
        yield text


def write_symbol_table(path: str | None, numbers: Mapping[str, int] | None) -> None:
    if path and numbers:
        write_lines(
            path, (f"{'_'.join(name.split())} {number}" for name, number in numbers.items())
        )
