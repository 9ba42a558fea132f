"""Streams against whole utterances: their words, their delay and their time."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import recog
from recipes.common import peers
from recipes.common.data import Data, all_of
from recipes.common.page import Page, Row

FRAME_SECONDS = 0.02
COMMAND_SECONDS, MOST_SILENCE_SECONDS = 1.5, 2.0


class Setup(NamedTuple):
    name: str
    decoder: recog.Decoder
    symbols: list[str]
    matrices: list[np.ndarray]
    utterances: list[recog.Utterance]


def streams(data: Data, page: Page) -> None:
    setups, first = list(_setups(data)), "layer and mode"
    header = ["words that differ %", "settled before `finish` %", "time over the whole's"]
    page.table("streams", [first, *header, "% of real time"], map(_against_whole, setups))
    page.table("delay", [first, "median", "longest"], map(_delay, setups))
    header = ["half a minute", "2 minutes", "8 minutes"]
    page.table("long-streams", [first, *header], map(_reading_words, setups))


def _setups(data: Data) -> Iterator[Setup]:
    posteriors, letters = data.librispeech / "posteriors", data.folder / "letters"
    for archive, table, layer, mode in (
        (posteriors / "dev.npz", posteriors / "symbols.txt", "hama", "words"),
        (posteriors / "dev.npz", posteriors / "symbols.txt", "hama", "open"),
        (letters / "librispeech-dev.npz", letters / "vocab.json", "wav2vec2-letters", "open"),
    ):
        decoder = recog.Decoder(phone_layer=layer, mode=mode)
        utterances = all_of(recog.read_utterances(archive, symbols=table))
        setup = Setup(
            f"`{layer}`, {mode}",
            decoder,
            peers.symbol_names(table),
            [*np.load(archive).values()],
            utterances,
        )
        for matrix in setup.matrices[:40]:
            _ = decoder.stream(setup.symbols).feed(matrix).words  # Loads what is needed.
        yield setup


def _pieces(matrix: np.ndarray, seconds: float) -> Iterator[np.ndarray]:
    size = round(seconds / FRAME_SECONDS)
    return (matrix[first : first + size] for first in range(0, len(matrix), size))


def _against_whole(setup: Setup) -> Row:
    start = time.perf_counter()
    whole = [setup.decoder.decode(item).text.split() for item in setup.utterances]
    middle, streamed, settled = time.perf_counter(), [], 0
    for matrix in setup.matrices:
        stream = setup.decoder.stream(setup.symbols)
        for frames in _pieces(matrix, 0.2):
            stream.feed(frames)
        settled += stream.settled
        streamed.append(stream.finish().text.split())
    seconds, score = time.perf_counter() - middle, recog.score(zip(whole, streamed, strict=True))
    speech = FRAME_SECONDS * sum(map(len, setup.matrices))
    ratio = f"{seconds / (middle - start):.1f}×"
    return setup.name, score.wer, settled / score.words, ratio, seconds / speech


def _silence_needed(setup: Setup, matrix: np.ndarray) -> float:
    """The seconds of silence after which the start of an utterance is as `finish` gives it."""
    spoken = np.flatnonzero(matrix.argmax(axis=1))
    last = spoken[spoken <= spoken[0] + COMMAND_SECONDS / FRAME_SECONDS][-1]
    silence = np.full((round(MOST_SILENCE_SECONDS / FRAME_SECONDS), matrix.shape[1]), -14.0)
    silence[:, 0] = 0
    stream = setup.decoder.stream(setup.symbols)
    texts = [stream.feed(frames).text for frames in _pieces(matrix[: last + 1], 0.1)][-1:]
    texts += [stream.feed(frames).text for frames in _pieces(silence, 0.1)]
    final = stream.finish().text
    return 0.1 * max((place + 1 for place, text in enumerate(texts) if text != final), default=0)


def _delay(setup: Setup) -> Row:
    seconds = [_silence_needed(setup, matrix) for matrix in setup.matrices[:100]]
    return setup.name, f"{np.median(seconds):.1f}", f"{max(seconds):.1f}"


def _reading_words(setup: Setup) -> Row:
    joined, rates = np.concatenate(setup.matrices), []
    for minutes in 0.5, 2, 8:
        stream, start = setup.decoder.stream(setup.symbols), time.perf_counter()
        for frames in _pieces(joined[: round(60 * minutes / FRAME_SECONDS)], 0.1):
            _ = stream.feed(frames).words
        rates.append(f"{(time.perf_counter() - start) / minutes:.1f}")
    return setup.name, *rates
