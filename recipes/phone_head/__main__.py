"""Train the shipped phone head over wav2vec2, and three that stand for other recognizers."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

import recog
from recipes.common import corpora
from recipes.common.data import ROOT, Data, unstressed
from recipes.common.letter_ngrams import Subwords
from recog.acoustics.audio import pieces
from recog.acoustics.ctc_head import CtcHead

LAYERS = [6, 8, 10]

data = Data(__doc__, only="one of phones, other-phones, subwords, other-letters")
words = corpora.words_of(data, "train")


def stored(corpus: str, part: str) -> list[Path]:
    """A file for each recording, with wav2vec2's states and its own letters."""
    folder = data.work / "states" / f"{corpus}-{part}"
    if not folder.exists():
        from recog.acoustics.hub import WAV2VEC2, hub_model

        folder.mkdir(parents=True)
        for path in sorted(corpora.audio_folder(data, corpus, part).rglob("*.*")):
            samples = np.concatenate([own for _, own in pieces(path, str(path))])
            letters, states = hub_model(WAV2VEC2, "cpu").run(samples, LAYERS)
            np.savez(folder / path.stem, states=states.half().numpy(), letters=letters)
    return sorted(folder.glob("*.npz"))


def phones_of(sentence: list[str]) -> list[str]:
    answers = recog.Model.load().pronounce_all(sentence)
    return [phone for own in answers if own for phone in unstressed(own[0].phonemes)]


def build(
    name: str, symbols: list[str], targets: Callable[[list[str]], list[str]], layers: list[int],
    *, every: int = 1, frames: int = 1, **size: int,
) -> CtcHead:  # fmt: skip
    """Train on `every` so many utterances, and write the posteriors, with the blank first."""

    def states(path: Path) -> np.ndarray:
        own = np.load(path)["states"]
        own = own.reshape(len(own), len(LAYERS), -1)[:, [LAYERS.index(layer) for layer in layers]]
        return own[: len(own) // frames * frames].reshape(len(own) // frames, -1)

    paths = [
        p for c in corpora.CORPORA for p in stored(c, "train") if not corpora.is_held_out(p.stem)
    ]
    examples = [(states(p), [*map(symbols.index, targets(words[p.stem]))]) for p in paths[::every]]
    head = CtcHead.train(examples, symbols, layers * frames, **size)
    del examples
    for corpus in corpora.CORPORA:
        for part in "train", "dev":
            kept = [p for p in stored(corpus, part) if part == "dev" or corpora.is_held_out(p.stem)]
            scores = {path.stem: head.log_posteriors(states(path)) for path in kept}
            if name == "subwords":  # Its table has the blank last.
                scores = {id: np.roll(own, -1, axis=1) for id, own in scores.items()}
            corpora.save_matrices(corpora.head_output(data, name, corpus, part), scores)
            if name == "phones":
                for head_name, own in ("letters", kept), ("all-letters", stored(corpus, part)):
                    letters = {path.stem: np.load(path)["letters"] for path in own}
                    corpora.save_matrices(
                        corpora.head_output(data, head_name, corpus, part), letters
                    )
    return head


phones = corpora.head_symbols(data, "phones").read_text().split()
if data.options.only in (None, "subwords"):
    subwords = Subwords(data)
    symbols = [subwords.blank, *subwords.names]
    build("subwords", symbols, subwords.cut, [10], frames=2, hidden=256, epochs=4)
if data.options.only in (None, "phones"):
    head = build("phones", phones, phones_of, LAYERS, hidden=320, epochs=8)
    head.save(ROOT / "models" / "wav2vec2.head")
if data.options.only in (None, "other-phones"):
    build("other-phones", phones, phones_of, [8], every=2, hidden=192, epochs=4)
if data.options.only in (None, "other-letters"):
    letters = [*json.loads(corpora.head_symbols(data, "letters").read_text())]
    build(
        "other-letters", letters, lambda own: [*"|".join(own).upper()], [10], hidden=192, epochs=4
    )
