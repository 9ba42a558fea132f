"""From a recording's bytes to its samples: by soundfile for WAV and FLAC, and else by PyAV.

libsndfile reads MP3 and Ogg too, but stops early in many good files, and does not say so.
"""

import io
import re
import struct
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import groupby, islice, pairwise
from typing import IO, Any, NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog.errors import RecogError, log, optional

_FOR_SOUNDFILE = re.compile(rb"RIF[FX]....WAVE|RF64|riff|fLaC|NIST_1A|FORM|caff|\.snd", re.DOTALL)
# FFmpeg also knows playlists, which would lead it to other files and hosts.
_CONTAINERS = "aac,aiff,amr,asf,avi,caf,flac,flv,matroska,mov,mp3,mpeg,mpegts,nistsphere,ogg,wav,wv"
_OF_GUESSED_LENGTH = ("mp3", "aac", "amr", "mpeg", "mpegts", "asf", "avi")
_OGG_START = b"OggS\0\2" + bytes(8)
_CHUNK = 1 << 20
_LONGEST_FIRST_PAGE = 300  # Streams that play together start on pages next to each other.
_UNKNOWN_LENGTH = 2**40
_LEAST_LOST_BYTES, _LEAST_LOST_SECONDS = 4096, 1.0
_BLOCK_SECONDS, _FRAMES_IN_A_BLOCK = 5, 200


class Block(NamedTuple):
    samples: Floats  # time × channel
    rate: int


def decoded(
    stream: IO[bytes], name: str, start_seconds: float = 0.0
) -> Generator[Block, None, None]:
    """All the sound from some time on. Damage is reported."""
    head = _first_bytes(stream)
    _check_wav_size(head, stream.seek(0, io.SEEK_END), name)
    stream.seek(0)
    if _FOR_SOUNDFILE.match(head) and (file := _sound_file(stream)):
        yield from _by_soundfile(file, name, start_seconds)
        return
    stream.seek(0)
    parts = _chained_files(stream) if head.startswith(b"OggS") else [stream]
    for samples, rate in (block for part in parts for block in _by_pyav(part, name)):
        unwanted = max(round(start_seconds * rate), 0)
        start_seconds -= len(samples) / rate
        yield Block(samples[unwanted:], rate)


def _first_bytes(stream: IO[bytes]) -> bytes:
    """Those after an ID3 tag, which some programs put before FLAC as well as MP3."""
    if (head := stream.read(16)).startswith(b"ID3"):
        stream.seek(10 + sum(byte << 7 * (3 - n) for n, byte in enumerate(head[6:10])))
        return stream.read(16)
    return head


def _chained_files(ogg: IO[bytes]) -> Iterator["_Part"]:
    """Ogg files may be joined end to end, which FFmpeg follows only if they are encoded alike."""
    size, starts = ogg.seek(0, io.SEEK_END), list[int]()
    for place in range(0, size, _CHUNK):
        ogg.seek(place)
        chunk = ogg.read(_CHUNK + len(_OGG_START) - 1)
        starts += (place + match.start() for match in re.finditer(_OGG_START, chunk))
    starts = [0, *(b for a, b in pairwise(starts) if b - a > _LONGEST_FIRST_PAGE), size]
    return (_Part(ogg, start, stop - start) for start, stop in pairwise(starts))


@dataclass
class _Part:
    """A stretch of a file, which PyAV reads as if it were a whole one."""

    stream: IO[bytes]
    start: int
    size: int
    place: int = 0

    def read(self, count: int) -> bytes:
        self.stream.seek(self.start + self.place)
        data = self.stream.read(max(min(count, self.size - self.place), 0))
        self.place += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.place = offset + (0, self.place, self.size)[whence]
        return self.place

    def tell(self) -> int:
        return self.place


def _check_wav_size(head: bytes, size: int, name: str) -> None:
    """Warn if a WAV file is longer or shorter than its header says."""
    if head[:4] == b"RIFF" and head[8:12] == b"WAVE":
        claimed = struct.unpack_from("<I", head, 4)[0] + 8
        if claimed + _LEAST_LOST_BYTES < size and claimed > 44:
            log.warning(
                f"{name}: {size - claimed:,} bytes past the end named in its header were not heard"
            )
        elif size + _LEAST_LOST_BYTES < claimed < 2**31 - 2**16:
            log.warning(
                f"{name}: the file is truncated, and lacks its last {claimed - size:,} bytes"
            )


