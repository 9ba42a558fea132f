"""Recordings that libsndfile would cut short without a word, made whole or reported."""

import re
import struct
from itertools import pairwise

from recog.errors import log

_MPEG_1_KILOBITS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_MPEG_2_KILOBITS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_MPEG_1_RATES = (44100, 48000, 32000, 0)
_MP3_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]")
_OGG_START = re.compile(rb"OggS\x00\x02\x00{8}")
_LEAST_LOST_BYTES = 4096


def needs_mending(head: bytes) -> bool:
    return head.startswith((b"ID3", b"OggS")) or bool(_MP3_FRAME.match(head))


def whole_parts(data: bytes) -> list[bytes]:
    """Files that libsndfile reads to their ends, and that together are an MP3 or an Ogg file."""
    if not data.startswith(b"OggS"):
        return [_with_frame_count(data)]
    # Ogg files may be joined end to end. Streams that play together start within a few pages.
    starts = [found.start() for found in _OGG_START.finditer(data)]
    starts = [0, *(b for a, b in pairwise(starts) if b - a > 300)]
    return [data[start:stop] for start, stop in zip(starts, [*starts[1:], None], strict=True)]


def _frame_size(header: bytes) -> int:
    """Of an MPEG layer III frame; 0 if this is no header of one."""
    if len(header) < 4 or not _MP3_FRAME.match(header):
        return 0
    version = header[1] >> 3 & 3
    kilobits = (_MPEG_1_KILOBITS if version == 3 else _MPEG_2_KILOBITS)[header[2] >> 4]
    rate = _MPEG_1_RATES[header[2] >> 2 & 3] // {3: 1, 2: 2, 0: 4}[version]
    return (
        rate
        and kilobits
        and (144000 if version == 3 else 72000) * kilobits // rate + (header[2] >> 1 & 1)
    )


def _with_frame_count(data: bytes) -> bytes:
    """Without a true Xing frame, an MP3's length is guessed from its first frame's bit rate."""
    frames, place = [], 0
    while place < len(data):
        if data.startswith(b"ID3", place):
            place += 10 + sum(
                byte << 7 * (3 - n) for n, byte in enumerate(data[place + 6 : place + 10])
            )
        elif size := _frame_size(data[place : place + 4]):
            frames.append(data[place : (place := place + size)])
        else:
            found = _MP3_FRAME.search(data, place + 1)
            place = found.start() if found else len(data)
    sound = [frame for frame in frames if not re.search(b"Xing|Info", frame[:44])]
    if not sound or (
        len(frames) == len(sound) + 1 and struct.pack(">I", len(sound)) in frames[0][:52]
    ):
        return data
    header = bytes([0xFF, sound[0][1] | 1, 0x90 | sound[0][2] & 0x0C, sound[0][3]])
    is_mono, is_mpeg_1 = header[3] >> 6 == 3, header[1] >> 3 & 3 == 3
    side_information = bytes((32, 17, 9)[is_mono + (not is_mpeg_1)])
    count = header + side_information + b"Xing" + struct.pack(">II", 1, len(sound))
    return b"".join([count.ljust(_frame_size(header), b"\0"), *sound])


def check_wav_size(head: bytes, size: int, name: str) -> None:
    """Warn if a WAV file is longer or shorter than its header says."""
    if head[:4] == b"RIFF" and len(head) >= 8:
        claimed = struct.unpack_from("<I", head, 4)[0] + 8
        if claimed + _LEAST_LOST_BYTES < size and claimed > 44:
            log.warning(
                f"{name}: {size - claimed:,} bytes past the end named in its header were not heard"
            )
        elif size + _LEAST_LOST_BYTES < claimed < 2**31 - 2**16:
            log.warning(
                f"{name}: the file is truncated, and lacks its last {claimed - size:,} bytes"
            )
