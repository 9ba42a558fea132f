"""Running other decoders with our trigram and lexicon, each in a process of its own."""

import itertools
import json
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import recog
from recipes.common.data import Data, unstressed

OPTION = {"pyctcdecode": "a Python that has pyctcdecode and kenlm"}

# Each peer's grid: where each setting starts, and its step. The grid has no edge.
GRIDS = {
    "pyctcdecode": {"alpha": (0.8, 0.2), "beta": (1.0, 1.0), "unknown": (-10.0, 4.0)},
    "flashlight": {"lm_weight": (2.0, 0.5), "word_score": (0.0, 1.0)},
}
Settings = dict[str, float]


class Result(NamedTuple):
    seconds: float  # Of the search alone.
    words: dict[str, list[str]]

    def score(self, references: Mapping[str, list[str]]) -> recog.Score:
        return recog.score((references[id], words) for id, words in self.words.items())


def symbol_names(path: Path) -> list[str]:
    text = path.read_text("utf-8")
    return (
        list(json.loads(text))
        if path.suffix == ".json"
        else [row.split()[0] for row in text.splitlines()]
    )


def shipped_trigram(data: Data) -> Path:
    if not (arpa := data.work / "trigram.arpa").exists():
        recog.Model.load().export_ngram(arpa)
    return arpa


def run_peer(
    data: Data,
    peer: str,
    symbols: Path,
    runs: Sequence[Mapping[str, Any]],
    arpa: Path | None = None,
) -> list[Result]:
    """Each run has an `archive`, the peer's settings, and perhaps a stride, `every`.

    Only pyctcdecode takes another `arpa` than the shipped trigram, and reads its words off that.
    """
    if not (lexicon := data.work / "vocabulary.dict").exists():
        known = set(recog.Model.load().vocabulary)
        rows = (
            f"{e.word}\t{' '.join(unstressed(e.phonemes))}\n"
            for e in recog.read_lexicon(data.english / "cmudict.dict")
            if e.word in known
        )
        lexicon.write_text("".join(rows), "utf-8")
    python = data.options.pyctcdecode if peer == "pyctcdecode" else sys.executable
    if not python:
        raise SystemExit("This needs --pyctcdecode PYTHON; see recipes/README.md.")
    job = {
        "symbols": symbol_names(symbols),
        "arpa": arpa or shipped_trigram(data),
        "lexicon": None if arpa else lexicon,
        "runs": [{"every": 1, **run} for run in runs],
    }
    command = [python, str(Path(__file__).with_name(f"{peer}_peer.py"))]
    done = subprocess.run(
        command, input=json.dumps(job, default=str), capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    return [Result(**own) for own in json.loads(done.stdout)]


def best_settings(peer: str, errors: Callable[[list[Settings]], list[int]]) -> Settings:
    """Walk down a peer's grid, to a point that has no more errors than any of its neighbours."""
    starts, steps = np.array([*GRIDS[peer].values()]).T

    def settings(point: tuple[int, ...]) -> Settings:
        return dict(zip(GRIDS[peer], (starts + steps * point).round(3).tolist(), strict=True))

    best, known = (0,) * len(steps), dict[tuple[int, ...], int]()
    moves = np.array([*itertools.product((0, 1, -1), repeat=len(steps))])
    # The weights trade against each other, so where no single step helps, two at once may.
    straight, diagonal = (moves[np.count_nonzero(moves, axis=1) <= most] for most in (1, 2))

    def untried(moves: np.ndarray) -> list[tuple[int, ...]]:
        return [point for point in map(tuple, (best + moves).tolist()) if point not in known]

    while new := untried(straight) or untried(diagonal):
        known |= zip(new, errors([*map(settings, new)]), strict=True)
        best = min(known, key=known.__getitem__)
    return settings(best)
