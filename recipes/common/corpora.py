"""The corpora that have audio, and the recognizers' outputs for them."""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

import recog
from lattices.ctc import matrix_table
from lattices.kernels import Floats
from lattices.table import ArcTable
from recipes.common.data import Data, all_of
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given

CORPORA = ("librispeech", "commonvoice", "speechocean")
DEV_SETS = (*CORPORA, "wikipedia")  # The last has no training part.
# The share of the training speakers that no head learns from. Layers are trained on these.
_HELD_OUT_SHARE = 0.25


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


def is_held_out(id: str) -> bool:
    return zlib.crc32(speaker_of(id).encode()) % 100 < 100 * _HELD_OUT_SHARE


def letters(data: Data, corpus: str, part: str) -> list[recog.Utterance]:
    folder = data.folder / "letters"
    return matrices(folder / f"{corpus}-{part}.npz", folder / "vocab.json")


def matrices(path: Path, symbols: Path) -> list[recog.Utterance]:
    shift = 0.04 if symbols.name == "tokens.txt" else None
    return all_of(recog.read_utterances(path, symbols=symbols, frame_shift=shift))


def head_output(data: Data, head: str, corpus: str, part: str) -> Path:
    """Where `recipes.phone_head` leaves a head's posteriors: for `dev`, or held-out `train`."""
    return data.work / "heads" / f"{head}-{corpus}-{part}.npz"


def head_symbols(data: Data, head: str) -> Path:
    by_head = {
        "subwords": "subwords/tokens.txt",
        **dict.fromkeys(("letters", "all-letters", "other-letters"), "letters/vocab.json"),
    }
    return data.folder / by_head.get(head, "librispeech/posteriors/symbols.txt")


def heard_by(data: Data, head: str, corpus: str, part: str) -> list[recog.Utterance]:
    return matrices(head_output(data, head, corpus, part), head_symbols(data, head))


def save_matrices(path: Path, by_id: dict[str, np.ndarray]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, **{id: matrix.astype(np.float16) for id, matrix in by_id.items()})  # type: ignore[arg-type]


def save_heard(path: Path, recordings: Iterable[recog.Utterance]) -> None:
    """The posteriors that their front end gives."""
    frames = {item.id: table_of(item).frames for item in recordings}
    save_matrices(path, {id: matrix.scores for id, matrix in frames.items() if matrix})


def heard_by_hama(
    data: Data, corpus: str, step: int = 1, part: str = "train"
) -> list[recog.Utterance]:
    """Every so many recordings through `hama`. The scratch folder keeps the posteriors."""
    path = head_output(data, "hama", corpus, part)
    if not path.exists():
        save_heard(path, all_of(recog.read_utterances(audio_folder(data, corpus, part)))[::step])
    return heard_by(data, "hama", corpus, part)


def both_heads(data: Data, corpus: str, part: str) -> list[recog.Utterance]:
    """What `--front-end wav2vec2` hears, from the stored matrices."""
    pairs = zip(
        *(heard_by(data, head, corpus, part) for head in ("phones", "letters")), strict=True
    )
    return [
        replace(phones, source=Given(Piece(table_of(phones), "wav2vec2", table_of(spelled))))
        for phones, spelled in pairs
    ]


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
