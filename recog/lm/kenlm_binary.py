"""KenLM's binary files. KenLM can score an n-gram of one, but cannot list its n-grams."""

import math
import mmap
import struct
from pathlib import Path
from typing import IO, Any

import numpy as np

from recog._util.files import PathLike, reading
from recog.errors import RecogError, optional
from recog.lm.ngram import UNKNOWN, Grams

MAGIC = b"mmap lm http://kheafield.com/code"
# After 88 bytes that identify the format: the order, and whether the file ends with its words. The
# number of n-grams of each order follows.
_HEADER = struct.Struct("<88xB11x?7x")
_FIRST_WORD = f"{UNKNOWN}\0".encode()

State = Any  # KenLM's own: the last few words. It can be hashed.


def is_kenlm_binary(path: PathLike) -> bool:
    """A pipe is none: KenLM must map its file, and looking would use the pipe up."""
    if not Path(path).is_file():
        return False
    with reading(path) as file:
        return file.head.startswith(MAGIC)


class KenLM:
    """A binary file, mapped into memory. Its scores are natural logs."""

    def __init__(self, path: PathLike) -> None:
        self._path, self._kenlm = Path(path).absolute(), optional("kenlm", "kenlm")
        config = self._kenlm.Config()
        config.show_progress = False
        try:
            self._model = self._kenlm.Model(str(path), config)
        except OSError as error:
            raise RecogError(f"{path}: KenLM cannot load it ({error}). Build it again.") from None
        with self._path.open("rb") as file:
            order, self._has_words = _HEADER.unpack(file.read(_HEADER.size))
            self.sizes = struct.unpack(f"<{order}Q", file.read(8 * order))
        self.start, self.no_history = self._kenlm.State(), self._kenlm.State()
        self._model.BeginSentenceWrite(self.start)
        self._model.NullContextWrite(self.no_history)

    def __reduce__(self) -> tuple[object, ...]:
        return KenLM, (self._path,)

    def __contains__(self, word: str) -> bool:
        return word in self._model

    def advance(self, state: State, word: str) -> tuple[float, State]:
        """Return log P(word | state) and the next state."""
        following = self._kenlm.State()
        return math.log(10) * self._model.BaseScore(state, word, following), following

    def unigrams(self) -> tuple[list[str], list[Grams]]:
        """Its words with their scores, as `read_arpa` gives those of an n-gram of order 1."""
        words = self._words()
        scores = np.array([self.advance(self.no_history, word)[0] for word in words], np.float32)
        ids = np.arange(len(words), dtype=np.int32)[:, None]
        return words, [Grams(ids, np.maximum(scores, -99 * math.log(10)), 0 * scores)]

    def _words(self) -> list[str]:
        """They end the file. The first is UNKNOWN, and a zero byte follows each."""
        with self._path.open("rb") as file, _mapped(file) as data:
            start, words = len(data), list[bytes]()
            # Another word may end in UNKNOWN, so the first one from the end need not be it.
            while self._has_words and len(words) < self.sizes[0] and start >= 0:
                start = data.rfind(_FIRST_WORD, 0, start)
                words = data[start:].split(b"\0")[:-1] if start >= 0 else words
        if not words:
            raise RecogError(
                f"{self._path}: this KenLM binary does not list its words. Build it again without "
                "build_binary's -v, or give the ARPA file."
            )
        return [word.decode("utf-8", "replace") for word in words]


def _mapped(file: IO[bytes]) -> mmap.mmap:
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
