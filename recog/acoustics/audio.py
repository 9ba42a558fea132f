"""Reading a recording of any length as short pieces of 16 kHz mono, cut at pauses."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from lattices.kernels import Floats
from recog._util.files import reading
from recog.acoustics import containers
from recog.errors import RecogError, log, optional

SAMPLE_RATE = 16000

_LONGEST_PIECE, _SHORTEST_PIECE = 36 * SAMPLE_RATE, 12 * SAMPLE_RATE
_PAUSE = 4 * SAMPLE_RATE // 10
_SHORTEST_RECORDING = SAMPLE_RATE // 10


def _blocks(source: Path | bytes, name: str, start_seconds: float = 0.0) -> Iterator[Floats]:
    try:
        # soundfile cannot open a name that is not UTF-8, so it gets an open file.
        stream = io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")
    except OSError as error:
        raise RecogError(f"{name}: {error.strerror}. Check the file's name.") from None
    with stream:
        head = stream.read(16)
        containers.check_wav_size(head, stream.seek(0, io.SEEK_END), name)
        stream.seek(0)
        if not containers.needs_mending(head):
            yield from _decoded(stream, name, start_seconds)
            return
        unwanted = round(
            start_seconds * SAMPLE_RATE
        )  # Such a file's header does not tell its length.
        for part in containers.whole_parts(stream.read()):
            for block in _decoded(io.BytesIO(part), name):
                yield block[unwanted:]
                unwanted = max(unwanted - len(block), 0)


def _decoded(stream: IO[bytes], name: str, start_seconds: float = 0.0) -> Iterator[Floats]:
    soundfile, soxr = optional("soundfile", "audio"), optional("soxr", "audio")
    try:
        with soundfile.SoundFile(stream) as file:
            resampler = soxr.ResampleStream(file.samplerate, SAMPLE_RATE, 1)
            if start_seconds:
                file.seek(min(round(start_seconds * file.samplerate), file.frames))
            is_last = False
            while not is_last:
                block = file.read(5 * file.samplerate, "float32", always_2d=True).mean(axis=1)
                if not np.isfinite(block).all():
                    raise RecogError(f"{name}: some samples are NaN. Export the recording again.")
                is_last = len(block) == 0
                if is_last and file.samplerate < file.frames - file.tell() < 2**40:
                    log.warning(
                        f"{name}: the audio is damaged, "
                        f"and ends after {file.tell() / file.samplerate:.1f} s"
                    )
                yield (
                    resampler.resample_chunk(block, is_last)
                    if file.samplerate != SAMPLE_RATE
                    else block
                )
    except soundfile.LibsndfileError as error:
        raise RecogError(
            f"{name}: unreadable audio ({error.error_string}) Convert it to WAV or FLAC."
        ) from None


def stretch(path: Path, start_seconds: float, end_seconds: float) -> Floats:
    """The samples between two times, as far as the recording has them."""
    samples, size = np.zeros(0, np.float32), round((end_seconds - start_seconds) * SAMPLE_RATE)
    with reading(path) as file:
        source = file.stream.read() if file.is_compressed else path
    for block in _blocks(source, str(path), start_seconds):
        if len(samples := np.concatenate([samples, block])) >= size:
            break
    return samples[: max(size, 0)]


def pieces(source: Path | bytes, name: str) -> Iterator[tuple[float, Floats]]:
    """Yield each piece's start in seconds, and its samples between -1 and 1."""
    waiting, start = np.zeros(0, np.float32), 0
    for block in _blocks(source, name):
        waiting = np.concatenate([waiting, block])
        while len(waiting) > _LONGEST_PIECE + _PAUSE:
            energy = np.cumsum(np.square(waiting[_SHORTEST_PIECE:_LONGEST_PIECE], dtype=float))
            cut = _SHORTEST_PIECE + int(np.argmin(energy[_PAUSE:] - energy[:-_PAUSE])) + _PAUSE // 2
            yield start / SAMPLE_RATE, waiting[:cut]
            waiting, start = waiting[cut:], start + cut
    if len(waiting) < _SHORTEST_RECORDING:
        raise RecogError(f"{name}: the recording is shorter than 0.1 s. Check what wrote it.")
    yield start / SAMPLE_RATE, waiting
