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
from recipes.common import corpora
from recipes.common.data import Data, unstressed
from recipes.common.scratch import digest_of

OPTION = {"pyctcdecode": "a Python that has pyctcdecode and kenlm"}

# Each peer's grid: where each setting starts, and its step. The grid has no edge.
GRIDS = {
    "pyctcdecode": {"alpha": (0.8, 0.2), "beta": (1.0, 1.0), "unknown": (-10.0, 4.0)},
    "flashlight": {"lm_weight": (2.0, 0.5), "word_score": (0.0, 1.0)},
}
NAMES = {"pyctcdecode": "pyctcdecode", "flashlight": "flashlight-text"}
_TUNING_UTTERANCES = 200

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
    """Each run has an `archive`, the peer's settings, and perhaps `about` how many to decode.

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
        "runs": [{"about": sys.maxsize, **run} for run in runs],
    }
    command = [python, str(Path(__file__).with_name(f"{peer}_peer.py"))]
    done = subprocess.run(
        command, input=json.dumps(job, default=str), capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    return [Result(**result) for result in json.loads(done.stdout)]


def tuned_settings(
    data: Data, peer: str, unit: str, archives: Sequence[Path], arpa: Path | None = None
) -> Settings:
    """The settings with the fewest errors on a sample of some training archives."""
    symbols, words = corpora.symbol_table(data, unit), corpora.words_of(data, "train")
    parts = [{"archive": path, "about": _TUNING_UTTERANCES // len(archives)} for path in archives]

    def errors(trials: list[Settings]) -> list[int]:
        runs = [settings | part for settings in trials for part in parts]
        results = iter(run_peer(data, peer, symbols, runs, arpa))
        return [sum(next(results).score(words).errors for _ in parts) for _ in trials]

    code = Path(__file__), Path(__file__).with_name(f"{peer}_peer.py")
    name = digest_of(*code, *archives, arpa or shipped_trigram(data))
    if not (path := data.kept / "peers" / f"{peer}-{name}.json").exists():
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(_best_settings(peer, errors)))
    return dict(json.loads(path.read_text()))


def letter_settings(data: Data, peer: str, arpa: Path | None = None) -> Settings:
    archives = [corpora.letters_file(data, corpus, "train") for corpus in corpora.CORPORA]
    return tuned_settings(data, peer, "letters", archives, arpa)


def hama_settings(data: Data) -> Settings:
    """Those of flashlight-text. pyctcdecode takes no phones."""
    return tuned_settings(data, "flashlight", "phones", [data.librispeech / "posteriors/train.npz"])


def described(peer: str, settings: Settings) -> str:
    return f"{NAMES[peer]} ({', '.join(f'{name} {value:g}' for name, value in settings.items())})"


def _best_settings(peer: str, errors: Callable[[list[Settings]], list[int]]) -> Settings:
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
