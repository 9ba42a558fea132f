"""The scores that a causal Transformers model gives to texts."""

import threading
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from recog._util.hub import load_weights, loading
from recog.errors import RecogError, log, optional

Tokens = tuple[int, ...]
_Totals = dict[Tokens, float]  # The natural-log probability of each prefix of some strings.

_MOST_TOKENS = 700  # In one pass.
_LONGEST_TEXT = 512
_TOLERANCE = 0.01  # In natural logs, between two ways to compute one score.
_PROBES = "the cat sat on a mat", "the cat ran on the rug", "the dog sat on a rug"


class CausalModel:
    """It always computes in float32, since bfloat16 would round a logit of 128 by up to a half.

    Texts with a common start form a tree, which most models can read in one row: each token attends
    to its ancestors alone, so that start is computed once. A recurrent layer, a convolution, a
    window or an old release may disregard the mask that says so. So a tree is checked against the
    plain forward pass whenever it is the largest or the deepest so far.
    """

    def __init__(self, name: str, device: str) -> None:
        self._name, self._lock = name, threading.Lock()
        with loading(name, "a causal language model") as transformers:
            self._model = load_weights(transformers.AutoModelForCausalLM, name, device)
            self._tokenizer = transformers.AutoTokenizer.from_pretrained(
                name, trust_remote_code=False
            )
            starts = self._tokenizer.bos_token_id, self._tokenizer.eos_token_id, 0
            self._start = next(token for token in starts if token is not None)
            config = self._model.config.get_text_config()
            sizes = (getattr(config, n, None) for n in ("max_position_embeddings", "max_seq_len"))
            self._longest = min([_LONGEST_TEXT, *(n for n in sizes if n and n > 0)]) - 1
            self.reads_trees, self._checked_size, self._checked_depth = True, 0, 0
            self._check_is_causal()
            self.score(_PROBES)  # The first tree that is checked has real branches.

    def score(self, texts: Sequence[str]) -> list[float]:
        strings, totals = self._strings(texts), _Totals()
        for batch in _batches(strings):
            totals |= (self.reads_trees and self._checked_tree(batch)) or self._in_rows(batch)
        return [totals[string] for string in strings]

    def _strings(self, texts: Sequence[str]) -> list[Tokens]:
        with self._lock:  # A fast tokenizer serves one thread at a time.
            rows = self._tokenizer([*texts], add_special_tokens=False)["input_ids"] if texts else []
        return [(self._start, *row[-self._longest :]) for row in rows]

    def _check_is_causal(self) -> None:
        """Transformers also loads BERT as a causal model, though it reads ahead."""
        first, second = self._strings(_PROBES[:2])
        other = (*first[:3], *reversed(second))
        if abs(self._in_rows([first])[first[:3]] - self._in_rows([other])[first[:3]]) > _TOLERANCE:
            raise RecogError(
                f"{self._name}: this model reads ahead, and so gives a sentence no probability. "
                "Choose a causal one, such as distilbert/distilgpt2."
            )

    def _checked_tree(self, strings: Sequence[Tokens]) -> _Totals | None:
        """None if the model proves unable to read a tree."""
        deepest = max(strings, key=len)
        try:
            totals = self._in_a_tree(strings)
            if len(totals) <= self._checked_size and len(deepest) <= self._checked_depth:
                return totals
            plain = self._in_rows([deepest, strings[-1]])
            if all(abs(totals[prefix] - total) < _TOLERANCE for prefix, total in plain.items()):
                self._checked_size = max(self._checked_size, len(totals))
                self._checked_depth = max(self._checked_depth, len(deepest))
                return totals
        except Exception:  # Models refuse such a mask with errors of many kinds.
            pass
        self.reads_trees = False
        log.info(f"{self._name} cannot share the work on a common start, and so is slower")
        return None

    def _in_a_tree(self, strings: Sequence[Tokens]) -> _Totals:
        torch = optional("torch", "transformers")
        places = {prefix: n for n, prefix in enumerate(_prefixes([s[:-1] for s in strings]))}
        sees = np.eye(len(places), dtype=bool)
        for prefix, place in places.items():
            sees[place] |= sees[places.get(prefix[:-1], place)]
        mask = torch.where(torch.from_numpy(sees), 0.0, torch.finfo(torch.float32).min)
        return self._totals(
            strings,
            places,
            input_ids=torch.tensor([[prefix[-1] for prefix in places]]),
            position_ids=torch.tensor([[len(prefix) - 1 for prefix in places]]),
            attention_mask=mask[None, None],
        )

    def _in_rows(self, strings: Sequence[Tokens]) -> _Totals:
        """The plain forward pass. Padding comes last in a row, where no real token sees it."""
        torch, width, totals = optional("torch", "transformers"), max(map(len, strings)), _Totals()
        count = max(_MOST_TOKENS // width, 1)
        for batch in (strings[first : first + count] for first in range(0, len(strings), count)):
            rows = [string + (self._start,) * (width - len(string)) for string in batch]
            places = {
                string[: place + 1]: row * width + place
                for row, string in enumerate(batch)
                for place in range(len(string))
            }
            totals |= self._totals(batch, places, input_ids=torch.tensor(rows))
        return totals

    def _totals(
        self, strings: Sequence[Tokens], places: dict[Tokens, int], **inputs: Any
    ) -> _Totals:
        """`places` says which of the flattened inputs ends each prefix."""
        totals: _Totals = {(self._start,): 0.0}
        if not (longer := _prefixes(strings)[1:]):
            return totals
        with optional("torch", "transformers").inference_mode():
            inputs = {name: tensor.to(self._model.device) for name, tensor in inputs.items()}
            logits = self._model(**inputs, use_cache=False).logits.flatten(0, 1)
            rows = [places[prefix[:-1]] for prefix in longer]
            steps = logits[rows, [prefix[-1] for prefix in longer]] - logits.logsumexp(1)[rows]
        for prefix, step in zip(longer, steps.tolist(), strict=True):
            totals[prefix] = totals[prefix[:-1]] + step
        return totals


def _prefixes(strings: Sequence[Tokens]) -> list[Tokens]:
    """Each once, and after its own."""
    return list({string[: n + 1]: None for string in strings for n in range(len(string))})


def _batches(strings: Sequence[Tokens]) -> Iterator[list[Tokens]]:
    """Alike strings together, until their tree is as large as one pass may be."""
    batch: list[Tokens] = []
    tree: set[Tokens] = set()
    for string in sorted(set(strings)):
        if len(tree) > _MOST_TOKENS:
            yield batch
            batch, tree = [], set()
        batch.append(string)
        tree.update(_prefixes([string]))
    yield from filter(None, [batch])
