"""The phone estimator of Tajchman, Jurafsky and Fosler (1995): a small MLP over nine frames."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lattices.ctc import matrix_table
from lattices.kernels import Floats, Ints
from lattices.matrices import log_probabilities
from lattices.table import ArcTable
from recog._util import perceptron
from recog._util.archive import pack, require, unpacking
from recog._util.files import PathLike, shipped
from recog._util.outputs import writing
from recog.acoustics.features import CEPSTRA, FRAME_SHIFT
from recog.errors import RecogError

_KIND = "phone estimator"
_WINDOW = np.arange(-4, 5)
_INPUTS = 3 * CEPSTRA * len(_WINDOW)
_HIDDEN, _LEARNING_RATE, _INPUT_NOISE = 512, 1.5e-3, 0.5
# In a lattice, this many frames are one step, and starting a phone has a cost.
_POOLED_FRAMES, _NEW_PHONE_SCORE, _LATTICE_BEAM = 2, -1.0, 4.0


@dataclass(frozen=True, eq=False)
class PhoneEstimator:
    """Get one from `load`, or from `recog.rules.train_estimator`."""

    phones: list[str]
    shortest: Ints  # Frames that each phone lasts at least.
    _log_priors: Floats
    _weights: list[Floats]  # Hidden weights and biases, then output weights and biases.

    @classmethod
    def load(cls, name: PathLike = "timit") -> "PhoneEstimator":
        """Open an estimator.

        Args:
            name: its file, or the shipped `timit`.

        Returns:
            The estimator.

        Raises:
            RecogError: if there is none, or it is corrupt.
        """
        if name != "timit" and not Path(name).exists():
            raise RecogError(
                f"there is no front end {str(name)!r}. Give hama, pocketsphinx, timit or a file."
            )
        with unpacking(shipped("timit.estimator") if name == "timit" else name, _KIND) as stored:
            weights, size = stored["weights"], len(stored["phones"])
            shapes = [(_INPUTS, _HIDDEN), (_HIDDEN,), (_HIDDEN, size), (size,), (size,), (size,)]
            arrays = [*weights, stored["priors"], stored["shortest"]]
            require([array.shape for array in arrays] == shapes, "its arrays")
            require(0 < stored["shortest"].min() <= stored["shortest"].max() < 100, "its durations")
            return cls(stored["phones"], stored["shortest"], stored["priors"], weights)

    def save(self, path: PathLike) -> None:
        """Write one file.

        Args:
            path: the file.

        Raises:
            RecogError: if it cannot be written.
        """
        contents = {"phones": self.phones, "shortest": self.shortest, "priors": self._log_priors}
        with writing(path) as stream:
            stream.write(pack(_KIND, {**contents, "weights": self._weights}))

    def log_posteriors(self, cepstra: Floats) -> Floats:
        """Score frames.

        Args:
            cepstra: frames × 13.

        Returns:
            frames × phones.

        Raises:
            RecogError: if the cepstra have another width.
        """
        if (
            cepstra.ndim != 2
            or cepstra.shape[1] != CEPSTRA
            or not np.isfinite(cepstra).all()
            or not len(cepstra)
        ):
            raise RecogError(
                f"features of the shape {cepstra.shape} are not {CEPSTRA} finite cepstra a frame. "
                "Make them with `recog export features`; posteriors need --symbols."
            )
        hidden, bias, output, output_bias = self._weights
        frames, windows = _frames(cepstra)
        activity = np.maximum(frames[windows].reshape(-1, _INPUTS) @ hidden + bias, 0)
        return log_probabilities(activity @ output + output_bias, len(self.phones), "the estimator")

    def log_likelihoods(self, cepstra: Floats) -> Floats:
        """Score frames for alignment.

        Args:
            cepstra: frames × 13.

        Returns:
            frames × phones: the log posteriors, with the priors divided out.

        Raises:
            RecogError: if the cepstra have another width.
        """
        return self.log_posteriors(cepstra) - self._log_priors

    @classmethod
    def fit(
        cls,
        phones: list[str],
        examples: Sequence[tuple[Floats, Ints]],
        epochs: int,
        start: "PhoneEstimator | None" = None,
    ) -> "PhoneEstimator":
        """Train by Adam. `recog.rules.train_estimator` prepares the examples.

        Args:
            phones: the outputs.
            examples: cepstra, with a phone's index for each frame.
            epochs: passes over them.
            start: an estimator to go on from.

        Returns:
            The estimator.
        """
        pieces = [_frames(cepstra) for cepstra, _ in examples]
        firsts = np.cumsum([0, *(len(frames) for frames, _ in pieces)])
        frames = np.concatenate([frames for frames, _ in pieces])
        windows = np.concatenate([w + first for (_, w), first in zip(pieces, firsts, strict=False)])
        labels = np.concatenate([frame_labels for _, frame_labels in examples])
        random = np.random.default_rng(0)
        fresh = perceptron.untrained(_INPUTS, _HIDDEN, len(phones), random)
        weights = perceptron.trained(
            start._weights if start else fresh,
            lambda batch: frames[windows[batch]].reshape(-1, _INPUTS),
            labels,
            random,
            epochs=epochs,
            learning_rate=_LEARNING_RATE / (3 if start else 1),
            input_noise=_INPUT_NOISE,
        )
        counts = np.bincount(labels, minlength=len(phones)) + 1
        shortest = start.shortest if start else _shortest_durations(labels, len(phones))
        return cls(phones, shortest, np.log(counts / counts.sum()), weights)


def estimated_lattice(estimator: PhoneEstimator, cepstra: Floats, place: str) -> ArcTable:
    scores = estimator.log_posteriors(cepstra) - estimator._log_priors / 2
    steps = np.add.reduceat(scores, np.arange(0, len(scores), _POOLED_FRAMES)) / _POOLED_FRAMES
    table = matrix_table(
        steps, estimator.phones, "", place, FRAME_SHIFT * _POOLED_FRAMES, None, _LATTICE_BEAM
    )
    language = _NEW_PHONE_SCORE * (table.labels >= 0)
    return replace(table, language=language, origin="timit", acoustic_scale=1.0)


def _frames(cepstra: Floats) -> tuple[Floats, Ints]:
    """Normalised cepstra with their first and second differences, and each frame's window."""
    windows = np.clip(np.arange(len(cepstra))[:, None] + _WINDOW, 0, len(cepstra) - 1)
    slope = np.where(abs(_WINDOW) <= 2, _WINDOW, 0)
    deltas = np.tensordot(cepstra[windows], slope, (1, 0))
    frames = np.hstack([cepstra, deltas, np.tensordot(deltas[windows], slope, (1, 0))])
    return ((frames - frames.mean(axis=0)) / (frames.std(axis=0) + 1e-3)).astype(
        np.float32
    ), windows


def _shortest_durations(labels: Ints, phones: int) -> Ints:
    """Half of each phone's median length, between one frame and four."""
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    lengths = np.diff(starts, append=len(labels))
    medians = [np.median(np.append(lengths[labels[starts] == phone], 4)) for phone in range(phones)]
    return np.clip(np.round(np.array(medians) / 2), 1, 4).astype(np.int32)
