"""A model's folder: parts named by their content, and one manifest that lists them.

Replacing the manifest is the only step that changes what the folder means, so an interrupted
save leaves the old model whole.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path

from recog._util.archive import VERSION, check_header
from recog._util.files import PathLike, reading
from recog._util.outputs import draft_of, write_lines, writing
from recog._util.snapshots import Snapshot
from recog.errors import RecogError

MANIFEST = "model.json"

_PART = re.compile(r"[a-z-]+-[0-9a-f]{12}\.zip")


def check_destination(folder: PathLike) -> None:
    """Refuse a place that holds something other than a model."""
    path = Path(folder)
    is_free = not path.exists() or (path.is_dir() and not any(path.iterdir()))
    if not is_free and not (path / MANIFEST).is_file():
        raise RecogError(f"{folder}: this exists and is no model. Choose a new folder.")


def save_parts(folder: PathLike, parts: Mapping[str, bytes], about: Mapping[str, str]) -> None:
    check_destination(folder)
    target = Path(folder).resolve()
    names = {
        part: f"{part}-{hashlib.sha256(data).hexdigest()[:12]}.zip" for part, data in parts.items()
    }

    def write(place: Path) -> None:
        for part, data in parts.items():
            with writing(place / names[part]) as stream:
                stream.write(data)
        manifest = {"kind": "model", "version": VERSION, **about, "parts": names}
        write_lines(place / MANIFEST, [json.dumps(manifest, indent=2)])

    try:
        if (target / MANIFEST).exists():
            write(target)
        else:
            with draft_of(target) as draft:
                write(draft)
                draft.replace(target)
    except OSError as error:
        raise RecogError(f"{folder}: {error.strerror}. Choose another place to write.") from None
    for stale in target.iterdir():
        if _PART.fullmatch(stale.name) and stale.name not in names.values():
            stale.unlink()


def open_parts(
    folder: PathLike, wanted: tuple[str, ...]
) -> tuple[dict[str, Snapshot], dict[str, str]]:
    """Return a snapshot of each part's file, and what the manifest says about the model."""
    path = Path(folder) / MANIFEST
    if not path.is_file():
        raise RecogError(
            f"{folder}: no model here, as there is no {MANIFEST}. "
            "Give a folder that `recog train model` wrote."
        )
    corrupt = RecogError(f"{path}: the model is corrupt. Copy or train it again.")
    with reading(path) as file:
        text = file.text()
    try:
        manifest = json.loads(text)
    except (ValueError, RecursionError):
        raise corrupt from None
    check_header(manifest, "model", path)
    names = manifest.get("parts")
    if not isinstance(names, dict) or not all(
        _PART.fullmatch(str(names.get(p))) for p in {*wanted, *names}
    ):
        raise corrupt
    try:
        parts = {part: Snapshot.of_file(path.with_name(name)) for part, name in names.items()}
    except FileNotFoundError as error:
        raise RecogError(
            f"{error.filename}: this part of the model is missing. Copy it again."
        ) from None
    except OSError as error:
        raise RecogError(f"{error.filename}: {error.strerror}. Check the file.") from None
    return parts, {key: str(manifest[key]) for key in ("language", "phone_set") if key in manifest}
