"""Running a command on a fixed number of cores, for its time and peak memory. Linux only."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import recog

# A child starts with its parent's peak memory, so a small process stands between the two.
_MIDDLEMAN = """
import os, resource, subprocess, sys
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-int(sys.argv[2]):])
status = subprocess.call(sys.argv[3:])
open(sys.argv[1], "w").write(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss))
sys.exit(status)
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    @property
    def cells(self) -> tuple[str, str]:
        """For the columns `seconds` and `MB`."""
        return f"{self.seconds:.1f}", f"{self.megabytes:,.0f}" if self.megabytes else ""

    def speed_over(self, other: "Run") -> str:
        return f"{other.seconds / self.seconds:.1f}×"

    def wer(self, references: Mapping[str, list[str]]) -> float:
        rows = map(str.split, self.output.splitlines())
        return recog.score((references[id], words) for id, *words in rows).wer


def measure(command: Sequence[object], stdin: str = "", cores: int = 1) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        peak = Path(scratch, "peak")
        arguments = [sys.executable, "-S", "-c", _MIDDLEMAN, *map(str, (peak, cores, *command))]
        environment = os.environ | {"OMP_NUM_THREADS": "1"}
        start = time.perf_counter()
        done = subprocess.run(
            arguments, input=stdin, capture_output=True, text=True, env=environment
        )
        seconds = time.perf_counter() - start
        if done.returncode:
            raise SystemExit(done.stderr)
        return Run(seconds, int(peak.read_text()) / 1024, done.stdout)


def recog_command(*arguments: object, stdin: str = "", cores: int = 1) -> Run:
    return measure([sys.executable, "-m", "recog", *arguments], stdin, cores)


def in_turns(*commands: Callable[[], Run], times: int = 3) -> list[Run]:
    """Each command's median run. They take turns, so a change in the machine's load reaches all."""
    turns = [[command() for command in commands] for _ in range(times)]
    return [sorted(runs)[times // 2] for runs in zip(*turns, strict=True)]


def warm(*arguments: object) -> Run:
    """The quicker of two runs of a `recog` command, the first of which may fill the caches."""
    return min(recog_command(*arguments) for _ in range(2))
