"""Calls the kernels that decoding, revising and pronouncing need: `warm_up search|words SCRATCH`.

The two halves have few kernels in common, so they can run side by side.
"""

import logging
import string
import sys
from pathlib import Path

import networkx as nx
import numpy as np

import lattices
import recog

EXAMPLES = Path(__file__).parents[1] / "examples"
LETTERS = ["<blank>", "|", *string.ascii_lowercase, "'"]
SENTENCE = "the|kat|sat|by|zorblax|"


def search(scratch: Path) -> None:
    (lattice,) = recog.read_utterances(EXAMPLES / "speech.slf")
    assert isinstance(lattice, recog.Utterance)
    for mode in "words", "sublexical":
        _ = recog.Decoder(phone_layer="hama", mode=mode).nbest(lattice, 2)[0].words
    decoder, frames = recog.Decoder(), _frames(SENTENCE * 50)
    stream = decoder.stream(LETTERS)
    for piece in np.array_split(frames, 10):
        stream.feed(piece)
    _ = stream.finish().words
    letters = recog.read_utterances(EXAMPLES / "speech.npy", symbols=EXAMPLES / "letters.txt")
    recog.unknown_words(decoder, letters)


def words(scratch: Path) -> None:
    model = recog.Model.load()
    for nbest in 1, 2:
        _ = model.pronounce("zorblaxes", nbest=nbest)[0].tree
    model.spell("Z AO R B")
    # Only a large ARPA file is read by a kernel.
    (text := scratch / "words.txt").write_text(" ".join(model.vocabulary), "utf-8")
    recog.train_ngram(text, ngram := scratch / "words.arpa", order=2)
    recog.perplexity(ngram, EXAMPLES / "notes.txt")
    unsorted = nx.MultiDiGraph([(2, 1, {"label": "iy"}), (0, 2, {"label": "sh"})], start=0, end=1)
    lattices.best_path(unsorted)
    recog.Decoder().revise("Ask Mr. Ash Craft.", hotwords=["Ashcroft"])


def _frames(text: str) -> np.ndarray:
    columns = [column for letter in text for column in (LETTERS.index(letter), 0)]
    return 12 * np.eye(len(LETTERS), dtype=np.float32)[columns]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    {"search": search, "words": words}[sys.argv[1]](Path(sys.argv[2]))
