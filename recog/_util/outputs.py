"""The one place where outputs are opened, and the rule that keeps them from destroying a file.

A file appears whole or not at all. Under `protecting`, as in every command, it also never replaces
a file that the work reads, one that belongs to an input, or another output; and a run that failed
and wrote nothing leaves the old output as it was.
"""

import bz2
import gzip
import lzma
import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from lattices.files import PathLike, files_read, without_suffixes
from recog.errors import RecogError

_MOST_LINKS = 40
_PACKERS: dict[str, Callable[[IO[bytes]], Any]] = {
    ".gz": lambda stream: gzip.GzipFile("", "wb", 4, stream, mtime=0),
    ".bz2": lambda stream: bz2.BZ2File(stream, "wb"),
    ".xz": lambda stream: lzma.LZMAFile(stream, "wb"),  # noqa: SIM115  The caller closes it.
}
_TIMIT_SUFFIXES = ".phn", ".wrd", ".PHN", ".WRD"


@dataclass
class _Protection:
    """What one command must not replace. Files that it reads are in `lattices.files.files_read`."""

    outputs: set[Path] = field(default_factory=set)
    updated: set[Path] = field(default_factory=set)  # Inputs that an output may replace.
    # Each utterance's path without its suffix, and whether it was found in a folder.
    utterances: dict[Path, bool] = field(default_factory=dict)
    has_failed: bool = False


_protection: ContextVar[_Protection | None] = ContextVar("protection", default=None)
_drafts: set[Path] = set()  # Those that this process is writing.


@contextmanager
def protecting() -> Iterator[None]:
    """Apply the rule to all that is read and written inside."""
    with ExitStack() as stack:
        if _protection.get() is None:
            stack.callback(_protection.reset, _protection.set(_Protection()))
            stack.callback(files_read.reset, files_read.set(set()))
        yield


def note_utterance(path: Path, *, is_in_folder: bool) -> None:
    """Protect the files of the same name beside an utterance's, such as its transcript."""
    if protection := _protection.get():
        stem = _stem(path)
        protection.utterances[stem] = is_in_folder or protection.utterances.get(stem, False)


def note_update(path: PathLike) -> None:
    """Allow an output to replace this input, because it will hold all that the input does."""
    if protection := _protection.get():
        protection.updated.add(Path(path).resolve())


def note_failure() -> None:
    """Some input failed, so an empty output is no result."""
    if protection := _protection.get():
        protection.has_failed = True


def _stem(path: Path) -> Path:
    return path.parent.resolve() / without_suffixes(path.name)


def check_output(path: PathLike, *, is_named: bool = True) -> None:
    """Raise a RecogError if writing to a path would break the rule.

    `is_named` says that the user chose the file's name, and not only its folder. `talk.txt` may
    then replace the file beside a named `talk.wav`, unless both are part of a TIMIT utterance.
    """
    protection, target = _protection.get(), Path(path)
    if protection is None or str(path) == "-" or _is_open_already(target) or not target.is_file():
        return
    status, stem = target.stat(), _stem(target)
    if target.resolve() in protection.outputs:
        reason = "another output is written there"
    elif target.resolve() in protection.updated:
        return
    elif (status.st_dev, status.st_ino) in (files_read.get() or ()):
        reason = "it is an input"
    elif stem in protection.utterances and (
        protection.utterances[stem]
        or not is_named
        or any(Path(f"{stem}{suffix}").exists() for suffix in _TIMIT_SUFFIXES)
    ):
        reason = f"it belongs to the input {stem.name}"
    else:
        return
    raise RecogError(f"{path}: this file is not replaced, as {reason}. Choose another output.")


@contextmanager
def writing(path: PathLike, *, compress: bool = True) -> Iterator[IO[bytes]]:
    """Open an output. With `compress`, a `.gz`, `.bz2` or `.xz` is packed.

    What is open already, such as `-`, `/dev/stdout`, a pipe or a terminal, is written in place.
    """
    packer = _PACKERS.get(Path(path).suffix.lower()) if compress else None
    if str(path) == "-" or _is_open_already(Path(path)):
        with _in_place(path) as file, ExitStack() as stack:
            yield stack.enter_context(packer(file)) if packer else file
        return
    check_output(path)
    target, protection = Path(path).resolve(), _protection.get()
    try:
        with draft_of(target) as draft:
            with draft.open("wb") as file:
                with ExitStack() as stack:
                    yield (stream := stack.enter_context(packer(file)) if packer else file)
                    is_empty = stream.tell() == 0
                file.flush()
                os.fsync(file.fileno())
            check_output(path)  # Some inputs are opened only while the output is written.
            if target.is_file():
                if is_empty and protection and protection.has_failed:
                    return
                draft.chmod(target.stat().st_mode & 0o777)
            draft.replace(target)
    except OSError as error:
        raise RecogError(f"{path}: {error.strerror}. Choose another place to write.") from None
    if protection:
        protection.outputs.add(target)


def write_lines(path: PathLike, lines: Iterable[str]) -> None:
    with writing(path) as stream:
        stream.writelines(f"{line}\n".encode() for line in lines)


@contextmanager
def draft_of(target: Path) -> Iterator[Path]:
    """Give a hidden name beside a target, for a file or folder that is to be renamed to it."""
    target.parent.mkdir(parents=True, exist_ok=True)
    _drafts.add(draft := target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}"))
    try:
        yield draft
    finally:
        _remove(draft)
        _drafts.discard(draft)


def remove_drafts() -> None:
    """For a process that is about to end without unwinding."""
    for draft in _drafts.copy():
        _remove(draft)


def _remove(draft: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(draft) if draft.is_dir() else draft.unlink()


def _is_open_already(path: Path) -> bool:
    return _descriptor(path) is not None or path.is_char_device() or path.is_fifo()


def _descriptor(path: Path) -> int | None:
    """The number of the open file that a path stands for, through any links."""
    folders = "/dev/fd", f"/proc/{os.getpid()}/fd"
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and str(path.parent.resolve()) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def _in_place(path: PathLike) -> Iterator[IO[bytes]]:
    sys.stdout.flush()
    if str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    number = _descriptor(Path(path))
    with Path(path).open("wb") if number is None else os.fdopen(os.dup(number), "wb") as file:
        yield file
