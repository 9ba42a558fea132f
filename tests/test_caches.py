"""A cache costs time when it fails, and never a result."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from recog._util import cache
from recog._util.lines import Lines
from tests.helpers import ROOT, write

KERNEL = """from lattices.kernels import kernel
from package.helper import helper

@kernel
def answer():
    return helper()
"""
HELPER = "from lattices.kernels import inlined\n\n@inlined\ndef helper():\n    return {}\n"


def run_kernel(folder):
    """The kernel's answer in a new process, and how often it came from the cache."""
    script = (
        f"import sys; sys.path += [{str(ROOT)!r}]; from package.main import answer; "
        "print(answer(), answer.stats.cache_hits.total())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, check=True
    )
    return tuple(map(int, done.stdout.split()))


def test_a_kernel_follows_a_helper_in_another_file(tmp_path):
    write(tmp_path, "package/main.py", KERNEL)
    for value in 1, 22:
        write(tmp_path, "package/helper.py", HELPER.format(value))
        assert run_kernel(tmp_path) == (value, 0)


def test_a_kernel_is_found_again_after_installing_or_a_new_comment(tmp_path):
    write(tmp_path, "source/package/main.py", KERNEL)
    write(tmp_path, "source/package/helper.py", HELPER.format(1))
    run_kernel(tmp_path / "source")
    shutil.copytree(tmp_path / "source", tmp_path / "site", copy_function=shutil.copyfile)
    write(tmp_path, "site/package/main.py", f"# A comment.\n{KERNEL}")
    assert run_kernel(tmp_path / "site") == (1, 1)


def test_a_kernel_follows_a_constant_in_another_module(tmp_path):
    write(tmp_path, "package/main.py", KERNEL)
    write(tmp_path, "package/helper.py", "from package import sizes\n" + HELPER.format("sizes.N"))
    for value in 1, 22:
        write(tmp_path, "package/sizes.py", f"N = {value}\n")
        assert run_kernel(tmp_path) == (value, 0)
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_processes_wait_for_the_one_that_is_making_an_array(tmp_path):
    script = (
        "import time; from recog._util import cache; "
        "cache.cached(['key'], lambda: print('made') or time.sleep(1))"
    )
    options = {"cwd": ROOT, "env": os.environ | {"RECOG_CACHE": str(tmp_path)}}
    runs = [
        subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, **options)
        for _ in range(2)
    ]
    assert sorted(run.communicate()[0] for run in runs) == [b"", b"made\n"]
    assert [path.suffix for path in tmp_path.iterdir()] == [".arrays"]


def test_a_damaged_index_of_kernels_is_written_again(tmp_path):
    write(tmp_path, "package/main.py", KERNEL)
    write(tmp_path, "package/helper.py", HELPER.format(1))
    run_kernel(tmp_path)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert [run_kernel(tmp_path), run_kernel(tmp_path)] == [(1, 0), (1, 1)]


@pytest.mark.parametrize("edited", ["phones/data/realizations.tsv", "model/__init__.py"])
def test_an_edited_table_or_module_is_noticed(edited, tmp_path):
    for package in "recog", "lattices":
        shutil.copytree(ROOT / package, tmp_path / package, ignore=lambda *_: ["__pycache__"])
    script = (
        "from recog._util import cache; cache._WORTH_SECONDS = -1; "
        "cache.cached(['key'], lambda: print('made'))"
    )

    def is_made():
        return b"made" in subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"RECOG_CACHE": "cache"}
        )

    assert [is_made(), is_made()] == [True, False]
    with (tmp_path / "recog" / edited).open("a") as file:
        file.write("# edited\n")
    assert is_made()


def test_a_draft_that_a_killed_process_left_is_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("RECOG_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_WORTH_SECONDS", -1)
    abandoned, growing = (write(tmp_path, f".a.arrays.{mark}", "half") for mark in ("1", "2"))
    os.utime(abandoned, (time.time() - 86400,) * 2)
    cache.cached(["key"], lambda: np.arange(5))
    assert (abandoned.exists(), growing.exists()) == (False, True)


def test_a_relative_cache_home_is_ignored(tmp_path, monkeypatch):
    monkeypatch.delenv("RECOG_CACHE")
    monkeypatch.setenv("HOME", str(tmp_path))
    for home, wanted in ("~/.other", tmp_path / ".cache"), (tmp_path / "other", tmp_path / "other"):
        monkeypatch.setenv("XDG_CACHE_HOME", str(home))
        assert cache.cache_folder() == wanted / "recog"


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


@pytest.mark.parametrize("types", [(), (Lines,)])
def test_a_long_list_of_strings_comes_back_whole(types, tmp_path, monkeypatch):
    monkeypatch.setenv("RECOG_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_WORTH_SECONDS", -1)
    strings = ["", "déjà vu", "мир", ""] * 300
    cache.cached(["key"], lambda: strings, *types)
    again = cache.cached(["key"], list, *types)
    assert isinstance(again, types or list)
    assert [*again] == [again[n] for n in range(-len(again), 0)] == strings
    with pytest.raises(IndexError):
        again[-len(again) - 1]
