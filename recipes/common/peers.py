"""Running other decoders with our trigram and lexicon, each in a process of its own."""

import json
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import recog
from recipes.common.data import Data, unstressed

OPTION = {"pyctcdecode": "a Python that has pyctcdecode and kenlm"}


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


def run_peer(
    data: Data, peer: str, symbols: Path, runs: Sequence[Mapping[str, Any]]
) -> list[Result]:
    """Each run has an `archive`, the peer's settings, and perhaps a stride, `every`."""
    arpa, lexicon = data.work / "trigram.arpa", data.work / "vocabulary.dict"
    if not lexicon.exists():
        model = recog.Model.load()
        model.export_ngram(arpa)
        known, entries = set(model.vocabulary), recog.read_lexicon(data.english / "cmudict.dict")
        rows = (
            f"{e.word}\t{' '.join(unstressed(e.phonemes))}\n" for e in entries if e.word in known
        )
        lexicon.write_text("".join(rows), "utf-8")
    python = data.options.pyctcdecode if peer == "pyctcdecode" else sys.executable
    if not python:
        raise SystemExit("This needs --pyctcdecode PYTHON; see recipes/README.md.")
    job = {
        "symbols": symbol_names(symbols),
        "arpa": arpa,
        "lexicon": lexicon,
        "runs": [{"every": 1, **run} for run in runs],
    }
    command = [python, str(Path(__file__).with_name(f"{peer}_peer.py"))]
    done = subprocess.run(
        command, input=json.dumps(job, default=str), capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    return [Result(**own) for own in json.loads(done.stdout)]
