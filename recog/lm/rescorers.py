"""Language models for a second pass: an n-gram, a KenLM binary, or a causal Transformers model."""

import math
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from recog._util.files import PathLike
from recog.errors import RecogError
from recog.lm.causal import CausalModel
from recog.lm.kenlm_binary import KenLM, is_kenlm_binary
from recog.lm.language_model import LanguageModel
from recog.lm.ngram import END, UNKNOWN
from recog.lm.reading import read_word_ngram

# The first words of a sentence, and whether it ends there.
Query = tuple[Sequence[str], bool]


class Rescorer(Protocol):
    def score(self, queries: Sequence[Query]) -> list[float]:
        """The natural-log probability of each."""


def open_rescorer(name: PathLike, device: str) -> Rescorer:
    if not Path(name).is_file():
        return _Causal(str(name), device)
    return _KenLM(name) if is_kenlm_binary(name) else _NGram(name)


class _OnWorker:
    """A rescorer that cannot be sent to a cluster, and that each worker opens for itself."""

    def __init__(self, name: PathLike, device: str) -> None:
        self._name, self._device, self._lock = name, device, threading.Lock()
        self._rescorer: Rescorer | None = None

    def score(self, queries: Sequence[Query]) -> list[float]:
        with self._lock:
            try:
                self._rescorer = self._rescorer or open_rescorer(self._name, self._device)
            except RecogError as error:
                raise RecogError(
                    f"a worker of the cluster cannot load {self._name}. Put it where all workers "
                    f"see it under that name. The worker's error: {error}"
                ) from None
        return self._rescorer.score(queries)


class _Unsendable:
    def __init__(self, name: PathLike, device: str = "cpu") -> None:
        # A cluster's workers may have been started in other folders.
        self._source = Path(name).absolute() if Path(name).exists() else name, device

    def __reduce__(self) -> tuple[object, ...]:
        return _OnWorker, self._source


def _spelling_score(word: str) -> float:
    """An n-gram's UNKNOWN stands for all unknown words. This is one's share: that of its letters,
    if each is one of about ten likely ones.
    """
    return -math.log(10) * min(len(word), 8)


class _NGram:
    def __init__(self, path: PathLike) -> None:
        self._model = LanguageModel(read_word_ngram(path))

    def score(self, queries: Sequence[Query]) -> list[float]:
        model, index, scores = self._model, self._model.index, []
        for words, ends in queries:
            tokens = [index.get(word, index[UNKNOWN]) for word in words] + [model.scores.end] * ends
            spelling = sum(_spelling_score(word) for word in words if word not in index)
            scores.append(float(model.score(tokens, as_sentence=True).sum()) + spelling)
        return scores


class _KenLM(_Unsendable):
    def __init__(self, path: PathLike) -> None:
        super().__init__(path)
        self._model = KenLM(path)

    def score(self, queries: Sequence[Query]) -> list[float]:
        model, scores = self._model, []
        for words, ends in queries:
            forms = [next((f for f in (w, w.upper(), w.title()) if f in model), w) for w in words]
            total, state = sum(_spelling_score(w) for w in forms if w not in model), model.start
            for form in forms + [END] * ends:
                score, state = model.advance(state, form)
                total += score
            scores.append(total)
        return scores


class _Causal(_Unsendable):
    def __init__(self, name: str, device: str) -> None:
        super().__init__(name, device)
        self._model = CausalModel(name, device)

    def score(self, queries: Sequence[Query]) -> list[float]:
        return self._model.score([_written(*query) for query in queries])


def _written(words: Sequence[str], ends: bool) -> str:
    """About as the model has seen text: with capitals at the start and on `I`, and a full stop."""
    text = " ".join(w.capitalize() if w.partition("'")[0] == "i" else w for w in words).replace(
        "_", " "
    )
    return text[:1].upper() + text[1:] + "." * ends
