"""The starts and ends of TIMIT's words, against its own labels."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import recog
from recipes.common.data import Data, all_of
from recipes.common.page import Page, Row
from recipes.common.sphinx_times import forced_times

_FRONT_ENDS = "hama", "wav2vec2", "facebook/wav2vec2-base-960h"


def word_times(data: Data, page: Page) -> None:
    files = sorted((data.folder / "timit").glob("*/s[ix]*.wrd"))
    labels = {str(file): [line.split() for line in file.read_text().splitlines()] for file in files}
    words = {name: [word for _, _, word in lines] for name, lines in labels.items()}
    sphinx = dict(forced_times({name: Path(name).with_suffix(".wav") for name in labels}, words))
    recordings, decoder = [Path(name).with_suffix(".wav") for name in sphinx], recog.Decoder()
    truth = np.array([line[:2] for name in sphinx for line in labels[name]], int) / 16_000

    def row(system: str, times: np.ndarray) -> Row:
        errors = np.abs(times - truth)
        return system, len(truth), f"{1000 * errors.mean():.0f}", float((errors <= 0.05).mean())

    def rows() -> Iterator[Row]:
        yield row("PocketSphinx", np.concatenate([*sphinx.values()]))
        for front_end in _FRONT_ENDS:
            heard = all_of(recog.read_utterances(recordings, front_end=front_end))
            aligned = map(decoder.align, heard, map(words.__getitem__, sphinx))
            times = [(word.start, word.end) for sentence in aligned for word in sentence]
            yield row(f"`align --front-end {front_end}`", np.array(times))

    page.table("times", ["aligner", "words", "mean error, ms", "within 50 ms, %"], rows())
