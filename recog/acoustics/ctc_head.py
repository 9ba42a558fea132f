"""A small CTC head over some layers of a frozen speech model. It needs torch."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog._util.archive import pack, unpacking
from recog._util.files import PathLike
from recog._util.hub import has_bfloat16
from recog._util.outputs import writing
from recog._util.progress import progress
from recog.errors import optional

_KIND = "CTC head"
_WINDOW, _CONVOLUTIONS = 5, 2
_BATCH_FRAMES, _LEARNING_RATE, _DROPOUT, _MASKED_FRAMES = 2500, 2e-3, 0.15, 0.04


class CtcHead(NamedTuple):
    """A projection, convolutions with residual connections, and an output for each symbol."""

    symbols: list[str]  # The first is the blank.
    layers: list[int]  # Of the frozen model, whose states stand side by side as the input.
    weights: list[Floats]  # Each layer's matrix and bias.

    @classmethod
    def load(cls, path: PathLike) -> "CtcHead":
        with unpacking(path, _KIND) as stored:
            return cls(**stored)

    def save(self, path: PathLike) -> None:
        with writing(path, compress=False) as stream:
            stream.write(pack(_KIND, self._asdict()))

    def log_posteriors(self, states: Any) -> Floats:
        """From frames × the layers' states, as an array or a tensor."""
        torch = optional("torch", "transformers")
        states = torch.as_tensor(states).float()
        weights = [torch.from_numpy(array).float().to(states.device) for array in self.weights]
        with torch.inference_mode():
            return _forward(weights, states[None], len(self.layers))[0].cpu().numpy()

    @classmethod
    def train(
        cls, examples: Sequence[tuple[Floats, Sequence[int]]], symbols: list[str],
        layers: list[int], *, hidden: int, epochs: int,
    ) -> "CtcHead":  # fmt: skip
        """Learn from each utterance's states and its symbols' indices."""
        torch = optional("torch", "transformers")
        torch.manual_seed(0)
        modules = [
            torch.nn.Linear(examples[0][0].shape[1], hidden),
            *(torch.nn.Linear(_WINDOW * hidden, hidden) for _ in range(_CONVOLUTIONS)),
            torch.nn.Linear(hidden, len(symbols)),
        ]
        weights = [tensor for module in modules for tensor in module.parameters()]
        batches: list[list[tuple[Floats, Sequence[int]]]] = [[]]
        for example in sorted(examples, key=lambda pair: len(pair[0])):
            if len(batches[-1]) * len(example[0]) > _BATCH_FRAMES:
                batches.append([])
            batches[-1].append(example)
        optimizer = torch.optim.AdamW(weights, _LEARNING_RATE, weight_decay=0.05, fused=True)
        steps = epochs * len(batches)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimizer, _LEARNING_RATE, steps, pct_start=0.1
        )
        order = [n for _ in range(epochs) for n in torch.randperm(len(batches)).tolist()]
        dtype = torch.bfloat16 if has_bfloat16() else torch.float32
        for number in progress(order, "training the head"):
            states, targets = zip(*batches[number], strict=True)
            inputs = torch.nn.utils.rnn.pad_sequence([*map(torch.from_numpy, states)], True)
            with torch.autocast("cpu", torch.bfloat16, enabled=dtype is torch.bfloat16):
                scores = _forward(weights, inputs.to(dtype), len(layers), is_training=True)
            loss = torch.nn.functional.ctc_loss(
                scores.transpose(0, 1), torch.from_numpy(np.concatenate(targets)),
                [*map(len, states)], [*map(len, targets)], reduction="sum", zero_infinity=True,
            )  # fmt: skip
            optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(weights, 500.0)
            optimizer.step()
            schedule.step()
        return cls(symbols, layers, [tensor.detach().half().numpy() for tensor in weights])


def _forward(weights: list[Any], states: Any, layers: int, *, is_training: bool = False) -> Any:
    """batch × frames × states, to log posteriors."""
    torch = optional("torch", "transformers")
    functions = torch.nn.functional
    by_layer = states.unflatten(2, (layers, -1))
    states = functions.layer_norm(by_layer, by_layer.shape[3:]).flatten(2)
    hidden = functions.gelu(functions.linear(states, *weights[:2]))
    if is_training:
        hidden = hidden * (torch.rand(*hidden.shape[:2], 1) > _MASKED_FRAMES)
    for matrix, bias in zip(weights[2:-2:2], weights[3:-2:2], strict=True):
        padded = functions.pad(
            functions.dropout(hidden, _DROPOUT, is_training), (0, 0, _WINDOW // 2, _WINDOW // 2)
        )
        windows = torch.cat([padded[:, i : i + hidden.shape[1]] for i in range(_WINDOW)], dim=2)
        hidden = hidden + functions.gelu(functions.linear(windows, matrix, bias))
    hidden = functions.dropout(hidden, _DROPOUT, is_training)
    return functions.linear(hidden, *weights[-2:]).float().log_softmax(-1)
