"""A stream fed 0.2 s at a time, against the whole utterance."""

import time
from collections.abc import Iterator

import numpy as np

import recog
from recipes.common import peers
from recipes.common.data import Data, all_of
from recipes.common.report import print_table

FRAMES = 10

data = Data(__doc__)
posteriors, letters = data.librispeech / "posteriors", data.folder / "letters"


def rows() -> Iterator[tuple[object, ...]]:
    for archive, table, layer, mode in (
        (posteriors / "dev.npz", posteriors / "symbols.txt", "hama", "words"),
        (posteriors / "dev.npz", posteriors / "symbols.txt", "hama", "open"),
        (letters / "librispeech-dev.npz", letters / "vocab.json", "wav2vec2-letters", "open"),
    ):
        decoder, symbols = recog.Decoder(phone_layer=layer, mode=mode), peers.symbol_names(table)
        for item in all_of(recog.read_utterances(archive, symbols=table))[:40]:
            decoder.decode(item)  # Loads what is needed.
        decoder.stream(symbols).feed(next(iter(np.load(archive).values())))
        start = time.perf_counter()
        whole = [
            decoder.decode(item).text.split()
            for item in all_of(recog.read_utterances(archive, symbols=table))
        ]
        middle, streamed, settled = time.perf_counter(), [], 0
        for matrix in np.load(archive).values():
            stream = decoder.stream(symbols)
            for first in range(0, len(matrix), FRAMES):
                stream.feed(matrix[first : first + FRAMES])
            settled += stream.settled
            streamed.append(stream.finish().text.split())
        ratio, score = (
            (time.perf_counter() - middle) / (middle - start),
            recog.score(zip(whole, streamed, strict=True)),
        )
        yield f"`{layer}`", mode, score.wer, settled / score.words, f"{ratio:.1f}×"


print_table(
    "In %:", ["layer", "mode", "words that differ", "settled before `finish`", "time"], rows()
)
