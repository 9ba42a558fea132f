"""Files as they were at one moment, and stamps that tell when a file has changed."""

import hashlib
import io
import os
import weakref
from pathlib import Path
from typing import IO, Any

from lattices.files import PathLike, note_input


def _stamp(path: PathLike, status: os.stat_result) -> tuple[object, ...]:
    return str(Path(path).resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def file_stamp(path: PathLike) -> tuple[object, ...] | None:
    """What changes whenever a file does, or any file in a folder. None for anything else."""
    if Path(path).is_dir():
        return tuple(file_stamp(file) for file in sorted(Path(path).iterdir()) if file.is_file())
    return _stamp(path, Path(path).stat()) if Path(path).is_file() else None


class Snapshot:
    """A file that can be read later, though its name is deleted or another is saved over it.

    One thread at a time may use `stream`. A cluster's workers get the bytes.
    """

    def __init__(self, name: str, stream: IO[bytes], stamp: object) -> None:
        self.name, self.stream, self.stamp = name, stream, stamp
        weakref.finalize(self, stream.close)

    @classmethod
    def of_bytes(cls, name: str, data: bytes) -> "Snapshot":
        return cls(name, io.BytesIO(data), hashlib.sha256(data).hexdigest())

    @classmethod
    def of_file(cls, path: Path) -> "Snapshot":
        """Keep the file open, so that what is never needed is never read."""
        note_input(path)
        if not hasattr(os, "pread"):  # Windows, which cannot delete an open file.
            return cls.of_bytes(str(path), path.read_bytes())
        file = _SharedFile(path)
        return cls(str(path), io.BufferedReader(file), _stamp(path, os.fstat(file.fileno())))

    def read(self) -> bytes:
        self.stream.seek(0)
        return self.stream.read()

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot.of_bytes, (self.name, self.read())


class _SharedFile(io.RawIOBase):
    """An open file that keeps its position to itself. Forked processes share the system's."""

    def __init__(self, path: Path) -> None:
        self._file, self._position = io.FileIO(path), 0

    def fileno(self) -> int:
        return self._file.fileno()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, os.fstat(self.fileno()).st_size)[whence]
        if position < 0:
            raise OSError("the position is before the file's start")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        data = os.pread(self.fileno(), len(buffer), self._position)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        super().close()
        if hasattr(self, "_file"):
            self._file.close()
