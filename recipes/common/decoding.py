"""Word error rates, and the phone layer taken apart."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

import lattices
import recog

Sentences = list[tuple[Sequence[str], Sequence[str]]]

_OFF = 1e9
_MISMATCH = -8.0


def layer_parts(full: recog.PhoneLayer) -> Iterator[tuple[str, recog.PhoneLayer]]:
    """From exact matching to the full layer. Weights stay as they were tuned for the full one."""
    bare = {"context_smoothing": _OFF, "variant_smoothing": _OFF, "gap_scale": 0}
    strict = dict.fromkeys(("substitution_bonus", "deletion_bonus", "skip_bonus"), _MISMATCH)
    yield (
        "exact match where one exists",
        recog.PhoneLayer.load("arpabet").with_weights(**bare, **strict, phone_bonus=0),
    )
    yield "confusions without context", full.with_weights(**bare)
    yield "with context", full.with_weights(variant_smoothing=_OFF, gap_scale=0)
    yield "with each word's variants", full.with_weights(gap_scale=0)
    yield "the full layer: with the gaps between phones, and word starts", full


def decoded(
    decoder: recog.Decoder,
    utterances: Iterable[recog.Utterance],
    words: Mapping[str, Sequence[str]],
) -> Sentences:
    return [(words[item.id], decoder.decode(item).text.split()) for item in utterances]


def wer(
    decoder: recog.Decoder,
    utterances: Iterable[recog.Utterance],
    words: Mapping[str, Sequence[str]],
) -> float:
    return recog.score(decoded(decoder, utterances, words)).wer


def best_paths(utterances: Iterable[recog.Utterance]) -> list[recog.Utterance]:
    return [
        recog.Utterance.of_phones(" ".join(lattices.best_path(item.lattice).labels), item.id)
        for item in utterances
    ]


def aligned(
    reference: Sequence[str], words: Sequence[recog.Word]
) -> Iterator[tuple[str | None, recog.Word | None]]:
    """Each reference word with the recognized Word that stands for it."""
    found = iter(words)
    for wanted, text in recog.align_words(reference, [word.word for word in words]):
        yield wanted, None if text is None else next(found)


def right_and_sure(
    sentences: Iterable[tuple[Sequence[str], Sequence[recog.Word]]],
) -> tuple[np.ndarray, np.ndarray]:
    """For each recognized word, whether it is right, and its confidence."""
    pairs = [(wanted, word) for pair in sentences for wanted, word in aligned(*pair) if word]
    sure = np.clip([word.confidence for _, word in pairs], 1e-6, 1 - 1e-6)
    return np.array([wanted == word.word for wanted, word in pairs]), sure


def cross_entropy(sentences: Iterable[tuple[Sequence[str], Sequence[recog.Word]]]) -> float:
    """Normalized: 0 for the best constant confidence, and 1 for an oracle."""
    right, sure = right_and_sure(sentences)
    ours, constant = (np.log(np.where(right, p, 1 - p)).sum() for p in (sure, right.mean()))
    return float(1 - ours / constant)
