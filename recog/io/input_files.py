"""The files among and inside the inputs that a user names, and the id that each stands for."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lattices.files import note_input, without_suffixes
from lattices.formats.detect import AUDIO_SUFFIXES
from recog._util.files import PathLike, visible_paths
from recog._util.outputs import note_utterance
from recog.errors import RecogError, log

if TYPE_CHECKING:
    pass

AUDIO_NAME = re.compile(rf"\.({AUDIO_SUFFIXES})(\.gz)?$", re.IGNORECASE)
_COMPANION = re.compile(r"\.(wrd|txt)(\.gz)?$", re.IGNORECASE)
# What corpora keep beside their utterances.
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|spk2|utt2|text$|vocab\.json$)|.*\.(md|doc|pdf|html|text|timit)$",
    re.IGNORECASE,
)


class NamedFile(NamedTuple):
    path: Path
    id: str  # Of its utterance, unless the file has ids of its own.


def input_files(inputs: Sequence[PathLike]) -> list[NamedFile]:
    """The files among and inside some inputs, which no output may then replace.

    Their ids are their names, or their relative paths if any names repeat.
    """
    paths, files = [*map(Path, inputs)], []
    for path in paths:
        for file in (path.is_dir() and _folder_files(path)) or [path]:
            note_input(file)
            note_utterance(file, is_in_folder=file != path)
            files.append(file)
    stems = Counter(without_suffixes(file.name) for file in set(files))
    if max(stems.values(), default=0) < 2:
        return [
            NamedFile(file, "stdin" if str(file) == "-" else without_suffixes(file.name))
            for file in files
        ]
    root = os.path.commonpath([(p if p.is_dir() else p.parent).absolute() for p in paths])
    relative = [file.absolute().relative_to(root) for file in files]
    return [
        NamedFile(file, path.with_name(without_suffixes(path.name)).as_posix())
        for file, path in zip(files, relative, strict=True)
    ]


def recordings_in(folder: PathLike) -> dict[str, Path]:
    """A folder's recordings, under each id that one may have had: more or less of its path."""
    if not Path(folder).is_dir():
        raise RecogError(f"{folder}: no such folder. Name the one that has the recordings.")
    by_id = {}
    for path in sorted(Path(folder).absolute().rglob("*")):
        parts = path.with_name(without_suffixes(path.name)).parts[1:]
        for start in range(len(parts) if AUDIO_NAME.search(path.name) else 0):
            by_id["_".join("/".join(parts[start:]).split())] = path
    return by_id


def _folder_files(folder: Path) -> list[Path]:
    chosen: dict[Path, Path] = {}
    passed_over = []
    for path in visible_paths(folder):
        if path.is_dir() or _COMPANION.search(path.name):
            continue
        if _PAPERWORK.match(path.name):
            passed_over.append(path.name)
            continue
        stem = path.with_name(without_suffixes(path.name))
        if stem not in chosen or (
            AUDIO_NAME.search(chosen[stem].name) and not AUDIO_NAME.search(path.name)
        ):
            chosen[stem] = path
    if passed_over:
        log.info(f"{folder}: not taken as input: {', '.join(passed_over[:10])}")
    return list(chosen.values())
