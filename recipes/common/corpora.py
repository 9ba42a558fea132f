"""The corpora that have audio, and the recognizers' outputs for them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import recog
from lattices.ctc import matrix_table
from lattices.kernels import Floats
from lattices.table import ArcTable
from recipes.common.data import Data, all_of
from recog._util.outputs import writing
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given

CORPORA = ("librispeech", "commonvoice", "speechocean")
NAMES = {
    "librispeech": "LibriSpeech",
    "commonvoice": "Common Voice",
    "speechocean": "learners",
    "wikipedia": "Wikipedia",
}
DEV_SETS = (*CORPORA, "wikipedia")  # The last has no training part.


def words_of(data: Data, part: str) -> dict[str, list[str]]:
    names = DEV_SETS if part == "dev" else CORPORA
    texts = (recog.read_transcripts(data.folder / corpus / f"{part}.text") for corpus in names)
    return {id: words for text in texts for id, words in text.items()}


def audio_folder(data: Data, corpus: str, part: str) -> Path:
    if corpus == "librispeech":
        return data.librispeech / ("audio" if part == "dev" else "train-audio")
    return data.folder / corpus / part


def speaker_of(id: str) -> str:
    """The id's start. Common Voice names no speakers, so there each clip is one."""
    return id if id.startswith("cv-") else id.split("-")[0] if "-" in id else id[:5]


def letters_file(data: Data, corpus: str, part: str) -> Path:
    return data.folder / "letters" / f"{corpus}-{part}.npz"


def letters(data: Data, corpus: str, part: str) -> list[recog.Utterance]:
    return matrices(letters_file(data, corpus, part), symbol_table(data, "letters"))


def matrices(path: Path, symbols: Path) -> list[recog.Utterance]:
    shift = 0.04 if symbols.name == "tokens.txt" else None
    return all_of(recog.read_utterances(path, symbols=symbols, frame_shift=shift))


def kept_posteriors(data: Data, recognizer: str, corpus: str, part: str) -> Path:
    return data.kept / "posteriors" / f"{recognizer}-{corpus}-{part}.npz"


def symbol_table(data: Data, unit: str) -> Path:
    """Of `phones`, `letters` or `subwords`."""
    by_unit = {"subwords": "subwords/tokens.txt", "letters": "letters/vocab.json"}
    return data.folder / by_unit.get(unit, "librispeech/posteriors/symbols.txt")


def save_matrices(path: Path, by_id: dict[str, np.ndarray]) -> None:
    halves: dict[str, Any] = {id: matrix.astype(np.float16) for id, matrix in by_id.items()}
    save_arrays(path, **halves)


def save_arrays(path: Path, **arrays: Any) -> None:
    """A run that is stopped leaves no half of a file for the next one to take."""
    with writing(path, compress=False) as stream:
        np.savez(stream, **arrays)


def save_heard(path: Path, recordings: Iterable[recog.Utterance]) -> None:
    """The posteriors that their front end gives."""
    frames = {item.id: table_of(item).frames for item in recordings}
    save_matrices(path, {id: matrix.scores for id, matrix in frames.items() if matrix})


def heard_by_hama(
    data: Data, corpus: str, step: int = 1, part: str = "train"
) -> list[recog.Utterance]:
    """Every so many recordings through `hama`. The scratch folder keeps the posteriors."""
    path = kept_posteriors(data, "hama", corpus, part)
    if not path.exists():
        save_heard(path, all_of(recog.read_utterances(audio_folder(data, corpus, part)))[::step])
    return matrices(path, symbol_table(data, "phones"))


def table_of(utterance: recog.Utterance) -> ArcTable:
    return utterance.source.whole().table


def altered(utterance: recog.Utterance, change: Callable[[Floats], Floats]) -> recog.Utterance:
    """With other scores in its matrix."""
    table = table_of(utterance)
    assert table.frames
    new = matrix_table(change(table.frames.scores), table.symbols, table.id, "", table.frame_shift)
    return replace(utterance, source=Given(Piece(new)))


def tempered(utterance: recog.Utterance, sharpness: float) -> recog.Utterance:
    """As a recognizer that is more or less sure of itself would have heard it."""
    return altered(utterance, lambda scores: sharpness * scores)


def without_matrix(utterance: recog.Utterance) -> recog.Utterance:
    return replace(utterance, source=Given(Piece(replace(table_of(utterance), frames=None))))


def by_frequency(model: recog.Model) -> list[str]:
    """A model's vocabulary, from the word that its n-gram finds likeliest."""
    words = model.vocabulary
    return [words[number] for number in np.argsort(-model.parts.word_ngram.word_scores(words))]


def listed_spellings(model: recog.Model) -> set[str]:
    """The words that a model has stored from text, or from a word list."""
    lists = model.parts.hierarchy.seen, model.parts.word_list
    return {word for words in lists if words for word in words.bank.words}
