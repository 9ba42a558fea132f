"""From the files and folders that a user names to a stream of utterances."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from lattices import LatticeError
from lattices.files import InputFile, without_suffixes
from lattices.formats.detect import detect
from lattices.formats.kaldi_matrix import read_matrices
from lattices.formats.options import ReadOptions
from lattices.reading import Symbols, read_entries, symbol_table
from lattices.to_graph import as_graph
from lattices.transcripts import string_table
from recog._util.files import PathLike, reading
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given, Recording, Source, whole_table
from recog.errors import RecogError, log
from recog.phones.sets import is_phone
from recog.phones.words import plain_words

if TYPE_CHECKING:
    import networkx as nx

Value = TypeVar("Value")

FRONT_ENDS = ("hama", "wav2vec2", "pocketsphinx", "timit")

_AUDIO = re.compile(r"\.(wav|flac|ogg|opus|mp3|sph|aiff?)(\.gz)?$", re.IGNORECASE)
_COMPANION = re.compile(r"\.(wrd|txt)(\.gz)?$", re.IGNORECASE)
# What corpora keep beside their utterances.
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|spk2|utt2|text$|vocab\.json$)|.*\.(md|doc|pdf|html|text|timit)$",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Utterance:
    """What a Decoder takes in place of a graph, so that none is built unless it is asked for."""

    id: str
    path: Path | None
    source: Source  # For the package's own use.
    channel: tuple[str, str] | None = None  # The recording and channel that a CTM file names.

    @classmethod
    def of_phones(cls, phones: str, id: str = "utterance") -> "Utterance":
        if not phones.split():
            raise RecogError('the phone string is empty. Give phones with spaces between: "sh iy".')
        return cls(id, None, Given(Piece(string_table(phones.split(), id, "the phone string"))))

    @property
    def place(self) -> str:
        name = f"utterance {self.id}" if self.id else "the phone string"
        return f"{self.path}, {name}" if self.path else name

    def placed(self, error: ValueError) -> RecogError:
        """The error with this utterance's place before it, unless it names the file already."""
        is_placed = self.path and str(error).startswith(str(self.path))
        return RecogError(str(error) if is_placed else f"{self.place}: {error}")

    @property
    def lattice(self) -> "nx.MultiDiGraph":
        return as_graph(whole_table(self.source))

    def look_up(self, rows: Mapping[str, Value]) -> Value | None:
        """The row of this id. Where ids are paths, a row may name more or less of the path."""
        parts = [*self.path.resolve().parent.parts, self.id.rsplit("/", 1)[-1]] if self.path else []
        names = [self.id, *("/".join(parts[start:]) for start in range(1, len(parts)))]
        return next((rows[name] for name in names if name in rows), None)

    def companion_words(self) -> list[str] | None:
        """The words of the `.wrd` file beside this utterance's own, as TIMIT has it."""
        if self.path:
            for suffix in ".wrd", ".WRD", ".wrd.gz", ".WRD.gz":
                if (
                    path := self.path.with_name(without_suffixes(self.path.name) + suffix)
                ).exists():
                    with reading(path) as file:
                        return plain_words(line.split()[-1] for line in file.lines())
        return None


