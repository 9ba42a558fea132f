"""Tuning a phone layer's weights on utterances that its counts do not include."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import compress
from typing import Any

import numpy as np

from lattices.kernels import Floats
from recog._util import loglinear
from recog._util.parallel import Workers
from recog._util.progress import progress
from recog.adaptation import tasks
from recog.adaptation.tasks import Example, Setting
from recog.decoding.scoring import align_words, score
from recog.errors import log
from recog.lm.ngram import UNKNOWN
from recog.model import Model
from recog.terminals.phone_layer import AlignedWord, PhoneLayer, Weights

# Scales and strengths move by a factor, and bonuses by a step.
_FACTORS = {
    "acoustic_scale": 1.4,
    "language_scale": 1.25,
    "gap_scale": 1.5,
    "variant_smoothing": 3.0,
    "context_smoothing": 2.5,
}
_OPEN_STEPS = {"unknown_bonus": 1.0, "open_sharpness": 0.3}
_STEPS = {
    "phone_bonus": 0.6,
    "word_bonus": 0.8,
    "deletion_bonus": 0.8,
    "skip_bonus": 0.8,
    "substitution_bonus": 0.6,
}
_MOST_MOVES = 4
# A wider search takes three times as long, so it must remove this share of the errors.
_WORTH_WIDENING, _MOST_WIDENINGS = 0.03, 2
_FEWEST_WORDS, _MOST_WORDS, _MOST_ARCS = 200, 6000, 320_000
_FOLDS = 4
# Open mode is tuned with the rarest words hidden: this share of the running words.
_HIDDEN_SHARE = 0.05
_SPELLED_RIGHT = 0.5  # About this share of the unknown words that are found.


class Tuner:
    """A large corpus holds its end out. A small one holds each part out in turn, by sentence."""

    def __init__(
        self,
        workers: Workers[Setting],
        model: Model,
        prior: PhoneLayer,
        examples: Sequence[Example],
        alignments: Sequence[list[AlignedWord]],
    ) -> None:
        self._workers, self._model = workers, model
        words = np.cumsum([len(example.words) for example in reversed(examples)])[::-1]
        labelled = [(example.table.labels >= 0).sum() for example in reversed(examples)]
        arcs = np.cumsum(labelled)[::-1]
        affordable = (words <= _MOST_WORDS) & (arcs <= _MOST_ARCS)
        lots = np.array(
            [zlib.crc32(" ".join(example.words).encode()) % _FOLDS for example in examples]
        )
        if affordable.sum() < len(examples) / 3:
            parts = [(affordable, affordable)]
        else:
            parts = [(affordable & (lots == lot), lots == lot) for lot in range(_FOLDS)]
        self._folds = [
            (
                PhoneLayer.count((), compress(alignments, ~withheld), prior),
                list(compress(examples, tested)),
            )
            for tested, withheld in parts
            if tested.any() and not withheld.all()
        ]
        self._references = [example.words for _, tested in self._folds for example in tested]

    def _recognize(self, weights: Weights, **options: Any) -> list[tuple[list[str], Floats]]:
        return [
            result
            for layer, tested in self._folds
            for result in tasks.share_out(
                self._workers,
                tasks.recognize,
                tested,
                layer=replace(layer, weights=weights),
                **options,
            )
        ]

    def _errors(self, weights: Weights) -> float:
        found = (words for words, _ in self._recognize(weights))
        return score(zip(self._references, found, strict=True)).errors

    def tune(self, weights: Weights) -> Weights:
        total = sum(map(len, self._references))
        if total < _FEWEST_WORDS:
            log.warning(f"only {total} words can be held out, so the weights keep their defaults")
            return weights
        errors = cache(self._errors)
        names = ("phone_bonus", *_FACTORS, *_STEPS)
        weights = min(replace(weights, gap_scale=0), weights, key=errors)
        moves = [(name, size) for size in (1.0, 0.5) for name in names]
        for name, size in progress(moves, "tuning"):
            if size == 1 or not name.endswith("smoothing"):
                weights = _descend(weights, name, size, errors)
        weights = self._calibrated(self._for_unknown_words(weights))
        for _ in range(_MOST_WIDENINGS):
            wider = replace(weights, beam=weights.beam + 2, max_tokens=3 * weights.max_tokens)
            if errors(weights) - errors(wider) < max(_WORTH_WIDENING * errors(weights), 5):
                break
            weights = wider
        log.info(f"{100 * errors(weights) / total:.1f}% WER on {total} held-out words")
        return weights

    def _for_unknown_words(self, weights: Weights) -> Weights:
        ngram = self._model.parts.word_ngram
        scores = [ngram.word_scores(words) for words in self._references]
        limit = float(np.quantile(np.concatenate(scores), _HIDDEN_SHARE))
        if limit <= np.concatenate(scores).min():
            return weights
        masked = [
            [word if value >= limit else UNKNOWN for word, value in zip(words, own, strict=True)]
            for words, own in zip(self._references, scores, strict=True)
        ]

        @cache
        def errors(trial: Weights) -> float:
            found = [words for words, _ in self._recognize(trial, hidden_below=limit)]
            right, wrong = (
                score(zip(r, found, strict=True)).errors for r in (masked, self._references)
            )
            return _SPELLED_RIGHT * right + (1 - _SPELLED_RIGHT) * wrong

        for name in "unknown_bonus", "open_sharpness", "unknown_bonus":
            weights = _descend(weights, name, 1.0, errors)
        return weights

    def _calibrated(self, weights: Weights) -> Weights:
        results = self._recognize(weights, with_evidence=True)
        right = [
            wanted == word
            for reference, (found, _) in zip(self._references, results, strict=True)
            for wanted, word in align_words(reference, found)
            if word is not None
        ]
        evidence = np.concatenate([rows for _, rows in results])
        fitted = loglinear.fit_logistic(
            evidence, np.array(right, bool), np.array(weights.calibration), 3.0
        )
        return replace(weights, calibration=tuple(fitted.round(4).tolist()))


def _descend(
    weights: Weights, name: str, size: float, errors: Callable[[Weights], float]
) -> Weights:
    """Move one weight for as long as that saves more errors than chance would."""
    for direction in size, -size:
        start = weights
        for _ in range(_MOST_MOVES):
            value = getattr(weights, name)
            moved = (
                value * _FACTORS[name] ** direction
                if name in _FACTORS
                else value + (_STEPS | _OPEN_STEPS)[name] * direction
            )
            trial = replace(weights, **{name: round(moved, 4)})
            if errors(trial) > errors(weights) - max(0.15 * errors(weights) ** 0.5, 1.5):
                break
            weights = trial
        if weights != start:
            break
    return weights
