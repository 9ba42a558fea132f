"""TIMIT as it comes: what its names tell, and the words of its files and folders."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lattices.files import without_suffixes
from lattices.formats import timit
from lattices.transcripts import Segment
from recog._util.files import PathLike, reading, visible_paths
from recog.phones.features import PAUSE

_NAME = re.compile(r"(?:^|[-_/])(?:(dr\d)[-_/])?([fm][a-z]{3}\d)[-_/]([^/]+)$")
_SENTENCE = re.compile(r"s[aix]\d+")
_WORD_SUFFIXES = ".wrd", ".WRD", ".wrd.gz", ".WRD.gz"
_SEXES = {"f": "female", "m": "male"}


class TimitName(NamedTuple):
    """Who said which sentence. In `DR1/FVMH0/SA1`, the speaker's first letter is her sex."""

    dialect: str  # Empty where the name lacks it, as in Kaldi's `fvmh0_sa1`.
    speaker: str
    sentence: str

    @classmethod
    def of(cls, id: str, path: Path | None = None) -> "TimitName | None":
        """From an id, or from the folders of the file that it is named after."""
        names = [id]
        if path and id.endswith(stem := without_suffixes(path.name)):
            names.insert(0, (path.absolute().parent / stem).as_posix())
        for name in names:
            if (parts := _NAME.search(name.lower())) and (parts[1] or _SENTENCE.match(parts[3])):
                return cls(*parts.groups(""))
        return None

    @property
    def sex(self) -> str:
        return _SEXES[self.speaker[0]]

    @property
    def ids(self) -> list[str]:
        """The ids that it has in the usual layouts of the corpus."""
        short = f"{self.speaker}/{self.sentence}"
        return [short, *(f"{self.dialect}{joint}{short}" for joint in "-/" if self.dialect)]


def word_file_beside(path: Path) -> Path | None:
    files = (path.with_name(without_suffixes(path.name) + suffix) for suffix in _WORD_SUFFIXES)
    return next(filter(Path.exists, files), None)


def word_files(path: PathLike) -> dict[str, Path]:
    """The `.wrd` files in a folder, or the one that is named, by id. Any other file has none."""
    path = Path(path)
    if not path.is_dir():
        return {without_suffixes(path.name): path} if path.name.endswith(_WORD_SUFFIXES) else {}
    return {
        file.relative_to(path).with_name(without_suffixes(file.name)).as_posix(): file
        for file in visible_paths(path)
        if file.name.endswith(_WORD_SUFFIXES)
    }


def timed_words(path: Path) -> list[Segment]:
    with reading(path) as file:
        if not (words := timit.segments(file)):
            raise file.error("the file is empty. Restore its words, or remove it.")
        return words


def aligned_sentence(rows: Sequence[timit.AlignmentRow]) -> list[str]:
    """The words of an utterance of the alignment file."""
    return [row.word for row in rows if row.word and row.phoneme != PAUSE]
