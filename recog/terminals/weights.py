"""How the search weighs its evidence for one recognizer."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lattices.kernels import Floats

_USUAL_WORD = -6.0  # About a running word's n-gram score.
_USUAL_RARE_WORD = -10.0  # About a rare word's score among the unknown ones.
_USUAL_ENTROPY = 3.0  # About that of a letter in an alphabet, in nats.
_SUREST = 0.5  # Of the usual uncertainty. With less, `deference` adds no more trust.
_SMALL_NGRAM, _LARGE_NGRAM = 100_000, 3_000_000  # About the sizes that the weights are tuned with.


@dataclass(frozen=True, kw_only=True)
class Weights:
    """The scales, and the bonuses in natural logs, that a phone layer brings to the search.

    Training tunes them, starting from these values.
    """

    acoustic_scale: float = 1.0  # Of the lattice's scores.
    language_scale: float = 1.0  # Of the n-gram's.
    gap_scale: float = 0.8  # Of what the time between two phones says.
    boundary_scale: float = 0.6  # Of what a matrix's frames say about a word's start.
    detail_scale: float = 1.0  # Of what stress, syllable part and function word say about a phone.
    context_scale: float = 1.0  # Of what the left neighbour says about it.
    prediction_scale: float = 1.0  # Of what the left neighbour's phone says about the next unit.
    rule_scale: float = 0.0  # Of `contexts.tsv`, as the prior of those last two.
    word_bonus: float = -0.8
    phone_bonus: float = 0.0  # For each phone on the path through the lattice.
    substitution_bonus: float = 0.0  # For a terminal other than the phoneme's own phone.
    deletion_bonus: float = 0.0
    skip_bonus: float = 0.0
    context_smoothing: float = 3.0  # Expected counts that a context must outweigh.
    prior_share: float = 0.0  # Kept for the prior, so that no unseen substitution is ruled out.
    variant_smoothing: float = 10.0  # Tokens of a word before its own variants count.

    # Letters.
    # Beside `phone_bonus` and `word_bonus`, in a search that matches letters exactly.
    exact_letter_bonus: float = 0.0
    exact_word_bonus: float = 0.0
    join_bonus: float = -8.0  # For two words with no boundary between them.
    split_bonus: float = -8.0  # For a boundary among the letters of one word.
    # A word of the input's best path has at least this log probability, and for each letter that of
    # one in the whole alphabet, at this scale.
    written_score: float = -7.5
    written_scale: float = 1.2
    # A small n-gram knows less than the recognizer does, and lacks more words. See `for_ngram`.
    small_ngram_scale: float = 0.6  # On `language_scale` and the bonuses for letters.
    small_ngram_bonus: float = 2.0  # Beside `unknown_bonus`.
    small_ngram_letter_scale: float = 0.7  # On `unknown_scale`. Few words teach little of spelling.
    small_ngram_letter_bonus: float = -0.4  # Beside `column_bonus`.
    small_ngram_caution: float = 0.1  # Beside `caution`.
    small_ngram_deference: float = 1.3  # Beside `deference`.
    piece_scale: float = 0.6  # Of the scores of an n-gram of pieces or of characters.
    piece_letter_bonus: float = 0.8  # For each letter, under such an n-gram.
    # A network that corrects doubtful frames learns some of what the n-gram says too. It also
    # spreads a letter over its likely frames, of which a path takes one, and so favours the blank.
    correction_scale: float = 0.7
    correction_letter_bonus: float = 0.7  # On each symbol but the blank.
    correction_boundary_bonus: float = 1.5  # Beside that, on the word boundary.
    # Letters that are heard by their sound.
    sound_bonus: float = -2.5  # For such a span of a second pass, unless with a hot or added word.
    sound_unknown_bonus: float = -1.0  # For each rare or new word that this replaces.
    respelling_bonus: float = -4.0  # For a word that is heard as some spelling of its phonemes.
    misspelling_bonus: float = -10.0  # For a wrong or missing letter in a word's own spelling.
    boundary_bonus: float = 0.0  # On the learned score of a word boundary inside a word.

    # A matrix's uncertainty is minus the log posterior of its best path, for each label.
    usual_uncertainty: float = 0.2
    most_uncertainty: float = 1e9  # More than this changes no scale.
    timing_share: float = 1.0  # How much of it counts that is only about when a label comes.
    sharpening: float = 0.0  # The exponent on (uncertainty / usual) that scales its scores.
    caution: float = 0.0  # The exponent on (usual / uncertainty) that gives `trust`.
    deference: float = 0.0  # Beside that, where the recognizer is surer than usual.

    # Open mode.
    unknown_bonus: float = 0.0  # For each new word.
    unknown_scale: float = 0.85  # Of the log probability of its columns.
    column_bonus: float = 0.0  # For each of those.
    spelling_scale: float = 1.0  # Of the log probability of its letters, given its phonemes.
    homophone_bonus: float = -1.0  # If those are the phonemes of a listed word, or of two.
    rare_word_bonus: float = -0.5  # For a word that is listed or derived, but not in the n-gram.
    rare_word_scale: float = 1.0  # Of how much likelier it is than most such words.
    # On the acoustic scale in open mode, where a known word need not stand in for an unknown one.
    open_sharpness: float = 1.4

    # Sublexical mode.
    sublexical_scale: float = 1.0  # Of the log probability of a word's columns.
    sublexical_bonus: float = 0.0  # For each word.
    ending_scale: float = 0.0  # Of what the left neighbour says about a word's end.
    across_scale: float = 1.0  # Of what it says about the first phoneme of the next word.

    # Aligning a text that is not quite what was said.
    unsaid_bonus: float = -9.0  # For each run of its words that is left out.
    unwritten_bonus: float = -2.5  # For each phone that it lacks, after the first of a run.

    hotword_score: float = -6.0  # The log probability that a hot word is raised to.
    rescoring_weight: float = 0.5  # A second language model's share of the language score.
    rescoring_bonus: float = 1.0  # For each word, when that model is used.

    # Where the same speech gives letters too. These join the phones' own scores.
    letters_scale: float = 1.0
    letters_caution: float = 0.0  # As `caution`, on that scale.
    joint_language_scale: float = 1.7
    joint_word_bonus: float = 0.0
    joint_rare_bonus: float = 0.0

    beam: float = 13.0
    max_tokens: float = 400
    # Words mode leaves no room for unknown words, so other widths may suit it better.
    words_beam_scale: float = 1.0
    words_tokens_scale: float = 1.0
    words_beam_step: float = 1e30  # As `Task.beam_step`.
    # A logistic curve over the columns of `recog.decoding.confidence.evidence`.
    calibration: tuple[float, ...] = (0.5, 0.5, 0.0, 0.0, 0.5)
    posterior_scale: float = 0.7  # Flattens the word lattice, whose errors are not independent.

    def __post_init__(self) -> None:
        object.__setattr__(self, "calibration", tuple(self.calibration))

    @property
    def root_scale(self) -> float:
        """`unknown_scale`, raised with the cost of a known word. A new word would swallow its
        neighbours if its phonemes were cheaper than theirs.
        """
        return self.unknown_scale * max(self._usual_word / (_USUAL_WORD + Weights.word_bonus), 0.5)

    @property
    def _usual_word(self) -> float:
        return self.language_scale * _USUAL_WORD + self.word_bonus

    @property
    def flattening(self) -> float:
        """The scale on a word lattice's scores under which its posteriors are taken."""
        return self.posterior_scale / max(self.language_scale, 1)

    def word_scores(self, priors: Any, is_rare: Any, is_new: Any) -> Any:
        """What words add to a path, beside the n-gram's answer and a new word's columns."""
        bonuses = self.word_bonus + self.rare_word_bonus * is_rare + self.unknown_bonus * is_new
        sharpening = (self.rare_word_scale - 1) * is_rare * (priors - _USUAL_RARE_WORD)
        return self.language_scale * (priors + sharpening) + bonuses

    def in_mode(self, mode: str) -> "Weights":
        """With a mode's acoustic scale. An n-gram does its own prediction across words."""
        sharpness = self.open_sharpness if mode == "open" else 1
        across = {} if mode == "sublexical" else {"ending_scale": 0.0, "across_scale": 0.0}
        return replace(self, acoustic_scale=self.acoustic_scale * sharpness, **across)  # type: ignore[arg-type]

    def widths(self, mode: str) -> tuple[float, float]:
        """The beam, and the most tokens at a node."""
        if mode != "words":
            return self.beam, self.max_tokens
        return self.beam * self.words_beam_scale, self.max_tokens * self.words_tokens_scale

    def for_ngram(self, size: float) -> "Weights":
        """For letters under an n-gram of so many entries. The smaller it is, on a log scale, the
        more of the `small_ngram` weights apply.
        """
        share = math.log(_LARGE_NGRAM / max(size, _SMALL_NGRAM)) if size < _LARGE_NGRAM else 0.0
        share /= math.log(_LARGE_NGRAM / _SMALL_NGRAM)
        scale = self.small_ngram_scale**share
        return replace(
            self,
            language_scale=self.language_scale * scale,
            phone_bonus=self.phone_bonus * scale,
            exact_letter_bonus=self.exact_letter_bonus * scale,
            unknown_bonus=self.unknown_bonus + share * self.small_ngram_bonus,
            unknown_scale=self.unknown_scale * self.small_ngram_letter_scale**share,
            column_bonus=self.column_bonus + share * self.small_ngram_letter_bonus,
            caution=self.caution + share * self.small_ngram_caution,
            deference=self.deference + share * self.small_ngram_deference,
        )

    def for_letters(self, entropy: float) -> "Weights":
        """For letters that each tell so much. An n-gram asks more for a Chinese character than for
        a letter of an alphabet, and without a larger bonus the search would drop it.
        """
        extra = max(entropy - _USUAL_ENTROPY, 0) * max(self._usual_word / _USUAL_WORD, 0)
        return replace(self, phone_bonus=self.phone_bonus + extra)

    @property
    def reads_uncertainty(self) -> bool:
        return bool(self.sharpening or self.caution or self.deference)

    def trust(self, uncertainty: Floats) -> Floats:
        """The scale on the lattice's and the terminal layer's scores."""
        relative = self._relative(uncertainty)
        return np.power(relative, -self.caution) * np.clip(relative, _SUREST, 1) ** -self.deference

    def sharpness(self, uncertainty: Floats) -> Floats:
        """The further scale on the lattice's scores alone."""
        return self.acoustic_scale * np.power(self._relative(uncertainty), self.sharpening)

    def _relative(self, uncertainty: Floats) -> Floats:
        return np.minimum(uncertainty, self.most_uncertainty) / self.usual_uncertainty
