"""From sound to words with each front end."""

import time
from collections.abc import Iterator

import recog
from recipes.common.data import Data, all_of
from recipes.common.decoding import wer
from recipes.common.report import print_table

data = Data(__doc__)


def rows() -> Iterator[tuple[object, ...]]:
    for front_end, stride in ("hama", 1), ("pocketsphinx", 10), ("timit", 10):
        utterances = all_of(recog.read_utterances(data.librispeech / "audio", front_end=front_end))[
            ::stride
        ]
        start = time.process_time()
        rate = wer(recog.Decoder(), utterances, data.words("dev"))
        yield front_end, len(utterances), rate, round(time.process_time() - start)


print_table(
    "With the shipped phone layers:", ["front end", "utterances", "WER %", "CPU seconds"], rows()
)
