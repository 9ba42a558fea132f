"""Compiles the kernels while the package is built, so that its first run need not.

Numba compiles a kernel for the types that it is called with, so this makes the calls: it runs the
product on the examples. The kernels suit this machine's Python, Numba and processor. Anywhere else
they are passed over, and compiled on first use. HATCH_BUILD_NO_HOOKS=1 leaves this step out.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_PACKAGES = "lattices", "recog"


class CompileKernels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            environment = os.environ | {"RECOG_CACHE": scratch, "OPENBLAS_NUM_THREADS": "1"}
            environment.pop("NUMBA_CACHE_DIR", None)
            runs = [
                subprocess.Popen(
                    [sys.executable, "-m", "install.warm_up", half, scratch],
                    cwd=self.root,
                    env=environment,
                )
                for half in ("search", "words")
            ]
            if sum(run.wait() != 0 for run in runs):
                self.app.display_warning("Some kernels were not compiled. The first run will.")
        build_data["artifacts"] += [f"/{package}/_compiled" for package in _PACKAGES]
        if version == "editable":  # pip does this only for the files that it copies.
            for package in _PACKAGES:
                compileall.compile_dir(Path(self.root, package), quiet=1)
