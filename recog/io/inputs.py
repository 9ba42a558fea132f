"""From input files to a stream of utterances."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from lattices import LatticeError
from lattices.ctc import Matrix
from lattices.files import InputFile, note_input
from lattices.formats.detect import detect
from lattices.formats.kaldi_matrix import read_matrices, scp_value
from lattices.formats.options import ReadOptions
from lattices.kernels import Floats
from lattices.reading import read_entries
from lattices.symbols import SymbolTable, symbol_table
from lattices.table import ArcTable
from recog._util.files import PathLike, reading
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given, Posteriors, Recording
from recog.errors import RecogError, log
from recog.io.input_files import (
    AUDIO_NAME,
    input_files,
)
from recog.io.own_files import file_kind
from recog.io.selection import Patterns, Selection
from recog.io.utterance import Utterance
from recog.phones.sets import is_phone

if TYPE_CHECKING:
    pass


FRONT_ENDS = ("hama", "wav2vec2", "pocketsphinx", "timit")

_ONE_UTTERANCE = re.compile(rf"\.phn(\.gz)?$|{AUDIO_NAME.pattern}", re.IGNORECASE)


def check_frame_shift(frame_shift: float) -> None:
    if not 0 < frame_shift < 10:
        raise RecogError(f"the frame shift is {frame_shift}. Give it in seconds, such as 0.02.")


def read_utterances(
    inputs: PathLike | Sequence[PathLike],
    *,
    symbols: SymbolTable | None = None,
    frame_shift: float | None = None,
    acoustic_scale: float | None = None,
    format: str | None = None,
    blank: str | None = None,
    tier: str | None = None,
    front_end: PathLike = "hama",
    device: str = "cpu",
    only: Patterns = (),
    exclude: Patterns = (),
    channels: bool = False,
) -> Iterator[Utterance | RecogError]:
    """Read the utterances of files and folders.

    Args:
        inputs: one path or several. `-` is standard input.
        symbols, frame_shift, acoustic_scale, format, blank, tier: as for `lattices.read`.
        front_end: what hears audio: `hama`, `wav2vec2`, `pocketsphinx`, `timit`, an estimator's
            file, or a Transformers CTC model by folder or hub name.
        device: where a Transformers model runs, such as `cuda`.
        only, exclude: shell patterns over the ids, such as `*sa?`. An utterance must match one of
            the first, if there are any, and none of the second.
        channels: make each channel of a recording an utterance, `id-1`, `id-2`, in place of
            their mix. A recording of one channel keeps its id.

    Yields:
        The utterances in order, and an error in place of each bad one.

    Raises:
        RecogError: if an option or the symbol table is unusable, or the patterns leave nothing.
    """
    if frame_shift is not None:
        check_frame_shift(frame_shift)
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
    is_file = front_end not in FRONT_ENDS and Path(front_end).exists()
    # A cluster's workers may have been started in other folders.
    reader = _Reader(options, str(Path(front_end).absolute() if is_file else front_end), device)
    ids, selection = Counter[str](), Selection(only, exclude)
    for path, name in input_files([inputs] if isinstance(inputs, str | os.PathLike) else inputs):
        if path.is_dir():
            yield RecogError(f"{path}: the folder has no input. Name `.txt` files one by one.")
            continue
        if _ONE_UTTERANCE.search(path.name) and not selection.takes(name, path):
            continue  # It is not even opened, so a bad file can be left out.
        try:
            for item in reader.utterances(path, name):
                item = item if isinstance(item, RecogError) else _with_own_id(item, ids)
                if isinstance(item, RecogError) or selection.takes(item.id, item.path):
                    yield from _each_channel(item) if channels else [item]
        except LatticeError as error:
            yield RecogError(str(error))
    selection.check()


def _each_channel(item: Utterance | RecogError) -> list[Utterance | RecogError]:
    from recog.acoustics.audio import channel_count

    if isinstance(item, RecogError) or not isinstance(source := item.source, Recording):
        return [item]
    try:
        count = (
            channel_count(source.sound, source.name)
            if isinstance(source.sound, Path | bytes)
            else 1
        )
    except RecogError as error:
        return [error]
    ids = {number: f"{item.id}-{number + 1}" for number in range(count) if count > 1}
    return [
        Utterance(id, item.path, replace(source, id=id, channel=n), (item.id, str(n + 1)))
        for n, id in ids.items()
    ] or [item]


def describe_format(path: PathLike, format: str | None) -> str:
    with reading(path) as file:
        if format:
            return f"{format}, as it was named"
        opening = (
            file.head[:8] if b"\0" in file.head[:200] else "".join(file.first_lines()[:1])[:40]
        )
        return f"{detect(file)}, as it starts with {opening!r} (--input-format)"


def _with_own_id(item: Utterance, ids: Counter[str]) -> Utterance:
    """Bytes of a file's name that are not UTF-8 are read as Windows-1252."""
    id = name = "_".join(os.fsencode(item.id).decode("utf-8", "western").split())
    while ids[id]:
        ids[name] += 1
        id = f"{name}~{ids[name]}"
    if id != name:
        log.warning(f"{item.path}: the id {name} is taken, so this utterance is {id}")
    ids[id] += 1
    return replace(item, id=id, source=item.source.named(id))


