"""The cepstra of utterances, and their Kaldi archives."""

from collections.abc import Iterable
from typing import Protocol

from lattices.formats.kaldi_matrix import write_matrices
from lattices.kernels import Floats
from recog._util.files import PathLike
from recog._util.outputs import writing
from recog.acoustics.features import cepstra_of
from recog.acoustics.sources import Recording, Source
from recog.errors import RecogError


class _Utterance(Protocol):
    """What is needed here of a `recog.Utterance`, which is built on this package."""

    @property
    def id(self) -> str: ...
    @property
    def place(self) -> str: ...
    @property
    def source(self) -> Source: ...


def features_of(utterance: _Utterance) -> Floats:
    if not isinstance(utterance.source, Recording):
        raise RecogError(f"{utterance.place}: this is no recording. Name the audio files.")
    return cepstra_of(utterance.source.sound, utterance.place)


def write_features(utterances: Iterable[_Utterance], path: PathLike) -> None:
    """Write the cepstra of recordings as a Kaldi archive.

    Args:
        utterances: recordings, from `read_utterances`.
        path: the archive.

    Raises:
        RecogError: if one is no recording, or the file cannot be written.
    """
    with writing(path) as stream:
        write_matrices(stream, ((item.id, features_of(item)) for item in utterances))
