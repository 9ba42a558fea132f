"""Small CTC heads over wav2vec2: the shipped one, and three that stand for other recognizers."""

import json
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import recog
from recipes.common import corpora
from recipes.common.data import ROOT, Data, unstressed
from recipes.common.letter_ngrams import Subwords
from recipes.common.scratch import folder_for
from recog.acoustics import ctc_head
from recog.acoustics.audio import pieces
from recog.acoustics.hub import WAV2VEC2, hub_model
from recog.acoustics.pieces import Piece
from recog.acoustics.sources import Given

SHIPPED_HEAD = ROOT / "models" / "wav2vec2.head"

_LAYERS = [6, 8, 10]
# The share of the training speakers that no head learns from. Phone layers are trained on these.
_HELD_OUT_SHARE = 0.25


class _Design(NamedTuple):
    unit: str
    layers: list[int]
    hidden: int
    epochs: int
    every: int = 1  # It learns from every so many utterances.
    frames: int = 1  # Of wav2vec2's, in one of its own.


_DESIGNS = {
    "phones": _Design("phones", _LAYERS, hidden=320, epochs=8),
    "other-phones": _Design("phones", [8], hidden=192, epochs=4, every=2),
    "other-letters": _Design("letters", [10], hidden=192, epochs=4),
    "subwords": _Design("subwords", [10], hidden=256, epochs=4, frames=2),
}


def posteriors(data: Data, head: str, corpus: str, part: str) -> Path:
    """A head's, for `dev` or for the held-out speakers of `train`. `phones` is the shipped head."""
    sources = [SHIPPED_HEAD] if head == "phones" else [Path(__file__), Path(ctc_head.__file__)]
    folder, design = folder_for(data.kept / "heads" / head, *sources), _DESIGNS[head]
    if not (path := folder / f"{corpus}-{part}.npz").exists():
        if not (file := SHIPPED_HEAD if head == "phones" else folder / "head").exists():
            trained(data, head).save(file)
        network = ctc_head.CtcHead.load(file)
        heard = (p for p in _states(data, corpus, part) if part == "dev" or is_held_out(p.stem))
        scores = {p.stem: network.log_posteriors(_inputs(p, design)) for p in heard}
        if head == "subwords":  # Its table has the blank last.
            scores = {id: np.roll(matrix, -1, axis=1) for id, matrix in scores.items()}
        corpora.save_matrices(path, scores)
    return path


def heard_by(data: Data, head: str, corpus: str, part: str) -> list[recog.Utterance]:
    symbols = corpora.symbol_table(data, _DESIGNS[head].unit)
    return corpora.matrices(posteriors(data, head, corpus, part), symbols)


def held_out(data: Data, head: str) -> list[recog.Utterance]:
    return [item for corpus in corpora.CORPORA for item in heard_by(data, head, corpus, "train")]


def own_letters(data: Data, corpus: str, part: str) -> list[recog.Utterance]:
    """wav2vec2's, for all the recordings. No head has a part in them."""
    if not (path := corpora.kept_posteriors(data, "wav2vec2", corpus, part)).exists():
        files = _states(data, corpus, part)
        corpora.save_matrices(path, {file.stem: np.load(file)["letters"] for file in files})
    return corpora.matrices(path, corpora.symbol_table(data, "letters"))


def both_heads(data: Data, corpus: str, part: str) -> list[recog.Utterance]:
    """What `--front-end wav2vec2` hears, from the stored matrices."""
    letters = {item.id: corpora.table_of(item) for item in own_letters(data, corpus, part)}
    return [
        replace(item, source=Given(Piece(corpora.table_of(item), "wav2vec2", letters[item.id])))
        for item in heard_by(data, "phones", corpus, part)
    ]


def is_held_out(id: str) -> bool:
    return zlib.crc32(corpora.speaker_of(id).encode()) % 100 < 100 * _HELD_OUT_SHARE


def trained(data: Data, head: str) -> ctc_head.CtcHead:
    design, words = _DESIGNS[head], corpora.words_of(data, "train")
    symbols, written = _symbols(data, design.unit)
    files = [p for c in corpora.CORPORA for p in _states(data, c, "train")]
    examples = [
        (_inputs(file, design), [*map(symbols.index, written(words[file.stem]))])
        for file in [file for file in files if not is_held_out(file.stem)][:: design.every]
    ]
    layers = design.layers * design.frames
    return ctc_head.CtcHead.train(
        examples, symbols, layers, hidden=design.hidden, epochs=design.epochs
    )


def _symbols(data: Data, unit: str) -> tuple[list[str], Callable[[list[str]], list[str]]]:
    """Those of a unit with the blank first, and what writes a sentence in them."""
    table = corpora.symbol_table(data, unit).read_text("utf-8")
    if unit == "subwords":
        subwords = Subwords(data)
        return [subwords.blank, *subwords.names], subwords.cut
    if unit == "letters":
        return [*json.loads(table)], lambda sentence: [*"|".join(sentence).upper()]
    return table.split(), _phones_of


def _phones_of(sentence: list[str]) -> list[str]:
    by_word = filter(None, recog.Model.load().pronounce_all(sentence))
    return [phone for answers in by_word for phone in unstressed(answers[0].phonemes)]


def _states(data: Data, corpus: str, part: str) -> list[Path]:
    """A file for each recording, with wav2vec2's states and its own letters."""
    folder, files = data.kept / "states" / f"{corpus}-{part}", []
    for recording in sorted(corpora.audio_folder(data, corpus, part).rglob("*.*")):
        if not (file := folder / f"{recording.stem}.npz").exists():
            samples = np.concatenate([part for _, part in pieces(recording, str(recording))])
            letters, states = hub_model(WAV2VEC2, "cpu").run(samples, _LAYERS)
            corpora.save_arrays(file, states=states.half().numpy(), letters=letters)
        files.append(file)
    return files


def _inputs(file: Path, design: _Design) -> np.ndarray:
    states = np.load(file)["states"]
    by_layer = states.reshape(len(states), len(_LAYERS), -1)[
        :, [*map(_LAYERS.index, design.layers)]
    ]
    count = len(states) // design.frames
    return by_layer[: count * design.frames].reshape(count, -1)