class _Reader:
    def __init__(self, options: ReadOptions, front_end: str, device: str) -> None:
        self._options, self._front_end, self._device = options, front_end, device
        self._announced: set[str] = set()

    def _recording(
        self, id: str, path: Path | None, sound: Path | bytes | Floats, name: str
    ) -> Utterance:
        if isinstance(sound, Path):
            note_input(sound := sound.absolute())
        return Utterance(id, path, Recording(sound, name, id, self._front_end, self._device))

    def utterances(self, path: Path, name: str) -> Iterator[Utterance | RecogError]:
        with InputFile(path) as file:
            options = self._options
            if not options.format and (kind := file_kind(file)):
                raise file.error(f"this is {kind.name}, and no speech. {kind.use}")
            detected = options.format or detect(file)
            if detected == "kaldi-scp" and any(map(AUDIO_NAME.search, file.first_lines())):
                detected = "wav-scp"
            elif AUDIO_NAME.search(path.name) and b"\0" in file.head and not options.format:
                detected = "audio"  # An MP3 may start with padding, or in the middle of a frame.
            if detected not in self._announced:
                self._announced.add(detected)
                heard = f", heard by {self._front_end}" * (detected in ("audio", "wav-scp"))
                log.info(f"{file.name}: read as {detected}{heard}")
                if options.symbols and detected == "strings" and not _has_numbers(file):
                    log.warning(
                        f"{file.name}: it has no numbers for --symbols to name. "
                        "If it is no string of phones, give its --input-format."
                    )
            is_estimator = self._front_end == "timit" or Path(self._front_end).is_file()
            if detected == "audio":
                is_plain = file.path and file.path.is_file() and not file.is_compressed
                yield self._recording(
                    name, file.path, path if is_plain else file.stream.read(), file.name
                )
            elif detected == "wav-scp":
                yield from self._listed_recordings(file)
            elif detected in ("kaldi-matrix", "kaldi-scp") and is_estimator and not options.symbols:
                for key, cepstra in read_matrices(file, is_scp=detected == "kaldi-scp"):
                    if isinstance(cepstra, LatticeError):
                        yield RecogError(str(cepstra))
                    else:
                        yield self._recording(key, file.path, cepstra, file.name)
            elif AUDIO_NAME.search(path.name) and not options.format:
                raise file.error(
                    "unreadable audio: its header is damaged. Convert it to WAV or FLAC."
                )
            else:
                for entry in read_entries(file, replace(options, format=detected)):
                    if isinstance(entry, LatticeError):
                        yield RecogError(str(entry))
                        continue
                    id = name if entry.id == file.stem else entry.id
                    if isinstance(entry, Matrix):
                        yield Utterance(id, file.path, Posteriors(entry))
                    else:
                        _check_times(entry, file.name)
                        yield Utterance(id, file.path, Given(Piece(entry)), entry.channel)

    def _listed_recordings(self, file: InputFile) -> Iterator[Utterance | RecogError]:
        """Kaldi's wav.scp. A path is taken from the working folder, or else from the list's."""
        for line in file.lines():
            id = line.split()[0]
            try:
                path = Path(scp_value(line[len(id) :].strip(), file)[0])
            except LatticeError as error:
                yield RecogError(str(error))
                continue
            if file.path and not os.path.exists(path) and os.path.exists(file.path.parent / path):  # noqa: PTH110
                path = file.path.parent / path
            yield self._recording(id, path, path, str(path))


def _has_numbers(file: InputFile) -> bool:
    return any(line.split()[-1].isdecimal() for line in file.first_lines())


def _check_times(table: ArcTable, name: str) -> None:
    if not table.frames and (table.times[table.targets] < table.times[table.sources] - 1e-3).any():
        log.warning(
            f"{name}: some times run backwards. If the file was misread, name its --input-format."
        )
