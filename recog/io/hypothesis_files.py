"""Reading back the words that `decode` wrote, in any of its formats."""

import json
from collections import Counter, defaultdict
from pathlib import Path

from lattices.formats import ctm, textgrid
from lattices.formats.detect import detect
from recog._util.files import InputFile, keyed_rows_of, reading, rows_by_id, visible_paths
from recog.errors import RecogError
from recog.text.drafts.kinds import is_json, is_subtitles

_SUFFIXES = ".txt", ".trn", ".json", ".ctm", ".TextGrid", ".srt", ".vtt"


def folder_rows(folder: Path) -> dict[str, list[str]]:
    """Of the files that `decode -o FOLDER/` writes."""
    rows: dict[str, list[str]] = {}
    for path in (path for path in visible_paths(folder) if path.suffix in _SUFFIXES):
        with reading(path) as file:
            if not file.first_lines():  # A CTM of no words is empty.
                continue
            more = file_rows(file, path.relative_to(folder).with_suffix("").as_posix())
            if twice := more.keys() & rows.keys():
                raise file.error(f"another file has the id {min(twice)} too. Keep one.")
            rows |= more
    if not rows:
        raise RecogError(
            f"{folder}: the folder has no `.wrd` file, and nothing that `decode` wrote. "
            "Give TIMIT, or a file of words."
        )
    return rows


def file_rows(file: InputFile, name: str) -> dict[str, list[str]]:
    """Each id's fields, in any of the formats of `decode`. Some go by their file's `name`."""
    lines = file.first_lines()
    if is_json(lines):
        return rows_by_id(file, lambda line: _json_row(line, file))
    if is_subtitles(lines):
        from recog.text.drafts.reading import read_draft

        return {name: read_draft(file).transcripts[0].text.split()}
    if ctm.is_ctm(lines):
        return _ctm_rows(file)
    if not lines or detect(file) != "textgrid":
        return keyed_rows_of(file)
    tiers = [items for grid in textgrid.read_grids(file) for n, items in grid if n == "words"]
    if len(tiers) != 1:
        raise file.error(
            f"it has {len(tiers)} tiers named `words`. Give a file for each utterance."
        )
    return {name: [word for *_, text in tiers[0] for word in (text or "").split()]}


def _json_row(line: str, file: InputFile) -> tuple[str, list[str]]:
    try:
        record = json.loads(line)
        best = record if "unwritten" in record else record["hypotheses"][0]
        return str(record["id"]), best["text"].split()
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise file.error(
            "this JSON is not as `decode` writes it. Give rows of `id words`."
        ) from None


def _ctm_rows(file: InputFile) -> dict[str, list[str]]:
    """A recording with several channels is an utterance for each."""
    words = defaultdict[tuple[str, str], list[str]](list)
    for name, channel, _, _, word in sorted(ctm.read_rows(file), key=lambda row: row[2]):
        if word.startswith("<ALT"):
            raise RecogError(f"{file.name}: its alternatives cannot be scored. Give a trn file.")
        words[name, channel].append(word)
    channels = Counter(name for name, _ in words)
    return {n if channels[n] == 1 else f"{n}-{c}": words[n, c] for n, c in sorted(words)}
