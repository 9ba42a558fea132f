"""Word error rates and confidences."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

import lattices
import recog

Sentences = list[tuple[Sequence[str], Sequence[str]]]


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
    recognized = iter(words)
    for wanted, text in recog.align_words(reference, [word.word for word in words]):
        yield wanted, None if text is None else next(recognized)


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
