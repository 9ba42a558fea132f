"""Reading a recording of any length as short pieces of 16 kHz mono, cut at pauses."""

import io
from collections.abc import Iterator
from contextlib import closing
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import IO

import numpy as np

from lattices.kernels import Floats
from recog._util.files import reading
from recog.acoustics.codecs import decoded
from recog.errors import RecogError, optional

SAMPLE_RATE = 16000

_LONGEST_PIECE, _SHORTEST_PIECE = 36 * SAMPLE_RATE, 12 * SAMPLE_RATE
_PAUSE = 4 * SAMPLE_RATE // 10
_SHORTEST_RECORDING = SAMPLE_RATE // 10


def _opened(source: Path | bytes, name: str) -> IO[bytes]:
    """soundfile cannot open a name that is not UTF-8, so it gets an open file."""
    try:
        return io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")
    except OSError as error:
        raise RecogError(f"{name}: {error.strerror}. Check the file's name.") from None


def channel_count(source: Path | bytes, name: str) -> int:
    with _opened(source, name) as stream, closing(decoded(stream, name)) as blocks:
        return next((samples.shape[1] for samples, _ in blocks), 1)


def _blocks(
    source: Path | bytes, name: str, start_seconds: float = 0.0, channel: int | None = None
) -> Iterator[Floats]:
    """Of one channel, counted from 0, or of their mean."""
    soxr = optional("soxr", "audio")
    with _opened(source, name) as stream:
        for rate, blocks in groupby(decoded(stream, name, start_seconds), attrgetter("rate")):
            resampler = soxr.ResampleStream(rate, SAMPLE_RATE, 1)
            for block, _ in blocks:
                samples = (
                    block.mean(axis=1) if channel is None else block.take(channel, 1, mode="clip")
                )
                if not np.isfinite(samples).all():
                    raise RecogError(f"{name}: some samples are NaN. Export the recording again.")
                yield samples if rate == SAMPLE_RATE else resampler.resample_chunk(samples)
            yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def stretch(path: Path, start_seconds: float, end_seconds: float) -> Floats:
    """The samples between two times, as far as the recording has them."""
    samples, size = np.zeros(0, np.float32), round((end_seconds - start_seconds) * SAMPLE_RATE)
    with reading(path) as file:
        source = file.stream.read() if file.is_compressed else path
    for block in _blocks(source, str(path), start_seconds):
        if len(samples := np.concatenate([samples, block])) >= size:
            break
    return samples[: max(size, 0)]


def pieces(
    source: Path | bytes, name: str, channel: int | None = None
) -> Iterator[tuple[float, Floats]]:
    """Yield each piece's start in seconds, and its samples between -1 and 1."""
    waiting, start = np.zeros(0, np.float32), 0
    for block in _blocks(source, name, channel=channel):
        waiting = np.concatenate([waiting, block])
        while len(waiting) > _LONGEST_PIECE + _PAUSE:
            energy = np.cumsum(np.square(waiting[_SHORTEST_PIECE:_LONGEST_PIECE], dtype=float))
            cut = _SHORTEST_PIECE + int(np.argmin(energy[_PAUSE:] - energy[:-_PAUSE])) + _PAUSE // 2
            yield start / SAMPLE_RATE, waiting[:cut]
            waiting, start = waiting[cut:], start + cut
    if len(waiting) < _SHORTEST_RECORDING:
        raise RecogError(f"{name}: the recording is shorter than 0.1 s. Check what wrote it.")
    yield start / SAMPLE_RATE, waiting
