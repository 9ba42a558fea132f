"""Running a command on a fixed number of cores, for its time and peak memory. Linux only."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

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
