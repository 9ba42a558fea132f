"""A cache costs time when it fails, and never a result."""

import subprocess
import sys

import numpy as np
import pytest

from recog._util import cache
from tests.helpers import ROOT, write

KERNEL = """from lattices.kernels import kernel
from package.helper import helper

@kernel
def answer():
    return helper()
"""
HELPER = "from lattices.kernels import inlined\n\n@inlined\ndef helper():\n    return {}\n"


def test_a_kernel_follows_a_helper_in_another_file(tmp_path):
    write(tmp_path, "package/main.py", KERNEL)
    script = (
        f"import sys; sys.path += [{str(ROOT)!r}]; from package.main import answer; print(answer())"
    )
    for value in 1, 22:
        write(tmp_path, "package/helper.py", HELPER.format(value))
        done = subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True
        )
        assert int(done.stdout) == value
    assert list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize("fault", ["none", "flipped", "truncated", "unwritable"])
def test_arrays_come_back_or_are_made_again(fault, tmp_path, monkeypatch):
    folder = write(tmp_path, "file", "") / "below" if fault == "unwritable" else tmp_path
    monkeypatch.setenv("RECOG_CACHE", str(folder))
    monkeypatch.setattr(cache, "_WORTH_SECONDS", -1)
    calls = []

    def make():
        calls.append(1)
        return np.arange(500)

    cache.cached(["key"], make)
    for path in tmp_path.glob("*.arrays") if fault in ("flipped", "truncated") else ():
        data = path.read_bytes()
        path.write_bytes(data[:800] + b"\xff" + data[801:] if fault == "flipped" else data[:1000])
    assert cache.cached(["key"], make).tolist() == list(range(500))
    assert len(calls) == (1 if fault == "none" else 2)
