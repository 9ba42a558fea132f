"""Folders for what recipes make, which never hand back the work of other code."""

import hashlib
import shutil
from pathlib import Path

from recog._util.cache import package_digest


def digest_of(*sources: Path | str) -> str:
    """A hash of some files' contents and some strings."""
    digest = hashlib.sha256()
    for source in sources:
        digest.update(source.read_bytes() if isinstance(source, Path) else source.encode())
    return digest.hexdigest()[:12]


def folder_for(name: Path, *sources: Path | str) -> Path:
    """The folder for what is made from some sources. What older sources made is deleted."""
    folder = name / digest_of(*sources)
    for old in name.glob("*"):
        if old != folder:
            shutil.rmtree(old, ignore_errors=True)  # Another recipe may be removing it too.
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def folder_for_this_code(name: Path, root: Path) -> Path:
    """For what the package makes, also from the shipped English model."""
    return folder_for(name, package_digest(), root / "models" / "english" / "model.json")
