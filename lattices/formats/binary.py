"""Reading Kaldi's binary archives without trusting the sizes in them."""

import struct
from typing import Any

from lattices import limits
from lattices.errors import LatticeError
from lattices.files import InputFile

_LONGEST_NAME = 4096
_DAMAGED = "The archive is damaged; write it again."


class BinaryReader:
    def __init__(self, file: InputFile) -> None:
        self.name = self.place = file.name
        self.stream: Any = file.stream

    def error(self, message: str) -> LatticeError:
        return LatticeError(f"{self.place}: {message}.")

    def take(self, size: int) -> bytes:
        data: bytes = self.stream.read(size)
        if len(data) < size:
            raise self.error("the archive ends in the middle of this entry. Copy or write it again")
        return data

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def sized(self, kind: str) -> Any:
        """A number behind the byte that gives its size."""
        size, value = self.unpack("<b" + kind)
        if size != 4:
            raise self.error("a number has the wrong size. The archive is damaged; write it again")
        return value

    def string(self) -> str:
        size = self.unpack("<i")[0]
        limits.check(size, _LONGEST_NAME, "bytes in a name", self.place, _DAMAGED)
        return self.take(size).decode("utf-8", "western")

    def key(self) -> str | None:
        """The next entry's key, or None at the end of the archive."""
        key = b""
        while not (byte := self.stream.read(1)).isspace() or not key:
            if not byte:
                if key:
                    raise self.error("the archive is truncated after this entry. Write it again")
                return None
            key += byte.strip()
            limits.check(len(key), _LONGEST_NAME, "bytes in a key", self.place, _DAMAGED)
        self.place = f"{self.name}, entry {key.decode('utf-8', 'western')}"
        return key.decode("utf-8", "western")