def read_utterances(
    inputs: PathLike | Sequence[PathLike],
    *,
    symbols: Symbols | None = None,
    frame_shift: float | None = None,
    acoustic_scale: float | None = None,
    format: str | None = None,
    blank: str | None = None,
    tier: str | None = None,
    front_end: PathLike = "hama",
    device: str = "cpu",
) -> Iterator[Utterance | RecogError]:
    """Read the utterances of files and folders.

    Args:
        inputs: one path or several. `-` is standard input.
        symbols, frame_shift, acoustic_scale, format, blank, tier: as for `lattices.read`.
        front_end: what hears audio: `hama`, `wav2vec2`, `pocketsphinx`, `timit`, an estimator's
            file, or a Transformers CTC model by folder or hub name.
        device: where a Transformers model runs, such as `cuda`.

    Yields:
        The utterances in order, and an error in place of each bad one.

    Raises:
        RecogError: if an option or the symbol table is unusable.
    """
    if frame_shift is not None and not 0 < frame_shift < 10:
        raise RecogError(f"the frame shift is {frame_shift}. Give it in seconds, such as 0.02.")
    try:
        options = ReadOptions(
            format=format,
            symbols=symbol_table(symbols),
            frame_shift=frame_shift,
            acoustic_scale=acoustic_scale,
            blank=blank,
            tier=tier,
            is_label=is_phone,
        )
    except LatticeError as error:
        raise RecogError(str(error)) from None
    paths = [Path(path) for path in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    front_end = str(Path(front_end).absolute() if Path(front_end).exists() and front_end not in FRONT_ENDS else front_end)
    hear = partial(Recording, front_end=front_end, device=device)
    for path, id in _named(paths):
        if path.is_dir():
            yield RecogError(f"{path}: the folder has no input. Name `.txt` files one by one.")
            continue
        try:
            yield from _file_utterances(path, id, options, hear)
        except LatticeError as error:
            yield RecogError(str(error))


def _file_utterances(
    path: Path, name: str | None, options: ReadOptions, hear: "partial[Recording]"
) -> Iterator[Utterance | RecogError]:
    with InputFile(path) as file:
        found = options.format or detect(file)
        name = name or file.stem
        if found == "audio":
            source = (
                file.path.absolute()
                if file.path and file.path.is_file() and not file.is_compressed
                else file.stream.read()
            )
            id = "_".join(name.split())
            yield Utterance(id, file.path, hear(source, file.name, id))
            return
        is_estimator = hear.keywords["front_end"] == "timit" or Path(hear.keywords["front_end"]).is_file()
        if found in ("kaldi-matrix", "kaldi-scp") and is_estimator and not options.symbols:
            for key, cepstra in read_matrices(file, is_scp=found == "kaldi-scp"):
                yield (
                    RecogError(str(cepstra))
                    if isinstance(cepstra, LatticeError)
                    else Utterance(key, file.path, hear(cepstra, file.name, key))
                )
            return
        if _AUDIO.search(path.name) and not options.format:
            raise file.error("unreadable audio: its header is damaged. Convert it to WAV or FLAC.")
        for entry in read_entries(file, replace(options, format=found)):
            if isinstance(entry, LatticeError):
                yield RecogError(str(entry))
            else:
                id = "_".join((name if entry.id == file.stem else entry.id).split())
                yield Utterance(id, file.path, Given(Piece(replace(entry, id=id))), entry.channel)


def _named(inputs: Sequence[Path]) -> list[tuple[Path, str | None]]:
    """Each file, with its relative path as its id if any names repeat."""
    files = [file for path in inputs for file in (path.is_dir() and _folder_files(path)) or [path]]
    stems = Counter(without_suffixes(file.name) for file in set(files))
    if max(stems.values(), default=0) < 2:
        return [(file, None) for file in files]
    root = os.path.commonpath([(p if p.is_dir() else p.parent).absolute() for p in inputs])
    relative = [file.absolute().relative_to(root) for file in files]
    return [
        (file, path.with_name(without_suffixes(path.name)).as_posix())
        for file, path in zip(files, relative, strict=True)
    ]


def _folder_files(folder: Path) -> list[Path]:
    chosen: dict[Path, Path] = {}
    passed_over = []
    for path in sorted(folder.rglob("*")):
        is_hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        if path.is_dir() or is_hidden or _COMPANION.search(path.name):
            continue
        if _PAPERWORK.match(path.name):
            passed_over.append(path.name)
            continue
        stem = path.with_name(without_suffixes(path.name))
        if stem not in chosen or (
            _AUDIO.search(chosen[stem].name) and not _AUDIO.search(path.name)
        ):
            chosen[stem] = path
    if passed_over:
        log.info(f"{folder}: not taken as input: {', '.join(passed_over[:10])}")
    return list(chosen.values())
