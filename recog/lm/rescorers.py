"""Language models for a second pass: an n-gram, a KenLM binary, or a causal Transformers model."""

import math
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from recog._util.files import PathLike
from recog._util.hub import load_weights, loading
from recog.errors import RecogError, optional
from recog.lm.kenlm_binary import KenLM, is_kenlm_binary
from recog.lm.language_model import LanguageModel
from recog.lm.ngram import END, UNKNOWN
from recog.lm.reading import read_word_ngram

# The first words of a sentence, and whether it ends there.
Query = tuple[Sequence[str], bool]

_MOST_TOKENS = 700  # In one pass of a Transformers model.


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
    """The queries' tokens form a tree, which the model reads in one pass: each token attends to its
    ancestors alone, so a common start is computed once.
    """

    def __init__(self, name: str, device: str) -> None:
        super().__init__(name, device)
        with loading(name, "a causal language model") as transformers:
            self._model = load_weights(transformers.AutoModelForCausalLM, name, device)
            self._tokenizer = transformers.AutoTokenizer.from_pretrained(
                name, trust_remote_code=False
            )
        starts = self._tokenizer.bos_token_id, self._tokenizer.eos_token_id, 0
        self._start = next(token for token in starts if token is not None)
        self._longest = min(getattr(self._model.config, "max_position_embeddings", 512), 512) - 1
        self._lock = threading.Lock()  # A fast tokenizer serves one thread at a time.

    def score(self, queries: Sequence[Query]) -> list[float]:
        if not queries:
            return []
        with self._lock:
            rows = self._tokenizer(
                [_written(*query) for query in queries], add_special_tokens=False
            )
        strings = [(self._start, *row[-self._longest :]) for row in rows["input_ids"]]
        totals: dict[tuple[int, ...], float] = {}
        tree: dict[tuple[int, ...], int] = {}
        for string in sorted(set(strings)):
            if len(tree) > _MOST_TOKENS:
                totals, tree = totals | self._totals(tree), {}
            for length in range(1, len(string) + 1):
                tree.setdefault(string[:length], len(tree))
        totals |= self._totals(tree)
        return [totals[string] for string in strings]

    def _totals(self, tree: dict[tuple[int, ...], int]) -> dict[tuple[int, ...], float]:
        """The score of each prefix of a string. They are numbered, each after its prefixes."""
        torch, model = optional("torch", "transformers"), self._model
        longer = [prefix for prefix in tree if prefix[1:]]
        parents = dict.fromkeys(prefix[:-1] for prefix in longer)
        inner = {prefix: number for number, prefix in enumerate(parents)}
        totals = dict.fromkeys(tree, 0.0)
        if not inner:
            return totals
        sees = np.eye(len(inner), dtype=bool)
        for prefix, number in inner.items():
            sees[number] |= sees[inner.get(prefix[:-1], number)]
        mask = torch.zeros(sees.shape, dtype=model.dtype)
        mask[torch.from_numpy(~sees)] = torch.finfo(model.dtype).min
        ends = torch.tensor([(prefix[-1], len(prefix) - 1) for prefix in inner])
        tokens, positions = ends.T.to(model.device)
        with torch.inference_mode():
            logits = model(
                input_ids=tokens[None], position_ids=positions[None], use_cache=False,
                attention_mask=mask[None, None].to(model.device),
            ).logits[0].float()  # fmt: skip
            rows = [inner[prefix[:-1]] for prefix in longer]
            steps = logits[rows, [prefix[-1] for prefix in longer]] - logits.logsumexp(1)[rows]
        for prefix, step in zip(longer, steps.tolist(), strict=True):
            totals[prefix] = totals[prefix[:-1]] + step
        return totals


def _written(words: Sequence[str], ends: bool) -> str:
    """About as the model has seen text: with capitals at the start and on `I`, and a full stop."""
    text = " ".join(w.capitalize() if w.partition("'")[0] == "i" else w for w in words).replace(
        "_", " "
    )
    return text[:1].upper() + text[1:] + "." * ends
