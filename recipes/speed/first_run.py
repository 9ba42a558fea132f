"""Installing from a clone, and the first command after that, with every cache empty."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from recipes.common import corpora
from recipes.common.data import ROOT, Data
from recipes.common.page import Page, Row
from recipes.speed.measuring import measure


def first_run(data: Data, page: Page) -> None:
    lattice = ROOT / "examples" / "speech.slf", "--phone-layer", "hama"
    letters = ROOT / "tests/data/letters.npz", "--symbols", corpora.symbol_table(data, "letters")
    modes = "words", "open", "morphs", "sublexical"
    works = {f"a lattice, `--mode {mode}`": (*lattice, "--mode", mode) for mode in modes}
    checkouts = [ROOT, *([Path(data.options.against)] if data.options.against else [])]

    def rows(scratch: Path) -> Iterator[Row]:
        folders = [scratch / str(number) for number in range(len(checkouts))]
        seconds = [*map(_installed, checkouts, folders)]
        yield "`pip install`", f"{seconds[0]:.0f}", "", *(f"{s:.0f}" for s in seconds[1:])
        for work, arguments in (works | {"letters": letters}).items():
            (first, later), *others = (_decodings(folder, arguments) for folder in folders)
            yield work, f"{first:.1f}", f"{later:.1f}", *(f"{first:.1f}" for first, _ in others)

    header = ["work", "the first time", "later", "the other release's first time"]
    with tempfile.TemporaryDirectory() as scratch:
        page.table("first-run", header[: 2 + len(checkouts)], rows(Path(scratch)))


def _installed(checkout: Path, folder: Path) -> float:
    """The seconds that its last commit takes to install, on two cores."""
    subprocess.run(["git", "clone", "--quiet", checkout, folder / "clone"], check=True)
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    return measure([folder / "venv/bin/pip", "install", folder / "clone"], cores=2).seconds


def _decodings(folder: Path, arguments: tuple[object, ...]) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as cache:
        caches = f"NUMBA_CACHE_DIR={cache}", f"RECOG_CACHE={cache}"
        command = [
            "env",
            "-u",
            "PYTHONPATH",
            *caches,
            folder / "venv/bin/recog",
            "decode",
            *arguments,
        ]
        return measure(command).seconds, measure(command).seconds
