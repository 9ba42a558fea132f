"""Decoding beside pyctcdecode and flashlight-text: at the defaults, and over a range of beams."""

import os
import sys
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import recog
from recipes.common import corpora, peers
from recipes.common.data import Data
from recipes.common.page import Page, Row
from recipes.speed.measuring import Run, in_turns, measure, recog_command

_PEER_BEAMS = (3, 10, 30, 100, 300)
_OUR_WIDTHS = ((4, 5), (6, 15), (8, 50), (None, None), (16, 1000))  # The beam and the most tokens.


class _Task(NamedTuple):
    name: str
    archives: list[Path]
    symbols: Path
    settings: dict[str, peers.Settings]  # Of each peer that takes it.

    def by_peer(self, data: Data, peer: str, beams: Sequence[int] = (100,)) -> list[Run]:
        """The search alone, with each beam."""
        runs = [
            self.settings[peer] | {"archive": a, "beam": b} for b in beams for a in self.archives
        ]
        results = iter(peers.run_peer(data, peer, self.symbols, runs))
        by_beam = ([next(results) for _ in self.archives] for _ in beams)
        return [
            _searched(
                sum(p.seconds for p in parts), {i: w for p in parts for i, w in p.words.items()}
            )
            for parts in by_beam
        ]

    def by_search(self, beam: float | None, max_tokens: int | None) -> Run:
        """Ours, from matrices in memory, with its graphs loaded."""
        decoder = recog.Decoder(beam=beam, max_tokens=max_tokens)
        utterances = [u for path in self.archives for u in corpora.matrices(path, self.symbols)]
        for item in utterances:
            decoder.decode(item)
        start = time.perf_counter()
        texts = {item.id: decoder.decode(item).text.split() for item in utterances}
        return _searched(time.perf_counter() - start, texts)

    def by_command(self, *options: str) -> Run:
        return recog_command("decode", *self.archives, "--symbols", self.symbols, *options)


def decoding(data: Data, page: Page) -> None:
    words = corpora.words_of(data, "dev")

    def rows(task: _Task) -> Iterator[Row]:
        modes = [()] if task.name == "wav2vec2's letters" else [(), ("--mode", "open")]
        ours = {
            " ".join(["recog decode", *mode]): partial(task.by_command, *mode) for mode in modes
        }
        theirs = [partial(lambda peer: task.by_peer(data, peer)[0], peer) for peer in task.settings]
        runs = in_turns(*theirs, *ours.values(), times=5)
        for peer, run in zip(task.settings, runs, strict=False):
            yield task.name, f"{peers.NAMES[peer]}'s search", *run.cells, run.wer(words), ""
        fastest = min(runs[: len(theirs)])
        for name, run in zip(ours, runs[len(theirs) :], strict=True):
            yield task.name, f"`{name}`", *run.cells, run.wer(words), run.speed_over(fastest)

    header = ["input", "system", "seconds", "MB", "WER %", "speed"]
    page.table("decoding", header, (row for task in _tasks(data) for row in rows(task)))


def beams(data: Data, page: Page) -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    words, tasks, rows = corpora.words_of(data, "dev"), _tasks(data), list[Row]()
    with page.plot(
        "beams.png", len(tasks), shares_y=False, xscale="log", xlabel="seconds", ylabel="WER %"
    ) as panels:
        for axes, task in zip(panels, tasks, strict=True):
            curves = {"recog": {_width_name(*w): task.by_search(*w) for w in _OUR_WIDTHS}}
            for peer in task.settings:
                runs = task.by_peer(data, peer, _PEER_BEAMS)
                curves[peers.NAMES[peer]] = dict(zip(map(str, _PEER_BEAMS), runs, strict=True))
            for system, curve in curves.items():
                points = [(run.seconds, 100 * run.wer(words)) for run in curve.values()]
                axes.plot(*zip(*points, strict=True), "o-", label=system)
                rows += [(task.name, system, w, r.cells[0], r.wer(words)) for w, r in curve.items()]
            axes.set_title(task.name)
    page.table("beams", ["input", "system", "beam", "seconds", "WER %"], rows)


def audio(data: Data, page: Page) -> None:
    files, words = sorted((data.librispeech / "audio").rglob("*.flac"))[::4], data.words("dev")

    def rows() -> Iterator[Row]:
        forward = measure([sys.executable, "-m", "recipes.speed.forward_pass", *files])
        yield "wav2vec2's forward pass alone, in float32", *forward.cells, ""
        for front_end in "wav2vec2", "hama":
            recog_command("decode", files[0], "--front-end", front_end)  # Fills the caches.
            run = recog_command("decode", *files, "--front-end", front_end)
            yield f"`recog decode --front-end {front_end}`", *run.cells, run.wer(words)

    page.table("audio", ["system", "seconds", "MB", "WER %"], rows())


def _tasks(data: Data) -> list[_Task]:
    return [
        _Task(
            "hama's phones",
            [data.librispeech / "posteriors" / "dev.npz"],
            corpora.symbol_table(data, "phones"),
            {"flashlight": peers.hama_settings(data)},
        ),
        _Task(
            "wav2vec2's letters",
            [corpora.letters_file(data, corpus, "dev") for corpus in corpora.DEV_SETS],
            corpora.symbol_table(data, "letters"),
            {peer: peers.letter_settings(data, peer) for peer in ("flashlight", "pyctcdecode")},
        ),
    ]


def _searched(seconds: float, texts: dict[str, list[str]]) -> Run:
    return Run(seconds, 0, "\n".join(" ".join([id, *words]) for id, words in texts.items()))


def _width_name(beam: float | None, max_tokens: int | None) -> str:
    return f"{beam}, with {max_tokens} tokens" if beam else "the default"
