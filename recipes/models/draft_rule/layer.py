"""The layer for drafts: which phonemes a recognizer writes for a rare word that it gets wrong."""

from collections.abc import Container, Iterable, Iterator, Sequence

from rapidfuzz.distance import Levenshtein

import recog
from recipes.common.data import unstressed

# Its scores are compared between phrases, so none may favour the usual sequences of phonemes.
_SETTINGS = {"prediction_scale": 0.0, "prior_share": 0.03, "beam": 9.0, "max_tokens": 50}
_LONGEST = 4  # In words.
_LEAST_LIKENESS = 0.35


def mishearings(
    said: Sequence[str], written: Sequence[str], common: Container[str]
) -> Iterator[tuple[Sequence[str], Sequence[str]]]:
    """What was said, and what stands for it, between words that are right."""
    first = start = 0
    for block in Levenshtein.opcodes(said, written).as_matching_blocks():
        right, wrong = said[first : block.a], written[start : block.b]
        first, start = block.a + block.size, block.b + block.size
        is_alike = (
            Levenshtein.normalized_similarity(*map("".join, (right, wrong))) > _LEAST_LIKENESS
        )
        if is_alike and len(right) <= _LONGEST and not all(word in common for word in right):
            yield right, wrong


def draft_layer(
    model: recog.Model, pairs: Iterable[tuple[Sequence[str], Sequence[str]]]
) -> recog.PhoneLayer:
    utterances, said = [], {}
    for number, (right, wrong) in enumerate(pairs):
        table = model.parts.answerer.pronounce(wrong, 1, False, "smoothed")
        if all(table):
            phones = " ".join(unstressed(p for (answer,) in table for p in answer.phonemes))
            utterances.append(recog.Utterance.of_phones(phones, str(number)))
            said[str(number)] = right
    layer = recog.train_phone_layer(
        utterances, said, model=model, tune=False, general=True, on_error=lambda _: None
    )
    return layer.with_weights(**_SETTINGS)
