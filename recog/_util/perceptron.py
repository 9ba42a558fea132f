"""Training a network of one hidden layer, by Adam with weight decay."""

from collections.abc import Callable, Sequence

import numpy as np

from lattices.kernels import Floats, Ints

# A batch's inputs, and what gives the loss's slopes at the network's outputs for them.
Lesson = tuple[Floats, Callable[[Floats], Floats]]

BATCH = 256
_WEIGHT_DECAY, _DROPOUT, _WARM_UP_STEPS = 0.05, 0.2, 100
_FARTHEST = 4.0  # In standard deviations.


def untrained(inputs: int, hidden: int, outputs: int, random: np.random.Generator) -> list[Floats]:
    """Hidden weights and biases, then output weights and biases."""
    first = random.normal(0, inputs**-0.5, (inputs, hidden))
    return [first, np.zeros(hidden), np.zeros((hidden, outputs)), np.zeros(outputs)]


def trained(
    start: list[Floats],
    inputs_of: Callable[[Ints], Floats],
    labels: Ints,
    random: np.random.Generator,
    *,
    epochs: int,
    learning_rate: float,
    input_noise: float | Floats,
) -> list[Floats]:
    """New weights. `inputs_of` gives a row for each of some examples, by their numbers."""
    order = np.concatenate([random.permutation(len(labels)) for _ in range(epochs)])

    def lesson_of(batch: Ints) -> Lesson:
        def errors_of(logits: Floats) -> Floats:
            errors = softmax(logits)
            errors[np.arange(len(batch)), labels[batch]] -= 1
            return errors

        return inputs_of(batch), errors_of

    batches = [order[begin : begin + BATCH] for begin in range(0, len(order), BATCH)]
    return descended(
        start, batches, lesson_of, random, learning_rate=learning_rate, input_noise=input_noise
    )


def descended(
    start: list[Floats],
    batches: Sequence[Ints],
    lesson_of: Callable[[Ints], Lesson],
    random: np.random.Generator,
    *,
    learning_rate: float,
    input_noise: float | Floats,
) -> list[Floats]:
    """The weights after a step for each batch."""
    weights, (inputs, hidden) = [array.astype(np.float32) for array in start], start[0].shape
    means, squares = ([np.zeros_like(array) for array in weights] for _ in range(2))
    noise = input_noise * random.standard_normal((64 * BATCH, inputs), np.float32)
    masks = (random.random((64 * BATCH, hidden)) > _DROPOUT) / np.float32(1 - _DROPOUT)
    for step, batch in enumerate(batches):
        seen, errors_of = lesson_of(batch)
        draws = random.integers(len(noise), size=len(seen))
        gradients = _gradients(weights, seen + noise[draws], masks[draws], errors_of)
        rate = learning_rate * (1 - step / len(batches)) * min((step + 1) / _WARM_UP_STEPS, 1)
        for weight, gradient, mean, square in zip(weights, gradients, means, squares, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            weight -= rate * (mean / (np.sqrt(square) + 1e-6) + _WEIGHT_DECAY * weight)
    return weights


def averaged(networks: Sequence[list[Floats]]) -> list[Floats]:
    """One wide network whose outputs are the means of theirs."""
    hidden, bias, output, output_bias = zip(*networks, strict=True)
    means = np.vstack(output) / len(networks), np.mean(output_bias, axis=0)
    return [np.hstack(hidden), np.hstack(bias), *means]


def standardized(rows: Floats, means: Floats, deviations: Floats) -> Floats:
    """Evidence unlike any in training counts for no more than some deviations."""
    return np.clip((rows - means) / deviations, -_FARTHEST, _FARTHEST)


def outputs(weights: Sequence[Floats], inputs: Floats) -> Floats:
    hidden, bias, output, output_bias = weights
    return np.maximum(inputs @ hidden + bias, 0) @ output + output_bias


def softmax(logits: Floats) -> Floats:
    chances = np.exp(logits - logits.max(axis=1, keepdims=True))
    return chances / chances.sum(axis=1, keepdims=True)


def _gradients(
    weights: list[Floats], inputs: Floats, mask: Floats, errors_of: Callable[[Floats], Floats]
) -> list[Floats]:
    hidden, bias, output, output_bias = weights
    activity = np.maximum(inputs @ hidden + bias, 0) * mask
    errors = errors_of(activity @ output + output_bias)
    hidden_errors = (errors @ output.T) * (activity > 0) * mask
    return [
        inputs.T @ hidden_errors,
        hidden_errors.sum(axis=0),
        activity.T @ errors,
        errors.sum(axis=0),
    ]
