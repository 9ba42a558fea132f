"""Which weights are tuned together, each with the size of a step that may matter."""

_SHARED = {
    "acoustic_scale": 0.15, "language_scale": 0.12, "gap_scale": 0.2, "phone_bonus": 0.3,
    "word_bonus": 0.5, "deletion_bonus": 0.4, "skip_bonus": 0.4, "detail_scale": 0.25,
    "context_scale": 0.2, "prediction_scale": 0.25,
}  # fmt: skip
UNKNOWN = {
    "unknown_bonus": 0.8,
    "unknown_scale": 0.08,
    "rare_word_bonus": 0.6,
    "rare_word_scale": 0.1,
}
PHONES = _SHARED | {"substitution_bonus": 0.3, "boundary_scale": 0.2}
OPEN = UNKNOWN | {
    "open_sharpness": 0.15,
    "column_bonus": 0.2,
    "spelling_scale": 0.2,
    "homophone_bonus": 0.8,
}
SUBLEXICAL = {
    "sublexical_scale": 0.12,
    "sublexical_bonus": 0.5,
    "ending_scale": 0.2,
    "across_scale": 0.3,
}
EXACT = UNKNOWN | {
    "acoustic_scale": 0.15,
    "exact_letter_bonus": 0.3,
    "exact_word_bonus": 0.5,
    "column_bonus": 0.2,
    "join_bonus": 1.0,
    "split_bonus": 1.0,
    "caution": 0.06,
    "deference": 0.15,
    "sharpening": 0.06,
    "most_uncertainty": 0.03,
}
BY_SOUND = {
    "respelling_bonus": 0.7,
    "misspelling_bonus": 0.8,
    "boundary_bonus": 0.7,
    **{name: step for name, step in _SHARED.items() if name not in (*EXACT, "language_scale")},
}
CORRECTIONS = {
    "correction_scale": 0.15,
    "correction_letter_bonus": 0.4,
    "correction_boundary_bonus": 0.8,
}
SOUND_PASS = {"sound_bonus": 0.8, "sound_unknown_bonus": 0.8}
SMALL_NGRAM = {
    "small_ngram_scale": 0.08,
    "small_ngram_bonus": 0.8,
    "small_ngram_letter_scale": 0.12,
    "small_ngram_letter_bonus": 0.2,
    "small_ngram_caution": 0.08,
    "small_ngram_deference": 0.25,
}
PIECES = {"piece_scale": 0.15, "piece_letter_bonus": 0.4}
JOINT = {
    "letters_scale": 0.15,
    "joint_language_scale": 0.25,
    "joint_word_bonus": 0.8,
    "joint_rare_bonus": 1.0,
}
RESCORING = {"rescoring_weight": 0.12, "rescoring_bonus": 0.5}