def _sound_file(stream: IO[bytes]) -> Any:
    """None if libsndfile lacks the codec, or a header that was written to a pipe has no length."""
    soundfile = optional("soundfile", "audio")
    try:
        file = soundfile.SoundFile(stream)
    except soundfile.LibsndfileError:
        return None
    return file if 0 < file.frames < _UNKNOWN_LENGTH else file.close()


def _by_soundfile(file: Any, name: str, start_seconds: float) -> Iterator[Block]:
    rate = file.samplerate
    with file:
        try:
            if start_seconds:
                file.seek(min(round(start_seconds * rate), file.frames))
            while len(samples := file.read(_BLOCK_SECONDS * rate, "float32", always_2d=True)):
                yield Block(samples, rate)
        except optional("soundfile", "audio").LibsndfileError as error:
            raise _unreadable(name, error.error_string) from None
        _check_length(file.tell() / rate, file.frames / rate, name)


def _by_pyav(stream: IO[bytes] | _Part, name: str) -> Iterator[Block]:
    av = optional("av", "audio")
    allowed = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
    # Before release 19, PyAV refuses tags that are not UTF-8 unless it is told to ignore them.
    leniency = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    try:
        with av.open(stream, "r", container_options=allowed, **leniency) as container:
            if not (tracks := container.streams.audio):
                raise RecogError(f"{name}: the file has no sound track. Check its name.")
            if len(tracks) > 1:
                log.warning(f"{name}: of its {len(tracks)} sound tracks, the first is heard")
            track, seconds = tracks[0], 0.0
            for block in _blocks_of(_frames(container, track, name), _delay(container, track)):
                seconds += len(block.samples) / block.rate
                yield block
            _check_length(seconds, _stated_seconds(container, track), name)
    except (av.FFmpegError, OSError) as error:
        raise _unreadable(name, str(error.strerror)) from None


def _stated_seconds(container: Any, track: Any) -> float:
    """0 where the file does not say how long its sound is."""
    if container.format.name in _OF_GUESSED_LENGTH:
        return 0.0
    if track.duration:
        return float(track.duration * track.time_base)
    return (container.duration or 0) / 1e6 if len(container.streams) == 1 else 0.0


def _delay(container: Any, track: Any) -> float:
    """A video's sound may start after its picture, by which its times are counted."""
    if not container.streams.video or None in (track.start_time, container.start_time):
        return 0.0
    return min(max(float(track.start_time * track.time_base) - container.start_time / 1e6, 0), 600)


def _frames(container: Any, track: Any, name: str) -> Iterator[Any]:
    av, lost = optional("av", "audio"), 0
    for packet in container.demux(track):
        try:
            yield from packet.decode()
        except av.InvalidDataError:
            lost += packet.size  # A few bytes are only the tag of a file that was joined on.
    if lost > _LEAST_LOST_BYTES:
        log.warning(f"{name}: the audio is damaged, and {lost:,} bytes of it were not heard")


def _blocks_of(frames: Iterator[Any], delay: float) -> Iterator[Block]:
    """Files that were joined may differ in their rates and channels."""
    av = optional("av", "audio")
    runs = groupby(
        frames, lambda frame: (frame.rate, len(frame.layout.channels), frame.format.name)
    )
    for (rate, channels, _), run in runs:
        yield Block(np.zeros((round(delay * rate), channels), np.float32), rate)
        as_floats, delay = av.AudioResampler("flt"), 0
        while some := list(islice(run, _FRAMES_IN_A_BLOCK)):
            arrays = [part.to_ndarray() for frame in some for part in as_floats.resample(frame)]
            yield Block(np.concatenate(arrays, axis=1).reshape(-1, channels), rate)


def _check_length(seconds: float, claimed: float, name: str) -> None:
    if seconds + _LEAST_LOST_SECONDS < claimed:
        log.warning(f"{name}: the audio is damaged, and ends after {seconds:.1f} s")


def _unreadable(name: str, reason: str) -> RecogError:
    return RecogError(f"{name}: unreadable audio ({reason.strip('.')}). Convert it to WAV or FLAC.")
