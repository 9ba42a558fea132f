"""Tuning a phone layer's weights on utterances that its counts do not include.

Each round decodes once, and then searches for better weights by rescoring the word lattices.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from rapidfuzz.distance import Levenshtein

from lattices.kernels import Floats
from recog._util import loglinear
from recog._util.parallel import Workers
from recog._util.progress import progress
from recog.adaptation import tasks, weight_steps
from recog.adaptation.candidates import ALL, FIRST, JOINT, OWN, Candidates, Pool, candidates
from recog.adaptation.folds import Fold
from recog.adaptation.tasks import Setting
from recog.decoding.confidence import EVIDENCE
from recog.errors import log
from recog.io.scoring import align_words
from recog.networks.vocabulary import Vocabulary
from recog.terminals.phone_layer import LETTERS
from recog.terminals.weights import Weights

_GENERATIONS, _TRIALS, _PARENTS = 12, 32, 8
# The errors that a weight must save to move by one step, for each square root of all errors,
# and at least. Few errors tell little, so they move no weight far.
_PULL, _LEAST_PULL = 0.012, 0.7
_NOISE = 0.2
# A wider search takes three times as long, so it must remove this share of the errors.
_WORTH_WIDENING, _MOST_WIDENINGS = 0.03, 2
_POOR_RECOGNIZER = 0.35
_QUICK_WIDTH: dict[str, Any] = {"beam": 12.0, "max_tokens": 150}  # While the weights are tuned.
_FEWEST_WORDS = 200
# A recognizer of letters spells most unknown words itself. Too few are left to be worth more.
_MOST_WORTH_IN_LETTERS = 3.0
_POSTERIOR_SCALES = (0.3, 0.5, 0.7)


def noise_in(errors: float) -> float:
    """By how much another search of the same speech may differ from so many errors, by chance."""
    return _NOISE * math.sqrt(errors)


class Tuner:
    """Finds the weights under which some folds' held-out examples have the fewest errors."""

    def __init__(self, workers: Workers[Setting], setting: Setting, folds: Sequence[Fold]) -> None:
        self._workers, self._setting = workers, setting
        # A plain layer would take some examples, under other weights than those being tuned.
        self._folds = [Fold(replace(layer, plain=None), tested) for layer, tested in folds]
        self._references = [example.words for _, tested in folds for example in tested]
        known = set(setting.model.vocabulary)
        self._unknown = [
            [word for word in words if word not in known] for words in self._references
        ]
        self._rng = np.random.default_rng(0)
        self._latest_errors = 0.0

    def tune(self, weights: Weights, *, is_general: bool = False) -> Weights:
        """Improve on some weights. A general layer also learns to follow its input's sharpness."""
        total = sum(map(len, self._references))
        if total < _FEWEST_WORDS:
            log.warning(f"only {total} words can be held out, so the weights keep their defaults")
            return weights
        is_letters = self._folds[0].layer.phone_set == LETTERS
        mode = "open" if is_letters else "words"
        steps = (
            weight_steps.EXACT
            if is_letters
            else weight_steps.PHONES | {"sharpening": 0.08}
            if is_general
            else weight_steps.PHONES
        )
        if is_letters and not (vocabulary := self._vocabulary()).has_words:
            if not vocabulary.ngrams:
                log.warning(
                    "the letters are of another language, so there is nothing to tune. Give --lm."
                )
                return weights
            steps = weight_steps.PIECES
        width: dict[str, Any] = {"beam": weights.beam, "max_tokens": weights.max_tokens}
        if not weights.rule_scale:  # Transcripts need their whole width, and are quick.
            weights = replace(weights, **_QUICK_WIDTH)
        if steps is weight_steps.PIECES:
            weights = self._with_pieces_tuned(weights)
        else:
            for size in progress((1.5, 1.0, 0.7), "tuning"):
                sized = {name: size * step for name, step in steps.items()}
                weights = self.improved(weights, sized, mode)
        errors = self._latest_errors
        if is_letters and self._folds[0].layer.corrections and vocabulary.has_words:
            errors = self._errors_with(weights, mode)
            weights, errors = self._stepped(weights, errors, weight_steps.CORRECTIONS, mode)
        if errors > _POOR_RECOGNIZER * total:  # Search errors are few where errors are.
            errors = self._errors_with(weights := replace(weights, **width), mode)
        for _ in range(_MOST_WIDENINGS * (errors > _POOR_RECOGNIZER * total)):
            wider = replace(weights, beam=weights.beam + 2, max_tokens=3 * weights.max_tokens)
            if errors - (fewer := self._errors_with(wider, mode)) < max(
                _WORTH_WIDENING * errors, 5
            ):
                break
            weights, errors = wider, fewer
        log.info(f"{100 * errors / total:.1f}% WER on {total} held-out words")
        if not is_letters:
            weights = self.improved(self.tune_open(weights), weight_steps.SUBLEXICAL, "sublexical")
        elif vocabulary.model:
            weights = self._with_sounds_tuned(weights)
        passes = FIRST
        if all(example.piece.letters for _, tested in self._folds for example in tested):
            passes = JOINT
            for _ in range(2):
                weights = self.improved(weights, weight_steps.JOINT, None, passes)
        if self._setting.second_passes:
            weights = self.improved(weights, weight_steps.RESCORING, None, ALL)
        weights = self._calibrated(weights, passes)
        return replace(
            weights, **{name: max(least, getattr(weights, name)) for name, least in width.items()}
        )

    def tune_open(self, weights: Weights, rounds: int = 1) -> Weights:
        """Improve on the weights of open mode alone."""
        steps = (
            weight_steps.EXACT if self._folds[0].layer.phone_set == LETTERS else weight_steps.OPEN
        )
        for _ in range(rounds):
            weights = self.improved(weights, steps, "open")
        if steps is weight_steps.EXACT:
            weights = self.improved(weights, weight_steps.SOUND_PASS, "open", OWN)
        return weights

    def _with_sounds_tuned(self, exact: Weights) -> Weights:
        """Words mode hears letters by their sound. The exact pass keeps the bonuses that it has."""
        weights = self.improved(
            self.improved(exact, weight_steps.BY_SOUND, "words"), weight_steps.BY_SOUND, "words"
        )
        weights = replace(
            weights,
            exact_letter_bonus=exact.exact_letter_bonus + exact.phone_bonus - weights.phone_bonus,
            exact_word_bonus=exact.exact_word_bonus + exact.word_bonus - weights.word_bonus,
        )
        return self.improved(weights, weight_steps.SOUND_PASS, "open", OWN)

    def tune_for_ngram(self, weights: Weights, rounds: int = 3) -> Weights:
        """Improve on letters' weights for the setting's n-gram alone: of pieces, or a small one."""
        if not self._vocabulary().has_words:
            return self._with_pieces_tuned(weights)
        for _ in range(rounds):
            weights = self.improved(weights, weight_steps.SMALL_NGRAM, "open")
        return weights

    def _with_pieces_tuned(self, weights: Weights) -> Weights:
        """Spellings merge inside a word under such an n-gram, so a lattice has too few to judge."""
        before, errors = math.inf, self._errors_with(weights, "open")
        while errors < before:
            before = errors
            weights, errors = self._stepped(weights, errors, weight_steps.PIECES, "open")
        self._latest_errors = errors
        return weights

    def _vocabulary(self) -> Vocabulary:
        layer, tested = self._folds[0]
        return self._setting.graphs(layer).hearing(tested[0].piece).vocabulary

    def _decode(self, weights: Weights, mode: str | None, **options: Any) -> list[Candidates]:
        return [
            result
            for layer, tested in self._folds
            for result in tasks.share_out(
                self._workers,
                candidates,
                tested,
                layer=replace(layer, weights=weights),
                mode=mode,
                **options,
            )
        ]

    def _errors_in(self, pool: Pool, worth: float) -> Callable[[Floats], float]:
        """The errors of a pool's best paths, after some changes to the weights.

        To miss a word that the n-gram lacks costs its `worth` more.
        """
        names = list(pool.index)

        @cache
        def errors(utterance: int, numbers: bytes) -> float:
            recognized = [names[number] for number in np.frombuffer(numbers, np.int64).tolist()]
            missed = sum(word not in recognized for word in self._unknown[utterance])
            return Levenshtein.distance(self._references[utterance], recognized) + worth * missed

        def total(changes: Floats) -> float:
            words, offsets = pool.best_words(changes)
            data, spans = words.tobytes(), pairwise((words.itemsize * offsets).tolist())
            return sum(errors(n, data[start:stop]) for n, (start, stop) in enumerate(spans))

        return total

    def _errors_with(self, weights: Weights, mode: str) -> float:
        return self._errors_in(Pool(self._decode(weights, mode)), 0)(np.zeros(0))

    def _stepped(
        self, weights: Weights, errors: float, steps: dict[str, float], mode: str
    ) -> tuple[Weights, float]:
        """Try a step each way in weights that only a new search can judge.

        `errors` are those of a search with `weights`. The new ones are returned too.
        """
        for name, size in steps.items():
            for step in size, -size:
                value = round(getattr(weights, name) + step, 3)
                if value <= 0 and name.endswith("scale"):
                    continue
                trial = replace(weights, **{name: value})
                if (fewer := self._errors_with(trial, mode)) < errors - noise_in(errors):
                    weights, errors = trial, fewer
                    break
        return weights, errors

    def improved(
        self, weights: Weights, steps: dict[str, float], mode: str | None, passes: str = FIRST
    ) -> Weights:
        """Decode once, and move the weights that have `steps` to where the errors are fewest."""
        if not weights.gap_scale:  # Such a layer is for inputs whose times say nothing.
            steps = {name: step for name, step in steps.items() if name != "gap_scale"}
        pool = Pool(self._decode(weights, mode, names=list(steps), passes=passes))
        parts = self._vocabulary().model if mode == "open" else None
        worth = parts.hierarchy.balance.worth if parts else 0
        if self._folds[0].layer.phone_set == LETTERS:
            worth = min(worth, _MOST_WORTH_IN_LETTERS)
        errors = self._errors_in(pool, worth)
        values, sizes = np.array([(getattr(weights, name), size) for name, size in steps.items()]).T
        # A scale stays above zero, and a lattice tells little about weights far from its own.
        is_scale = np.array(
            [name.endswith(("scale", "sharpness", "weight", "uncertainty")) for name in steps]
        )
        least = np.maximum(np.where(is_scale, -0.7 * values / sizes, -np.inf), -3)
        pull = max(_PULL * errors(0 * sizes) ** 0.5, _LEAST_PULL)

        def cost(move: Floats) -> float:
            return errors(move * sizes) + pull * float(move @ move)

        move = _evolve(cost, least, self._rng)
        self._latest_errors = self._errors_in(pool, 0)(move * sizes)
        return replace(
            weights, **dict(zip(steps, (values + move * sizes).round(3).tolist(), strict=True))
        )

    def _calibrated(self, weights: Weights, passes: str) -> Weights:
        """With the posterior scale and the curve that best tell right words from wrong ones."""
        results = self._decode(weights, None, passes=passes, posterior_scales=_POSTERIOR_SCALES)
        right = np.array([
            wanted == word
            for reference, result in zip(self._references, results, strict=True)
            for wanted, word in align_words(reference, result.best)
            if word is not None
        ], bool)  # fmt: skip
        prior, fits = np.pad(Weights.calibration, (0, len(EVIDENCE) - len(Weights.calibration))), []
        for scale in _POSTERIOR_SCALES:
            rows = np.concatenate([result.evidence[scale] for result in results])
            fitted = loglinear.fit_logistic(rows, right, prior, 3.0)
            loss = np.logaddexp(0, np.where(right, -1, 1) * (rows @ fitted)).sum()
            fits.append((loss, scale, tuple(fitted.round(4).tolist())))
        _, scale, calibration = min(fits)
        return replace(weights, posterior_scale=scale, calibration=calibration)


def _evolve(cost: Callable[[Floats], float], least: Floats, rng: np.random.Generator) -> Floats:
    """Minimize from zero, by moving to the mean of the best random trials again and again.

    Error counts are rough, and a mean of good points is a safer choice than the best point.
    """
    centre = np.zeros(len(least))
    for spread in np.linspace(0.9, 0.4, _GENERATIONS):
        noise = rng.normal(0, spread, (_TRIALS // 2, len(least)))
        trials = np.clip(centre + np.concatenate([noise, -noise]), least, 3)
        centre = trials[np.argsort([cost(trial) for trial in trials])[:_PARENTS]].mean(axis=0)
    return centre if cost(centre) < cost(0 * centre) else 0 * centre
